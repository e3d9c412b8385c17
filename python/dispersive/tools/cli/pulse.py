from pathlib import Path
from typing import Any

import click

from ... import pulses
from ...channel import Channel
from ...channel.paths import MAX_DELAY
from ...io.outputfile import check_output
from ...levels import decibels
from ...link import Link
from ...link.files import parse_assignments
from ...parts.waveforms.stored import on_common_axis
from ._channel_options import PROFILES, channel_options, described_channel
from ._options import json_option, plot_option
from ._output import print_json
from ._pulse_plot import save_pulse_plot

_METHODS = ("gaussian", "spline", "linear", "iterated", "joint", "max-sinr")
_COLUMNS = {
    "sir_db": "SIR dB",
    "sir_beyond_radius_db": "beyond band",
    "signal_db": "signal dB",
    "papr_db": "PAPR dB",
}


def _figures(pair: pulses.Pulses, channel: Channel, radius: int | None) -> dict[str, float]:
    powers = pulses.interference(pair, channel)
    figures = {"sir_db": powers.sir_db}
    if radius is not None:
        figures["sir_beyond_radius_db"] = pulses.interference(pair, channel, radius).sir_db
    return figures | {"signal_db": decibels(powers.signal), "papr_db": pulses.papr_db(pair)}


def _table(rows: dict[str, dict[str, float]]) -> str:
    keys = list(rows["cp-ofdm"])
    lines = [" " * 10 + "".join(f"{_COLUMNS[key]:>13}" for key in keys)]
    lines += [
        f"{name:<10}" + "".join(f"{row[k]:>13.2f}" for k in keys) for name, row in rows.items()
    ]
    return "\n".join(lines)


@click.command(epilog=PROFILES)
@click.option(
    "--method",
    type=click.Choice(_METHODS, case_sensitive=False),
    default="joint",
    show_default=True,
)
@click.option("--carriers", type=int, help="N, the FFT size.  [default: to suit the channel]")
@click.option("--period", type=int, help="P, the samples from one symbol to the next.")
@click.option("--length", type=int, help="Of each pulse, in samples.")
@click.option("--radius", type=int, help="The band that max-sinr may fill, in carriers.")
@click.option("--design-snr", type=float, metavar="DB", help="For joint and max-sinr.")
@click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="Another setting of the method, as in width=best. Repeatable.",
)
@channel_options
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Write tx and rx to this .npz."
)
@plot_option
@json_option
def command(
    method: str,
    carriers: int | None,
    period: int | None,
    length: int | None,
    radius: int | None,
    design_snr: float | None,
    changes: tuple[str, ...],
    sample_rate: float | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **table: Any,
) -> None:
    """Design a pair of pulses for a channel.

    They are compared with CP-OFDM of the same period.
    """
    channel = described_channel(table, sample_rate)
    if out:
        check_output(out, filter(None, [table["table"]]))
    if radius is not None and method != "max-sinr":
        raise ValueError("--radius applies to max-sinr alone")
    if carriers is None:
        if period is not None:
            raise ValueError("--period needs --carriers")
        try:
            carriers, _ = pulses.matched_lattice(channel)
        except ValueError as error:
            raise ValueError(f"give --carriers: the {error}") from None
    given = {"period": period, "length": length, "design_snr_db": design_snr}
    waveform: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    waveform |= parse_assignments(changes) | {"kind": method}
    settings = {"channel": channel, "carriers": carriers, "radius": radius, "pilots": "none"}
    link = Link.from_table(settings | {"waveform": waveform}, "link")
    pair = link.pulses
    radius = link.band_radius if method == "max-sinr" else None

    guard = min(pair.period - carriers, MAX_DELAY)
    peer = pulses.design("cp-ofdm", channel, carriers, guard=guard)
    ours, theirs = _figures(pair, channel, radius), _figures(peer, channel, radius)
    if out:
        pulses.save(out, pair, channel)
    if plot:
        save_pulse_plot(plot, method, on_common_axis(pair, channel), peer)

    sizes = {"carriers": carriers, "period": pair.period, "length": len(pair.tx)}
    sizes |= {} if radius is None else {"radius": radius}
    if as_json:
        print_json({"method": method, **sizes, **ours, "cp_ofdm": theirs})
    else:
        click.echo(", ".join(f"{name} {value}" for name, value in sizes.items()))
        click.echo(_table({method: ours, "cp-ofdm": theirs}))
