import signal
import sys
from pathlib import Path
from typing import Any

import click

from ...link.files import parse_assignments
from ...packet import is_audio
from ...sim import Point
from ...sim.batch import frames_per_batch
from ...sim.journal import Journal
from ...sim.packets import packet_sweep
from ...sim.sweep import sweep
from ..plotting import save_delivery, save_rates
from ._curves import Curve, make_curve, parse_variations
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
from ._replay_options import replay_options, replayed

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


def _share_draws(curves: list[Curve]) -> None:
    """A batch draws its channel after its payload, so payloads of different sizes need telling."""
    sizes = {(c.link.frame_bytes, frames_per_batch(c.link, c.options["bits"])) for c in curves}
    for curve in curves if len(sizes) > 1 else []:
        curve.options["channel_apart"] = True


def _measure(
    curves: list[Curve], snrs: list[float] | None, journal: Journal, quiet: bool, **running: Any
) -> None:
    def show(text: str) -> None:
        if not quiet:
            click.echo(text)

    for curve in curves:
        link, of_packets = curve.link, "packets" in curve.options
        wanted, line = snrs or [link.snr_db], _packet_line if of_packets else _line
        if curve.variation:
            show(curve.label if curve is curves[0] else f"\n{curve.label}")
        rate_heading = f"{'bit/s':>12}" if link.sample_rate else ""
        show(_PACKET_HEADING + rate_heading if of_packets else _HEADING)
        for point in journal.points(curve.variation, wanted):
            show(line(point))
        missing = [s for s in dict.fromkeys(wanted) if not journal.points(curve.variation, [s])]
        run = packet_sweep if of_packets else sweep
        for point in run(link, missing, progress=True, **curve.options, **running):
            journal.add(point | curve.variation)
            show(line(point))


@click.command()
@click.argument("scenario", metavar="LINK")
@snr_option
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
@replay_options
@seed_option
@set_option
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    callback=lambda _context, _option, texts: parse_variations(texts),
    help="A curve for each value of a setting, or of bound, mcs or payload_bytes, on the same"
    " channel draws. Repeat it for every combination.",
)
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
    replay: str | None,
    replay_keys: dict[str, Any],
    seed: int,
    changes: dict[str, Any],
    vary: list[dict[str, str]],
    jobs: int,
    scheduler: str | None,
    save: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Measure error rates, or packets' delivery.

    LINK is a built-in link or a link file. `--set bound=NAME` runs a bound in place of the
    link's receiver.
    """
    options: dict[str, Any]
    if packets is None:
        given = {"--mcs": mcs, "--payload-bytes": payload_bytes, "--channel": channel_keys}
        _refuse("needs --packets", given | {"--replay": replay})
        if bits is None:
            bits, errors = _DEFAULT_BITS, errors or _DEFAULT_ERRORS
        options = {"bits": bits, "errors": errors, "seed": seed}
    else:
        _refuse("does not go with --packets", {"--bits": bits, "--errors": errors})
        options = {"packets": packets, "mcs": mcs, "payload_bytes": payload_bytes, "seed": seed}
    curves = [make_curve(scenario, changes, typed, options, channel_keys) for typed in vary]
    for curve in curves:
        link, rivals = curve.link, {"channel": channel_keys}
        centre_hz = 0.0 if is_audio(link) else link.centre_hz
        if measured := replayed(replay, replay_keys, link.sample_rate, centre_hz, rivals):
            curve.options["channel"] = measured
    if packets is None:
        _share_draws(curves)
        if any(curve.link.peak_db is not None for curve in curves):
            click.echo("gr-dispersive: frames are not limited; peak_db needs --packets", err=True)
    journal = Journal(save, "; ".join(f"{curve.link!r} {curve.options}" for curve in curves))

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    is_whole = False
    try:
        _measure(curves, snr, journal, as_json, jobs=jobs, scheduler=scheduler)
        is_whole = True
    except KeyboardInterrupt:
        click.echo("gr-dispersive: interrupted; the finished points are kept", err=True)

    found = {c.label: journal.points(c.variation, snr or [c.link.snr_db]) for c in curves}
    if as_json:
        print_json([point for points in found.values() for point in points])
    if plot and packets:
        save_delivery(plot, found, f"{scenario} {mcs or ''}")
    elif plot:
        save_rates(plot, found, scenario)
    if not is_whole:
        sys.exit(130)
