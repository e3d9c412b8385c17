"""The paths that a channel is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Settings, choice, number, setting

SPECTRA = ("jakes", "flat", "gaussian", "one-sided", "shift")
MAX_PATHS = 1024
MAX_DELAY = 8192
MAX_DOPPLER = 0.25
_SERIES_REACH, _SERIES_TERMS, _SERIES_VALUES = 5.0, 18, 1 << 15
_frequency = number(-MAX_DOPPLER, MAX_DOPPLER)


@dataclass(frozen=True)
class Path(Settings):
    """One path. The delay is in samples, frequencies are in cycles per sample, powers are linear.

    `doppler` is the edge of a jakes or flat spectrum, the spread (2 sigma) of a gaussian one, the
    signed edge of a one-sided one, and the frequency of a pure shift, which does not fade.
    `shift` moves the spectrum. `k_factor` is the power of a Rician line at `los_doppler` over the
    scattered power.
    """

    delay: float = setting(0.0, number(0, MAX_DELAY))
    power: float = setting(1.0, number(0))
    doppler: float = setting(0.0, _frequency)
    spectrum: str = setting("jakes", choice(*SPECTRA))
    shift: float = setting(0.0, _frequency)
    k_factor: float = setting(0.0, number(0))
    los_doppler: float = setting(0.0, _frequency)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.doppler < 0 and self.spectrum not in ("one-sided", "shift"):
            raise ValueError(f"doppler must be 0 or more for a {self.spectrum} spectrum")

    @property
    def max_doppler(self) -> float:
        """The highest frequency in the spectrum; for a gaussian one, 2 sigma past its centre."""
        lower = 0.0 if self.spectrum == "one-sided" else -self.doppler
        edges = [self.doppler] if self.spectrum == "shift" else [self.doppler, lower]
        line = abs(self.los_doppler) if self.k_factor else 0.0
        return max(line, *(abs(self.shift + edge) for edge in edges))

    @property
    def mean_shift(self) -> float:
        """What tells the path's speed: its line's frequency, or else its spectrum's mean."""
        if self.k_factor:
            return self.los_doppler
        return self.shift + self.doppler * {"shift": 1, "one-sided": 2 / np.pi}.get(
            self.spectrum, 0
        )

    def resampled(self, ratio: float) -> "Path":
        """At this many times the sample rate."""
        return _rescaled(self, ratio, 1).replace(delay=self.delay * ratio)

    def correlation(self, lags: ArrayLike) -> np.ndarray:
        """E[h(n + lag) conj(h(n))] / power, for lags in samples."""
        turn = 2 * np.pi * np.asarray(lags, dtype=float)
        angle = self.doppler * turn
        if self.spectrum == "flat":
            scattered = np.sinc(angle / np.pi)
        elif self.spectrum == "gaussian":
            scattered = np.exp(-(angle**2) / 8)
        elif self.spectrum == "shift":
            scattered = np.exp(1j * angle)
        elif self.spectrum == "one-sided":
            from scipy import special

            scattered = special.j0(angle) + 1j * np.sign(angle) * special.struve(0, abs(angle))
        else:
            scattered = _bessel_j0(angle)
        line = self.k_factor * np.exp(1j * self.los_doppler * turn)
        return (scattered * np.exp(1j * self.shift * turn) + line) / (1 + self.k_factor)


def _bessel_j0(angle: np.ndarray) -> np.ndarray:
    """By its series where that is exact to rounding, since SciPy's import is slow."""
    if angle.size > _SERIES_VALUES or abs(angle).max(initial=0) > _SERIES_REACH:
        from scipy import special

        return np.asarray(special.j0(angle))
    total, factor = np.ones_like(angle), -(angle**2) / 4
    for order in range(_SERIES_TERMS, 0, -1):
        total = 1 + total * factor / order**2
    return total


def _rescaled(path: Path, old: float, new: float) -> Path:
    return path.replace(
        doppler=path.doppler / old * new,
        shift=path.shift / old * new,
        los_doppler=path.los_doppler / old * new if path.k_factor else 0.0,
    )


def with_doppler(paths: Sequence[Path], doppler: float) -> tuple[Path, ...]:
    """With the highest max_doppler at this value, all frequencies scaled alike.

    Paths at rest have no proportions to keep, so each that fades gets the value.
    """
    wanted = number(0, MAX_DOPPLER)("doppler", doppler)
    if (highest := max(path.max_doppler for path in paths)) > 0:
        return tuple(_rescaled(path, highest, wanted) for path in paths)
    fades = any(path.spectrum != "shift" for path in paths)
    return tuple(
        path
        if fades and path.spectrum == "shift"
        else path.replace(doppler=np.copysign(wanted, path.doppler))
        for path in paths
    )
