import json
import signal
import sys
from pathlib import Path
from typing import Any

import click

from ...link import Link
from ...sim import Point
from ...sim.journal import Journal
from ...sim.sweep import sweep
from ..plotting import save_rates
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


def _line(point: Point) -> str:
    low, high = point["ber_interval"]
    extras = [key for key in point if key == "nmse_db" or key.endswith("_per_symbol")]
    return (
        f"{point['snr_db']:>7g}{point['bits']:>12}{point['bit_errors']:>9}{point['ber']:>10.2e}"
        f"  {f'{low:.1e} to {high:.1e}':<20}{point['fer']:>9.2e}"
    ) + "".join(f"  {key} {point[key]:.4g}" for key in extras)


@click.command()
@click.argument("scenario")
@click.option("--snr", type=NumberList(), help="SNRs in dB.  [default: the link's snr_db]")
@click.option("--bits", type=Count(), help=f"Bits for each SNR.  [default: {_DEFAULT_BITS}]")
@click.option(
    "--errors",
    type=Count(),
    help=f"Stop an SNR early at this many bit errors.  [default: {_DEFAULT_ERRORS} without --bits]",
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
    seed: int,
    changes: dict[str, Any],
    jobs: int,
    scheduler: str | None,
    save: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Measure error rates. SCENARIO is a built-in link or a link file.

    `--set bound=NAME` runs a bound in place of the link's receiver.
    """
    if bits is None:
        bits, errors = _DEFAULT_BITS, errors or _DEFAULT_ERRORS
    options = {"bits": bits, "errors": errors, "seed": seed, "bound": changes.pop("bound", None)}
    link = Link.load(scenario, **changes)
    snrs = snr or [link.snr_db]
    journal = Journal(save, f"{link!r} {options}")
    missing = [value for value in dict.fromkeys(snrs) if value not in journal.points]

    def show(text: str) -> None:
        if not as_json:
            click.echo(text)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    show("\n".join([_HEADING, *(_line(journal.points[s]) for s in snrs if s in journal.points)]))
    try:
        for point in sweep(link, missing, jobs=jobs, scheduler=scheduler, progress=True, **options):
            journal.add(point)
            show(_line(point))
    except KeyboardInterrupt:
        click.echo("gr-dispersive: interrupted; the finished points are kept", err=True)

    points = [journal.points[value] for value in snrs if value in journal.points]
    if as_json:
        click.echo(json.dumps(points, indent=1))
    if plot:
        save_rates(plot, {options["bound"] or str(link.detector_part): points}, scenario)
    if len(points) < len(snrs):
        sys.exit(130)
