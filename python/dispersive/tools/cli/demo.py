import sys
from pathlib import Path
from typing import Any

import click

from ...channel import Channel
from ...channel.noise import check_snr_db
from ...io.outputfile import check_output, replacing
from ...packet.rates import LADDER
from ...settings import number
from ..plotting import check_picture_path
from ._options import json_option, seed_option
from ._output import logs_on_stderr, print_json

_MAX_BYTES = 1 << 28
_TAPS, _OFFSET_CARRIERS = 8, 1.3
_file = click.Path(dir_okay=False, path_type=Path)


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if not 0 < len(data) <= _MAX_BYTES:
        raise ValueError(f"{path} must hold 1 byte to {_MAX_BYTES >> 20} MiB; `tx` takes any file")
    return data


def _show(result: dict[str, Any]) -> None:
    click.echo(f"{result['bytes']} bytes in {result['packets']} packets; {result['channel']}")
    click.echo(f"{result['conditions']}\n")
    click.echo(
        f"{'receiver':<12}{'packets lost':>14}{'bytes lost':>13}{'MS/s per core':>15}"
        f"{'its fastest safe rate':>24}"
    )
    for row in result["receivers"]:
        click.echo(
            f"{row['name']:<12}{row['packets_lost']:>14}{row['bytes_lost']:>13}"
            f"{row['samples_per_cpu_second'] / 1e6:>15.1f}{row['fastest_mcs'] or 'none':>24}"
        )
    verdict = "recovered the file exactly" if result["exact"] else "did NOT recover the file"
    resent = result["receivers"][0]["packets_lost"]
    click.echo(f"\nThe turbo receiver {verdict}{f', with {resent} sent again' if resent else ''}.")
    click.echo(f"Picture: {result['picture']}")


@click.command()
@click.option("--input", "source", type=_file, help="The file to send.  [default: a picture]")
@click.option("--output", type=_file, help="Write the recovered file here.")
@click.option("--doppler", default=0.25, show_default=True, help="In carrier spacings.")
@click.option("--snr", default=20.0, show_default=True, help="In dB.")
@click.option("--mcs", help="Such as 16qam-1/2.  [default: the fastest that is safe]")
@click.option("--plot", type=_file, default="demo.png", show_default=True, help="The picture.")
@seed_option
@json_option
def command(
    source: Path | None,
    output: Path | None,
    doppler: float,
    snr: float,
    mcs: str | None,
    plot: Path,
    seed: int,
    as_json: bool,
) -> None:
    """Send a file through fast fading, beside one tap.

    The turbo receiver and a one-tap one get the same samples.
    """
    from ... import blocks  # noqa: F401  (says what is wrong if GNU Radio is missing)
    from ..demo import report
    from ..demo.rate import LINK, at_rate, expecting, fastest_rate
    from ..demo.transfer import Conditions, transfer

    data = _read(source) if source else report.built_in_file()
    for target in filter(None, [check_picture_path(plot), output]):
        check_output(target, filter(None, [source]))
    link = expecting(number(0, 1)("doppler", doppler))
    links = {"turbo": link, "one tap": link.replace(detector="one-tap")}
    channel = Channel.build(taps=_TAPS, doppler=doppler / link.carriers)
    offset = _OFFSET_CARRIERS / link.carriers
    conditions = Conditions(channel, check_snr_db("snr", snr), offset, seed)
    fastest = {name: fastest_rate(each, channel, snr, seed) for name, each in links.items()}
    mcs = mcs or fastest["turbo"] or LADDER[0]
    links = {name: at_rate(each, mcs) for name, each in links.items()}
    described = (
        f"fd/Δf = {doppler:g}, {_TAPS} Rayleigh taps, {snr:g} dB,"
        f" {_OFFSET_CARRIERS} carriers off, channel estimated"
    )
    with logs_on_stderr():
        outcome = transfer(data, links, conditions)
    report.save_picture(plot, f"{LINK} at {mcs}\n{described}", links, outcome)

    recovered = b"".join(payload for _, payload in sorted(outcome.final.items()))
    if output:
        with replacing(output) as file:
            file.write(recovered)
    receivers = [
        {
            "name": name,
            "packets_lost": len(outcome.sent) - len(arrived),
            "bytes_lost": sum(len(p) for n, p in enumerate(outcome.sent) if arrived.get(n) != p),
            "samples_per_cpu_second": report.samples_per_cpu_second(links[name], outcome.samples),
            "fastest_mcs": fastest[name],
        }
        for name, arrived in outcome.first_try.items()
    ]
    result = {
        "bytes": len(data),
        "packets": len(outcome.sent),
        "mcs": mcs,
        "channel": described,
        "conditions": (
            f"Both receivers: {LINK} at {mcs}, the same samples, pilots and LDPC code,"
            f" up to {link.iterations} iterations."
        ),
        "receivers": receivers,
        "exact": recovered == data,
        "picture": str(plot),
    }
    if as_json:
        print_json(result)
    else:
        _show(result)
    sys.exit(0 if result["exact"] else 1)
