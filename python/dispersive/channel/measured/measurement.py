"""A measured channel, whatever file it came from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...io.rows import Table, pages
from ...settings import number, or_auto, whole

MAX_TAPS = 1 << 15
MAX_SNAPSHOT_VALUES = 1 << 21
MAX_BYTES = 64 << 30
check_rate = number(1e-6, 1e12)
_OCCUPIED_SHARE = 0.99


def with_antennas(shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, ...]:
    """(time, rx, tx, delay), from the shapes that an array of snapshots may have."""
    if dtype.kind not in "iufc":
        raise ValueError(f"the taps must be numbers, not of type {dtype}")
    if not 2 <= len(shape) <= 4 or min(shape) < 1:
        raise ValueError(f"the taps must be (time, [rx, [tx,]] delay) and not empty, not {shape}")
    if shape[-1] > MAX_TAPS or math.prod(shape[1:]) > MAX_SNAPSHOT_VALUES:
        raise ValueError(
            f"a snapshot may have {MAX_TAPS} taps, and {MAX_SNAPSHOT_VALUES} over all antennas,"
            f" not {shape[1:]}; time must be the first axis"
        )
    if math.prod(shape) * dtype.itemsize > MAX_BYTES:
        raise ValueError(f"taps of shape {shape} take more than {MAX_BYTES >> 30} GiB")
    return (*shape[:-1], *[1] * (4 - len(shape)), shape[-1])


@dataclass(frozen=True, eq=False)
class Measurement:
    """In the baseband about carrier_hz, with times in seconds:

        z(t) = sum_l h(t, l) x(t - (first_tap + l) / tap_rate)
        u(t) = z(t) exp(j phase(t))
        v(t) = u(t + phase(t) / (2 pi carrier_hz)) if phase_moves_delay, and else u(t)
        y(t) = v(time_scale t) exp(j 2 pi carrier_hz (time_scale - 1) t)

    A rate of None is the sample rate of the stream.
    """

    h: Table
    """(time, rx, tx, delay)"""
    snapshot_rate: float | None = None
    tap_rate: float | None = None
    first_tap: int = 0
    carrier_hz: float | None = None
    band_share: float | None = 1.0
    """The taps' energy over their power gain in the measured band: about that band's share of
    tap_rate. None if the band is not known."""
    phase: Table | None = None
    """(time at tap_rate, rx) in radians."""
    phase_moves_delay: bool = False
    time_scale: float = 1.0

    def __post_init__(self) -> None:
        checks: dict[str, Any] = {
            "snapshot_rate": or_auto(check_rate),
            "tap_rate": or_auto(check_rate),
            "first_tap": whole(-MAX_TAPS, MAX_TAPS),
            "carrier_hz": or_auto(number(0, 1e13)),
            "band_share": or_auto(number(1e-6, 1e3)),
            "time_scale": number(0.9, 1.1),
        }
        for name, check in checks.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.moves_delay and not self.carrier_hz:
            raise ValueError("a delay that moves needs a carrier frequency above 0")

    @property
    def moves_delay(self) -> bool:
        return self.phase_moves_delay or self.time_scale != 1

    @cached_property
    def gains(self) -> np.ndarray:
        """(rx) the mean of |H(t, f)|^2 over time, transmit antennas and the measured band."""
        count, receivers, senders, taps = self.h.shape
        spectra, done = np.zeros((receivers, taps)), 0
        for page in pages(self.h):
            with np.errstate(over="ignore", invalid="ignore"):
                is_usable = (abs(page) < 1e18).reshape(len(page), -1)
            if not is_usable.all():
                place = done + int(np.argmin(is_usable)) // is_usable.shape[1]
                raise ValueError(f"snapshot {place} holds NaN, infinity or a value above 1e18")
            values = page if self.band_share else np.fft.fft(page, norm="ortho")
            spectra += np.sum(np.square(np.abs(values.astype(complex))), axis=(0, 2))
            done += len(page)
        share = self.band_share or _occupied_share(np.fft.fftshift(spectra.sum(axis=0)))
        return spectra.sum(axis=1) / (count * senders * share)


def _occupied_share(spectrum: np.ndarray) -> float:
    below = np.cumsum(np.append(0, spectrum))
    edges = below[-1] * (1 + np.array([-1, 1]) * _OCCUPIED_SHARE) / 2
    low, high = np.interp(edges, below, np.linspace(0, 1, len(below)))
    return float(high - low) / _OCCUPIED_SHARE or 1.0
