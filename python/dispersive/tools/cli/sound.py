import math
from pathlib import Path

import click
import numpy as np

from ...channel.measured.numpy_files import write_npz
from ...channel.sounding import probe as probes
from ...channel.sounding import sounder
from ...channel.sounding.tones import FLAT_SPACINGS
from ...io.iq import format_of, open_recording, writing
from ...io.outputfile import check_output
from ...settings import number
from ._options import NumberList, format_option, invert_option, json_option, plot_option
from ._output import print_json
from ._scattering_plot import save_scattering

_AUDIO_RATE = 48000


@click.group(invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """Measure a channel, to replay it.

    Write a probe, send and record it, and analyse the recording.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@command.command()
@click.argument("target", metavar="PROBE")
@click.option("--max-delay-s", type=float, required=True, help="The longest delay to expect.")
@click.option("--seconds", type=float, default=10.0, show_default=True, help="The probe's length.")
@click.option("--sample-rate", type=float, metavar="HZ", help=f"[default: {_AUDIO_RATE} for audio]")
@click.option(
    "--band-hz",
    type=NumberList(),
    metavar="LOW,HIGH",
    help="[default: 300,2700 for audio, and 80% of the sample rate for I and Q]",
)
@click.option("--audio/--iq", default=None, help="Real or complex.  [default: audio in a WAV]")
@format_option("--format", "file_format", "PROBE")
def probe(
    target: str,
    max_delay_s: float,
    seconds: float,
    sample_rate: float | None,
    band_hz: list[float] | None,
    audio: bool | None,
    file_format: str | None,
) -> None:
    """Write a probe. It may be sent once, or in a loop."""
    is_real = format_of(target, file_format) == "wav" if audio is None else audio
    if sample_rate is None and not is_real:
        raise ValueError("a probe of I and Q needs --sample-rate")
    if band_hz is not None and len(band_hz) != 2:
        raise ValueError("--band-hz takes two frequencies, as in 300,2700")
    band = (band_hz[0], band_hz[1]) if band_hz else None
    rate = _AUDIO_RATE if sample_rate is None else sample_rate
    made = probes.design(rate, max_delay_s, band, is_real)
    shortest = probes.FEWEST_PERIODS / made.spacing_hz
    periods = math.ceil(number(shortest, 86400)("--seconds", seconds) * made.spacing_hz - 1e-6)
    at_once = 1 + (1 << 16) // made.period
    samples = np.tile(made.one_period(), at_once)
    with writing(target, rate, is_real=is_real, file_format=file_format) as writer:
        for done in range(0, periods, at_once):
            writer.write(samples[: (periods - done) * made.period])
    low, high = made.bins[[0, -1]] * made.spacing_hz
    click.echo(
        f"{len(made.bins)} tones from {low:.6g} to {high:.6g} Hz, for delays to"
        f" {probes.DELAY_SHARE / made.spacing_hz:.3g} s and Doppler to"
        f" {FLAT_SPACINGS * made.spacing_hz:.3g} Hz",
        err=True,
    )


@command.command()
@click.argument("probe_name", metavar="PROBE")
@click.argument("source", metavar="RECORDING")
@click.argument("target", metavar="OUT.npz", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--sample-rate", type=float, metavar="HZ", help="Unless either file gives it.")
@click.option(
    "--offset-hz",
    type=float,
    metavar="F",
    help="The radios' carrier offset, if known.  [default: measured, with the mean Doppler]",
)
@click.option(
    "--clock-ppm",
    type=float,
    help="How much faster the recorder's clock runs, if known.  [default: measured]",
)
@invert_option
@format_option("--format", "file_format", "RECORDING")
@format_option("--probe-format", "probe_format", "PROBE")
@plot_option
@json_option
def measure(
    probe_name: str,
    source: str,
    target: Path,
    sample_rate: float | None,
    offset_hz: float | None,
    clock_ppm: float | None,
    invert: bool,
    file_format: str | None,
    probe_format: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Turn a probe's recording into a file for --replay.

    It also prints a link's [channel] table.
    """
    format_of(probe_name, probe_format, "--probe-format")  # For its message.
    sent = open_recording(probe_name, None, probe_format)
    recording = open_recording(source, sample_rate, file_format)
    inputs = [*sent.files, *recording.files]
    check_output(target, inputs)
    if not (rate := sent.sample_rate or recording.sample_rate):
        raise ValueError("neither file tells its sample rate; give --sample-rate")
    used = probes.read_probe(sent, rate)
    found = sounder.measure(
        used, recording, offset_hz=offset_hz, clock_ppm=clock_ppm, invert=invert
    )
    write_npz(target, found.measurement, inputs)
    if plot:
        save_scattering(plot, found, source)
    figures = found.figures
    if as_json:
        print_json(figures)
        return
    click.echo(
        f"# {figures['duration_s']:.3g} s from {figures['start_s']:.3g} s on, at an SNR of"
        f" {figures['snr_db']:.1f} dB. Taken out: {figures['offset_hz']:+.2f} Hz and"
        f" {figures['clock_ppm']:+.2f} ppm."
    )
    click.echo(found.channel_table(found.measurement.tap_rate or rate))
