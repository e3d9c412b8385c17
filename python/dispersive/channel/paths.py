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
_MOST_COSINES = 1 << 19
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
        if not (self.shift or self.k_factor):
            return scattered + 0j
        line = self.k_factor * np.exp(1j * self.los_doppler * turn)
        return (scattered * np.exp(1j * self.shift * turn) + line) / (1 + self.k_factor)


def paths_like(fading: Path, delays: np.ndarray, powers: np.ndarray) -> tuple[Path, ...]:
    """Checking the settings of thousands of paths is slow, so only the extremes are checked."""
    for extreme in np.min, np.max:
        checked = vars(fading.replace(delay=extreme(delays), power=extreme(powers)))
    paths = tuple(object.__new__(Path) for _ in delays)
    for path, delay, power in zip(paths, delays.tolist(), powers.tolist(), strict=True):
        vars(path).update(checked, delay=float(delay), power=float(power))
    return paths


def _bessel_j0(angle: np.ndarray) -> np.ndarray:
    """The mean of cos(angle sin t), unless that would take as long as SciPy's import.

    With n nodes in a quarter turn the error is about J_4n(angle), which is below rounding.
    """
    nodes = np.ceil(0.4 * abs(angle).max(initial=0)) + 6
    if not nodes * angle.size <= _MOST_COSINES:
        from scipy import special

        return np.asarray(special.j0(angle))
    sines = np.sin(np.pi / 2 * (np.arange(nodes) + 0.5) / nodes)
    return np.asarray(np.cos(np.multiply.outer(sines, angle)).mean(axis=0))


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
