import json
import signal
import sys
from pathlib import Path
from typing import Any

import click

from ...channel import Channel
from ...channel.description import channel_from_table
from ...link import Link
from ...link.files import parse_assignments, read_table, with_changes
from ...sim import Point
from ...sim.journal import Journal
from ...sim.packets import packet_sweep
from ...sim.sweep import sweep
from ..plotting import save_delivery, save_rates
from ._options import (
    Count,
    NumberList,
    jobs_option,
    json_option,
    plot_option,
    seed_option,
    set_option,
)

_DEFAULT_BITS, _DEFAULT_ERRORS = 20_000_000, 1000
_HEADING = f"{'SNR dB':>7}{'bits':>12}{'errors':>9}{'BER':>10}  {'95% interval':<20}{'FER':>9}"
_PACKET_HEADING = (
    f"{'SNR dB':>7}{'packets':>9}{'headers':>9}{'delivered':>11}{'wrong':>7}{'share':>8}"
    f"  {'95% interval':<16}{'bits/sample':>12}"
)


def _line(point: Point) -> str:
    low, high = point["ber_interval"]
    extras = [key for key in point if key == "nmse_db" or key.endswith("_per_symbol")]
    return (
        f"{point['snr_db']:>7g}{point['bits']:>12}{point['bit_errors']:>9}{point['ber']:>10.2e}"
        f"  {f'{low:.1e} to {high:.1e}':<20}{point['fer']:>9.2e}"
    ) + "".join(f"  {key} {point[key]:.4g}" for key in extras)


def _packet_line(point: Point) -> str:
    low, high = point["share_interval"]
    return (
        f"{point['snr_db']:>7g}{point['packets']:>9}{point['headers']:>9}{point['delivered']:>11}"
        f"{point['wrong']:>7}{point['share']:>8.1%}  {f'{low:.1%} to {high:.1%}':<16}"
        f"{point['bits_per_sample']:>12.3f}"
    ) + (f"{point['bits_per_second']:>12.0f}" if "bits_per_second" in point else "")


def _refuse(reason: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} {reason}")


def _channel(scenario: str, changes: dict[str, Any], link: Link, keys: dict[str, Any]) -> Channel:
    """The link's channel with some keys changed, as --set would change them, or another profile."""
    table = {} if "profile" in keys else with_changes(read_table(scenario), changes)
    table = with_changes(table, {f"channel.{key}": value for key, value in keys.items()})
    return channel_from_table(table["channel"], link.sample_rate, link.carriers)


@click.command()
@click.argument("scenario")
@click.option("--snr", type=NumberList(), help="SNRs in dB.  [default: the link's snr_db]")
@click.option("--bits", type=Count(), help=f"Bits for each SNR.  [default: {_DEFAULT_BITS}]")
@click.option(
    "--errors",
    type=Count(),
    help=f"Stop an SNR early at this many bit errors.  [default: {_DEFAULT_ERRORS} without --bits]",
)
@click.option(
    "--packets",
    type=Count(),
    help="Send this many whole packets for each SNR, and receive them from IQ samples alone.",
)
@click.option("--mcs", help="The packets' rate, such as 16qam-3/4.  [default: the link's]")
@click.option("--payload-bytes", type=int, help="Of each packet.  [default: the longest]")
@click.option(
    "--channel",
    "channel_keys",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, texts: parse_assignments(texts) or None,
    help="Change the channel that the packets meet, as in taps=4, and leave the link as it is."
    " profile=NAME starts afresh. --set channel.taps=4 changes both. Repeatable.",
)
@seed_option
@set_option
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--save",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep finished points in this file, and go on from them when run again.",
)
@plot_option
@json_option
def command(
    scenario: str,
    snr: list[float] | None,
    bits: int | None,
    errors: int | None,
    packets: int | None,
    mcs: str | None,
    payload_bytes: int | None,
    channel_keys: dict[str, Any] | None,
    seed: int,
    changes: dict[str, Any],
    jobs: int,
    scheduler: str | None,
    save: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Measure error rates, or with --packets delivery and throughput.

    SCENARIO is a built-in link or a link file. `--set bound=NAME` runs a bound in place of the
    link's receiver.
    """
    bound = changes.pop("bound", None)
    link = Link.load(scenario, **changes)
    options: dict[str, Any]
    if packets is None:
        given = {"--mcs": mcs, "--payload-bytes": payload_bytes, "--channel": channel_keys}
        _refuse("needs --packets", given)
        if link.peak_db is not None:
            click.echo("gr-dispersive: frames are not limited; peak_db needs --packets", err=True)
        if bits is None:
            bits, errors = _DEFAULT_BITS, errors or _DEFAULT_ERRORS
        options = {"bits": bits, "errors": errors, "seed": seed, "bound": bound}
        heading, line = _HEADING, _line
    else:
        given = {"--bits": bits, "--errors": errors, "--set bound": bound}
        _refuse("does not go with --packets", given)
        options = {"packets": packets, "mcs": mcs, "payload_bytes": payload_bytes, "seed": seed}
        if channel_keys:
            options["channel"] = _channel(scenario, changes, link, channel_keys)
        heading = _PACKET_HEADING + (f"{'bit/s':>12}" if link.sample_rate else "")
        line = _packet_line
    snrs = snr or [link.snr_db]
    journal = Journal(save, f"{link!r} {options}")
    missing = [value for value in dict.fromkeys(snrs) if value not in journal.points]

    def show(text: str) -> None:
        if not as_json:
            click.echo(text)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    show("\n".join([heading, *(line(journal.points[s]) for s in snrs if s in journal.points)]))
    options |= {"jobs": jobs, "scheduler": scheduler, "progress": True}
    try:
        for point in (packet_sweep if packets else sweep)(link, missing, **options):
            journal.add(point)
            show(line(point))
    except KeyboardInterrupt:
        click.echo("gr-dispersive: interrupted; the finished points are kept", err=True)

    points = [journal.points[value] for value in snrs if value in journal.points]
    if as_json:
        click.echo(json.dumps(points, indent=1))
    if plot and packets:
        save_delivery(plot, {str(link.detector_part): points}, f"{scenario} {mcs or ''}")
    elif plot:
        save_rates(plot, {bound or str(link.detector_part): points}, scenario)
    if len(points) < len(snrs):
        sys.exit(130)
