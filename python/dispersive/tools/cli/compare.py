from pathlib import Path
from typing import Any

import click

from ...link import Link
from ...packet.transports import refuse_foreign
from ...sim.waveforms import at_cell_snr, rival_links
from ..plotting import save_rates
from ._options import (
    Count,
    jobs_option,
    json_option,
    plot_option,
    seed_option,
    set_option,
    snr_option,
)
from ._output import print_json

_HEADING = (
    "Every waveform has the same energy per bit: SNR is the energy sent per cell over N0.\n"
    f"{'waveform':<10}{'period':>7}{'SNR dB':>8}{'per sample':>12}"
    f"{'errors':>9}{'BER':>10}{'FER':>10}"
)
_ROW = (
    "{waveform:<10}{period:>7}{snr_db:>8g}{sample_snr_db:>12.2f}"
    "{bit_errors:>9}{ber:>10.2e}{fer:>10.2e}"
)


@click.command()
@click.argument("scenario", metavar="[LINK]", default="tree-search")
@snr_option
@click.option("--bits", type=Count(), default=1_000_000, show_default=True, help="For each point.")
@click.option("--guard", type=int, help="Samples added to a symbol.  [default: the channel's span]")
@click.option(
    "--rate",
    type=click.Choice(["ber", "fer"]),
    default="ber",
    show_default=True,
    help="The rate to plot.",
)
@seed_option
@set_option
@jobs_option
@plot_option
@json_option
def command(
    scenario: str,
    snr: list[float] | None,
    guard: int | None,
    rate: str,
    changes: dict[str, Any],
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Compare waveforms at the same energy per bit.

    They are max-SINR, CP-, ZP- and orthogonal-Gaussian OFDM.

    LINK, a built-in link or a link file, gives all the rest; by default, tree-search.
    """
    options["bound"] = changes.pop("bound", None)
    refuse_foreign(scenario)
    base = Link.load(scenario, **changes)
    links = rival_links(base, guard)
    labels = {name: {"waveform": name, "period": link.period} for name, link in links.items()}
    if not as_json:
        click.echo(_HEADING)
    curves = {}
    for name, link in links.items():
        points = at_cell_snr(link, snr or [base.snr_db], progress=True, **options)
        curves[name] = [labels[name] | point for point in points]
        if not as_json:
            click.echo("\n".join(_ROW.format(**point) for point in curves[name]))
    if as_json:
        print_json([point for curve in curves.values() for point in curve])
    if plot:
        save_rates(plot, curves, f"{scenario}, at the same energy per bit", rate)
