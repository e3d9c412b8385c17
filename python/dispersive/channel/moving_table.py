"""A trajectory from the keys of a [channel] table."""

import dataclasses
import math

from ..settings import flag, number
from . import scenarios
from .table import DOPPLER_KEYS, Table, doppler_of
from .trajectory import Trajectory
from .trajectory_table import read_trajectory

_TRAINS = {
    "hst-1": (scenarios.train, 1000, 50, 350, 1340),
    "hst-3": (scenarios.train, 300, 2, 300, 1150),
    "hst-two-masts": (scenarios.train_between_masts, 1000, 50, 350, 872),
}
"""Ds and Dmin in metres, km/h and hertz: TS 36.104, B.3, and for the last TS 36.101, B.3A."""
MOVING_PROFILES = (*_TRAINS, "leo-pass")
_TRAIN_KEYS = ("mast_spacing_m", "mast_distance_m")
_SATELLITE_KEYS = ("height_km", "elevation_deg")
MOVING_KEYS = ("trajectory", "repeat", "start_s", *_TRAIN_KEYS, *_SATELLITE_KEYS)
_SHARED_KEYS = ("start_s", "sample_rate", "carriers", "carrier_hz", *DOPPLER_KEYS)


def _train(name: str, given: Table, rate: float, carriers: int | None) -> Trajectory:
    """A speed changes the Doppler in proportion, unless a carrier or a Doppler is given too."""
    scenario, spacing, distance, usual_kmh, usual_hz = _TRAINS[name]
    kmh = number(0, 1e4, above=True)("speed_kmh", given.pop("speed_kmh", usual_kmh))
    is_by_speed = "carrier_hz" in given and given.keys().isdisjoint(DOPPLER_KEYS)
    doppler = doppler_of(given | ({"speed_kmh": kmh} if is_by_speed else {}), rate, carriers)
    return scenario(
        number(1, 1e6)("mast_spacing_m", given.get("mast_spacing_m", spacing)),
        number(0.1, 1e5)("mast_distance_m", given.get("mast_distance_m", distance)),
        kmh / 3.6,
        usual_hz * kmh / usual_kmh if doppler is None else doppler * rate,
        rate,
    )


def _satellite(given: Table, rate: float) -> Trajectory:
    if "carrier_hz" not in given:
        raise ValueError("profile leo-pass needs a carrier_hz")
    return scenarios.satellite(
        1e3 * number(100, 10_000)("height_km", given.get("height_km", 600)),
        math.radians(number(1, 90)("elevation_deg", given.get("elevation_deg", 90))),
        number(0, above=True)("carrier_hz", given["carrier_hz"]),
        rate,
    )


def _refuse_others(given: Table, own: tuple[str, ...], label: str) -> None:
    for key in given:
        if key not in own:
            raise ValueError(f"{key} does not apply to a channel given by {label}")


def trajectory_from_table(
    given: Table, rate: float | None, carriers: int | None
) -> Trajectory | None:
    """None if the paths stand still. The profile's name must be in its plain form."""
    name = given.get("profile")
    if "trajectory" in given:
        _refuse_others(given, ("trajectory", "repeat", "wave_speed", *_SHARED_KEYS), "a trajectory")
        repeats = flag("repeat", given.get("repeat", False))
        trajectory = read_trajectory(given["trajectory"], rate, repeats)
        if (doppler := doppler_of(given, rate, carriers)) is not None:
            trajectory = trajectory.with_doppler(doppler)
    elif name not in MOVING_PROFILES:
        _refuse_others(given, tuple(given.keys() - MOVING_KEYS), "paths that stand still")
        return None
    elif rate is None:
        raise ValueError(f"profile {name} needs a sample_rate")
    elif name in _TRAINS:
        _refuse_others(given, ("profile", *_TRAIN_KEYS, *_SHARED_KEYS), f"profile {name}")
        trajectory = _train(name, dict(given), rate, carriers)
    else:
        own = {"profile", *_SATELLITE_KEYS, *_SHARED_KEYS}.difference(DOPPLER_KEYS)
        _refuse_others(given, tuple(own), f"profile {name}")
        trajectory = _satellite(given, rate)
    if "start_s" not in given:
        return trajectory
    if rate is None:
        raise ValueError("start_s needs a sample_rate")
    return dataclasses.replace(
        trajectory, start=number(0, 2**50 / rate)("start_s", given["start_s"]) * rate
    )
