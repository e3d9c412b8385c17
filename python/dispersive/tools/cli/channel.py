from typing import Any

import click
from tqdm import tqdm

from ...channel.on_files import through_channel
from ...io.iq import Recording, format_of, open_recording, writing
from ._channel_options import PROFILES, channel_options, described_channel
from ._options import format_option, seed_option


def _carrier_of(recording: Recording) -> float | None:
    if len(recording.frequencies) > 1:
        low, high = min(recording.frequencies), max(recording.frequencies)
        raise ValueError(
            f"{recording.path} was retuned, between {low:g} and {high:g} Hz, so a speed has no one"
            " Doppler; give --carrier-hz or --doppler-hz"
        )
    return recording.frequency or None


@click.command(epilog=PROFILES)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@channel_options
@click.option("--carrier-offset", type=float, default=0.0, help="In cycles per sample.")
@click.option("--snr", "snr_db", type=float, metavar="DB", help="Adds noise; by default, none.")
@click.option("--signal-power", type=float, help="What --snr refers to; by default, measured.")
@format_option("--format", "file_format", "IN")
@format_option("--output-format", "output_format", "OUT")
@seed_option
def command(
    source: str,
    target: str,
    sample_rate: float | None,
    carrier_offset: float,
    snr_db: float | None,
    signal_power: float | None,
    file_format: str | None,
    output_format: str | None,
    seed: int,
    **table: Any,
) -> None:
    """Pass a file of samples through a fading channel.

    It may be .cf32, .cs16, SigMF or WAV.

    OUT has as many samples as IN, and no delay but the paths' own. Either may be -, for a pipe
    of cf32.
    """
    recording = open_recording(source, sample_rate, file_format)
    output_format = format_of(target, output_format, "--output-format")
    if table["carrier_hz"] is None and table["speed_kmh"] is not None:
        table["carrier_hz"] = _carrier_of(recording)
    channel = described_channel(table, recording.sample_rate)
    with (
        writing(
            target,
            recording.sample_rate,
            is_real=recording.is_real,
            frequency=recording.frequency,
            metadata=recording.metadata,
            file_format=output_format,
            inputs=[*recording.files, *filter(None, [table["table"]])],
        ) as writer,
        tqdm(total=recording.samples, unit="S", unit_scale=True, delay=1, disable=None) as progress,
    ):
        for chunk in through_channel(
            recording, channel, snr_db, signal_power, seed, carrier_offset
        ):
            writer.write(chunk)
            progress.update(len(chunk))
    if writer.clipped:
        click.echo(f"{writer.clipped} samples were clipped; .cf32 and SigMF never clip", err=True)
