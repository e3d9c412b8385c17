"""Wideband Doppler: a path that is shifted by f also scales time by 1 + f / carrier."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..settings import flag, number
from .paths import Path
from .table import Table
from .trajectory import Trajectory

MAX_TIME_SCALE = 0.1
WIDEBAND_KEYS = ("wideband", "centre_hz")


class Wideband(NamedTuple):
    """In cycles per sample."""

    carrier: float
    """The frequency at which the shifts hold."""
    centre: float
    """The frequency that the stream's 0 Hz stands for."""


def check_wideband(name: str, value: Any) -> Wideband | None:
    if value is not None and not isinstance(value, Wideband):
        raise ValueError(
            f"{name} needs a carrier; use Channel.build(wideband=True, carrier_hz=...)"
        )
    return value


def wideband_from_table(given: Table, rate: float | None) -> Wideband | None:
    if not flag("wideband", given.get("wideband", False)):
        if "centre_hz" in given:
            raise ValueError("the channel's centre_hz needs wideband")
        return None
    if rate is None or "carrier_hz" not in given:
        raise ValueError("wideband needs a carrier_hz and a sample_rate")
    carrier = number(0, above=True)("carrier_hz", given["carrier_hz"])
    centre = number(0, 2 * carrier)("centre_hz", given.get("centre_hz", carrier))
    return Wideband(carrier / rate, centre / rate)


def _fastest(wideband: Wideband, paths: Sequence[Path], trajectory: Trajectory | None) -> float:
    """The largest change of time scale."""
    if trajectory is None:
        return max(abs(path.mean_shift) for path in paths) / wideband.carrier
    steps, moves = np.diff(trajectory.times)[:, None], abs(np.diff(trajectory.delay, axis=0))
    is_open = trajectory.repeats and abs(trajectory.delay[-1] - trajectory.delay[0]).max() > 1e-6
    if is_open or (moves * (steps == 0)).any():
        raise ValueError("with wideband, a delay may not jump, nor where a trajectory repeats")
    rates = moves / np.where(steps > 0, steps, 1)
    return float(max(trajectory.doppler / wideband.carrier, rates.max(initial=0)))


def check_speeds(wideband: Wideband, paths: Sequence[Path], trajectory: Trajectory | None) -> None:
    if (fastest := _fastest(wideband, paths, trajectory)) > MAX_TIME_SCALE:
        raise ValueError(
            f"wideband would scale time by {fastest:.3g}, but {MAX_TIME_SCALE} is the most; check"
            " carrier_hz"
        )


def warn_if_still(wideband: Wideband, paths: Sequence[Path], trajectory: Trajectory | None) -> None:
    if not _fastest(wideband, paths, trajectory):
        warnings.warn(
            "wideband scales no time here, since no path has a mean shift; give shift_hz, or a"
            " Doppler with the spectrum shift",
            stacklevel=3,
        )
