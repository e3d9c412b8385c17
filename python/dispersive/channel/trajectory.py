"""Paths that move: delay, amplitude, phase and Doppler shift against time."""

from __future__ import annotations

import dataclasses
import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .paths import MAX_DOPPLER, Path

MAX_MOVING_PATHS = 64
SHORTEST_PERIOD = 256
_DELAYS_PER_PATH = 16
_SUMMARY_TIMES = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """`times` is (points), ascending from 0, and the other arrays are (points, paths).

    Times and delays are in samples, phases in cycles and shifts in cycles per sample. The shift is
    the phase's slope. Delay and amplitude are linear between points. A repeated time is a jump.
    """

    times: np.ndarray
    delay: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray
    shift: np.ndarray
    doppler: float
    """The highest shift, or the limit that the shifts approach."""
    repeats: bool
    """Or else the last point is held."""
    start: float | None = None
    """The time of the first sample. None is 0, but lets a simulation draw it."""

    def __post_init__(self) -> None:
        if not self.doppler <= MAX_DOPPLER * (1 + 1e-12):
            raise ValueError(
                f"the Doppler shift reaches {self.doppler:.3g} of the sample rate, but may be at"
                f" most {MAX_DOPPLER}; raise sample_rate"
            )
        if self.repeats and not SHORTEST_PERIOD <= self.duration < 2**50:
            raise ValueError(
                f"a trajectory that repeats must last from {SHORTEST_PERIOD} to 2^50 samples, not"
                f" {self.duration:g}"
            )

    @cached_property
    def _digest(self) -> str:
        arrays = (self.times, self.delay, self.amplitude, self.phase, self.shift)
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]

    def __repr__(self) -> str:
        return f"Trajectory({self._digest}, repeats={self.repeats}, start={self.start})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trajectory) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @cached_property
    def has_moving_delays(self) -> bool:
        return bool(np.ptp(self.delay, axis=0).max() > 0)

    def normalised(self) -> Trajectory:
        """With a total power of 1, on average over its duration."""
        a = self.amplitude / max(self.amplitude.max(), 1e-300)
        means = (a[:-1] ** 2 + a[:-1] * a[1:] + a[1:] ** 2).sum(axis=1) / 3
        power = means @ np.diff(self.times) / self.duration if self.duration else a[-1] @ a[-1]
        if not power > 0:
            raise ValueError("the trajectory's paths have no power")
        return dataclasses.replace(self, amplitude=a / math.sqrt(power))

    def with_doppler(self, doppler: float) -> Trajectory:
        """The same motion on another carrier: all shifts are scaled alike."""
        if doppler and not self.doppler:
            raise ValueError("the trajectory has no shifts that a Doppler could scale")
        scale = doppler / self.doppler if doppler else 0.0
        return dataclasses.replace(
            self, phase=scale * self.phase, shift=scale * self.shift, doppler=doppler
        )

    def resampled(self, ratio: float) -> Trajectory:
        """At this many times the sample rate."""
        return dataclasses.replace(
            self,
            times=self.times * ratio,
            delay=self.delay * ratio,
            shift=self.shift / ratio,
            doppler=self.doppler / ratio,
            start=self.start and self.start * ratio,
        )

    def summary(self) -> tuple[Path, ...]:
        """Fading paths that cover its delays and shifts, for a receiver to be designed for."""
        times = np.linspace(0, self.duration, _SUMMARY_TIMES)
        widen = self.doppler / abs(self.shift).max() if self.shift.any() else 0.0
        paths = []
        for delay, amplitude, shift in zip(
            self.delay.T, self.amplitude.T, self.shift.T, strict=True
        ):
            low, high = np.clip(
                [widen * shift.min(), widen * shift.max()], -MAX_DOPPLER, MAX_DOPPLER
            )
            count = min(_DELAYS_PER_PATH, math.ceil(2 * np.ptp(delay)) + 1)
            delays = np.linspace(delay.min(), delay.max(), count)
            nearest = abs(np.interp(times, self.times, delay)[:, None] - delays).argmin(axis=1)
            powers = np.bincount(nearest, np.interp(times, self.times, amplitude) ** 2, count)
            shape = Path(doppler=(high - low) / 2, shift=(high + low) / 2)
            shape = shape.replace(spectrum="shift") if high == low else shape
            paths += [shape.replace(delay=d, power=p) for d, p in zip(delays, powers, strict=True)]
        return tuple(paths)
