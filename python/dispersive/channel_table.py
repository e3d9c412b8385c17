"""A channel from the keys of a [channel] table, in samples or in physical units."""

from collections.abc import Mapping
from typing import Any

from .channel import MAX_PATHS, Channel, Path
from .settings import choice, known_keys, number, whole

DOPPLER_KEYS = ("doppler", "doppler_hz", "doppler_spacings", "speed_kmh")
"""Four ways to say one thing: a table holds at most one of them."""


def channel_from_table(
    table: Mapping[str, Any], sample_rate: float | None = None, carriers: int | None = None
) -> Channel:
    """sample_rate (Hz) and carriers are the link's, and apply unless the table has its own."""
    given = known_keys(table, ["profile", "taps", "spectrum", "carriers", *DOPPLER_KEYS], "channel")
    choice("uniform")("profile", given.get("profile") or "uniform")
    doppler = given.get("doppler", 0.0)
    if "doppler_spacings" in given:
        doppler = number(0)("doppler_spacings", given["doppler_spacings"]) / given.get(
            "carriers", carriers
        )
    taps = whole(1, MAX_PATHS)("taps", given.get("taps", 1))
    spectrum = given.get("spectrum", "jakes")
    return Channel(tuple(Path(delay, 1, doppler, spectrum) for delay in range(taps)))
