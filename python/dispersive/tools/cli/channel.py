from typing import Any

import click
from tqdm import tqdm

from ...channel.on_files import through_channel
from ...io.iq import open_recording, writing
from ._channel_options import PROFILES, channel_options, described_channel
from ._options import seed_option


@click.command(epilog=PROFILES)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@channel_options
@click.option("--carrier-offset", type=float, default=0.0, help="In cycles per sample.")
@click.option("--snr", "snr_db", type=float, metavar="DB", help="Adds noise; by default, none.")
@click.option("--signal-power", type=float, help="What --snr refers to; by default, measured.")
@seed_option
def command(
    source: str,
    target: str,
    sample_rate: float | None,
    carrier_offset: float,
    snr_db: float | None,
    signal_power: float | None,
    seed: int,
    **table: Any,
) -> None:
    """Pass a file of samples (.cf32, .cs16, SigMF or WAV) through a fading channel.

    OUT has as many samples as IN, and no delay but the paths' own.
    """
    recording = open_recording(source, sample_rate)
    if table["carrier_hz"] is None:
        table["carrier_hz"] = recording.frequency or None
    channel = described_channel(table, recording.sample_rate)
    with (
        writing(
            target,
            recording.sample_rate,
            is_real=recording.is_real,
            frequency=recording.frequency,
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
