"""The options that describe a channel."""

from collections.abc import Callable
from typing import Any

import click

from ...channel import Channel
from ...channel.description import channel_from_table
from ...channel.paths import SPECTRA
from ...channel.table import profile_names
from ._options import NumberList

PROFILES = f"Profiles: {', '.join(profile_names())}."
_OPTIONS = [
    click.option("--delays", type=NumberList(), help="Each path's delay in samples."),
    click.option(
        "--powers-db", type=NumberList(), help="Each path's power; the sum is scaled to 1."
    ),
    click.option("--profile", metavar="NAME", help="A named channel, in place of --delays."),
    click.option("--table", metavar="CSV", help="A tap table, in place of --delays."),
    click.option("--taps", type=int, help="Taps of a uniform, exponential or brick profile."),
    click.option(
        "--delay-spread-s", type=float, help="Rms delay spread of a TDL or exponential one."
    ),
    click.option("--sample-rate", type=float, metavar="HZ", help="Unless an input file gives it."),
    click.option("--doppler", type=float, help="Highest Doppler in cycles per sample."),
    click.option("--doppler-hz", type=float, help="The same in hertz."),
    click.option("--speed-kmh", type=float, help="The same as a speed; needs --carrier-hz."),
    click.option(
        "--carrier-hz", type=float, help="Carrier frequency, unless an input file gives it."
    ),
    click.option("--wave-speed", type=float, help="In m/s, if not light's; 1500 in water."),
    click.option("--spectrum", metavar="NAME", help=f"Doppler spectrum: {', '.join(SPECTRA)}."),
    click.option("--k-factor-db", type=float, help="Rician factor of the first path."),
    click.option("--overall-k-factor-db", type=float, help="The same over all paths (TR 38.901)."),
]


def channel_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets sample_rate, and the keys of a [channel] table."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def described_channel(table: dict[str, Any], sample_rate: float | None) -> Channel:
    if not any(table[key] for key in ("delays", "profile", "table")):
        raise ValueError("describe the channel with --delays, --profile or --table")
    return channel_from_table(table, sample_rate)
