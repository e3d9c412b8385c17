from typing import Any

import click
from tqdm import tqdm

from ..channel import SPECTRA
from ..channel_table import channel_from_table, profile_names
from ..file_channel import through_channel
from ..iq import open_recording, writing
from ._options import NumberList, seed_option


@click.command(epilog=f"Profiles: {', '.join(profile_names())}.")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--delays", type=NumberList(), help="Each path's delay in samples.")
@click.option("--powers-db", type=NumberList(), help="Each path's power; the sum is scaled to 1.")
@click.option("--profile", metavar="NAME", help="A named channel, in place of --delays.")
@click.option("--table", metavar="CSV", help="A tap table, in place of --delays.")
@click.option("--taps", type=int, help="Taps of a uniform, exponential or brick profile.")
@click.option("--delay-spread-s", type=float, help="Rms delay spread of a TDL or exponential one.")
@click.option("--sample-rate", type=float, metavar="HZ", help="Unless the file gives it.")
@click.option("--doppler", type=float, help="Highest Doppler in cycles per sample.")
@click.option("--doppler-hz", type=float, help="The same in hertz.")
@click.option("--speed-kmh", type=float, help="The same as a speed; needs --carrier-hz.")
@click.option("--carrier-hz", type=float, help="Carrier frequency, unless the file gives it.")
@click.option("--wave-speed", type=float, help="In m/s, if not light's; 1500 in water.")
@click.option("--spectrum", metavar="NAME", help=f"Doppler spectrum: {', '.join(SPECTRA)}.")
@click.option("--k-factor-db", type=float, help="Rician factor of the first path.")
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
    if not any(table[key] for key in ("delays", "profile", "table")):
        raise ValueError("describe the channel with --delays, --profile or --table")
    if table["carrier_hz"] is None:
        table["carrier_hz"] = recording.frequency or None
    channel = channel_from_table(table, recording.sample_rate)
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
