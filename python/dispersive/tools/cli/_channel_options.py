"""The options that describe a channel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from ...channel import Channel
from ...channel.correlation import LEVELS
from ...channel.description import channel_from_table
from ...channel.moving_table import MOVING_PROFILES
from ...channel.paths import SPECTRA
from ...channel.table import profile_names
from ...link import Link
from ...link.files import as_table, parse_assignments, read_table, with_changes
from ...settings import plain_key
from ._options import NumberList

PROFILES = f"Profiles: {', '.join([*profile_names(), *MOVING_PROFILES])}."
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
_EMULATOR_OPTIONS = [
    click.option("--trajectory", metavar="CSV", help="Paths that move, in place of --delays."),
    click.option("--repeat", is_flag=True, default=None, help="Play --trajectory over and over."),
    click.option("--start-s", type=float, help="Where to start on a trajectory, train or pass."),
    click.option("--mast-spacing-m", type=float, help="Of an hst profile: Ds."),
    click.option("--mast-distance-m", type=float, help="Of an hst profile: Dmin."),
    click.option("--height-km", type=float, help="Of leo-pass.  [default: 600]"),
    click.option("--elevation-deg", type=float, help="The highest of leo-pass.  [default: 90]"),
    click.option("--shift-hz", type=float, help="A Doppler shift of all paths."),
    click.option("--wideband", is_flag=True, default=None, help="A path's shift scales time too."),
    click.option("--correlation", metavar="LEVEL", help=f"Of the antennas: {', '.join(LEVELS)}."),
    *(
        click.option(
            f"--{side}-correlation",
            metavar="VALUE",
            callback=lambda _context, _option, text: text and parse_assignments([f"_={text}"])["_"],
            help="A number from 0 to 1, or a matrix such as [[1,0.5],[0.5,1]].",
        )
        for side in ("tx", "rx")
    ),
]
_SOURCES = ("delays", "profile", "table", "trajectory")


def _with_all(options: list[Any], command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


channel_options = partial(_with_all, _OPTIONS)
"""The command gets sample_rate, and the keys of a [channel] table."""
emulator_options = partial(_with_all, _EMULATOR_OPTIONS)
"""The command gets the further keys, for moving paths, wideband Doppler and antennas."""


def described_channel(table: dict[str, Any], sample_rate: float | None) -> Channel:
    if not any(table.get(key) for key in _SOURCES):
        more = ", or give --trajectory, --link or --replay" if "trajectory" in table else ""
        raise ValueError(f"describe the channel with --delays, --profile or --table{more}")
    return channel_from_table(table, sample_rate)


def needs_carrier(table: dict[str, Any]) -> bool:
    is_satellite = str(table.get("profile")).lower().startswith("leo")
    is_needed = is_satellite or table.get("wideband") or table.get("speed_kmh") is not None
    return bool(is_needed) and table.get("carrier_hz") is None


def changed_channel(
    scenario: str, changes: dict[str, Any], link: Link, keys: dict[str, Any]
) -> dict[str, Any]:
    """The link's channel table with some keys changed, as --set would change them.

    Keys that name other paths start afresh. The link's carrier and wave speed fill in.
    """
    keys = {plain_key(key): value for key, value in keys.items()}
    starts_afresh = any(key in keys for key in _SOURCES)
    whole = {} if starts_afresh else with_changes(read_table(scenario), changes)
    whole = with_changes(whole, {f"channel.{key}": value for key, value in keys.items()})
    table = as_table("channel", whole["channel"]) | keys
    if needs_carrier(table):
        table["carrier_hz"] = link.centre_hz
    if table.get("speed_kmh") is not None:
        table.setdefault("wave_speed", link.wave_speed)
    return table
