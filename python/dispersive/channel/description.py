"""The one channel description: it feeds the emulator, pulse and window design and estimators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Check, Settings, each, flag, number, or_auto, plain_key, setting
from .paths import MAX_DELAY, MAX_PATHS, Path, with_doppler
from .sincs import SINC_HALF_LENGTH, fractional_delay
from .table import paths_from_table
from .tap_source import check_same_rate


def _path(name: str, value: Any) -> Path:
    return value if isinstance(value, Path) else Path.from_table(value, "a path")


def _remark(default: Any, check: Check) -> Any:
    """A setting outside repr and equality, since no design or result depends on it."""
    return field(
        default=default, repr=False, compare=False, kw_only=True, metadata={"check": check}
    )


@dataclass(frozen=True)
class Channel(Settings):
    """Independent paths, with their powers scaled to sum to 1.

    On the sample grid r[n] = sum_l h[n, l] x[n - l], where h[n, l] = sum_p g_p[n] filters[p, l].
    """

    paths: tuple[Path, ...] = setting(MISSING, each(_path))
    sample_rate: float | None = _remark(None, or_auto(number(0, above=True)))
    """In Hz, if the channel was made at one."""
    is_physical: bool = _remark(False, flag)
    """Whether it was given in seconds, hertz or km/h, and so holds at that rate alone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        total = sum(path.power for path in self.paths)
        if len(self.paths) > MAX_PATHS or not 0 < total < np.inf:
            raise ValueError(f"paths must hold 1 to {MAX_PATHS} paths, not all without power")
        if abs(total - 1) > 1e-12:
            scaled = tuple(path.replace(power=path.power / total) for path in self.paths)
            object.__setattr__(self, "paths", scaled)

    def __str__(self) -> str:
        """Short, since Companion writes it on each block."""
        return f"{len(self.paths)}-path channel"

    @staticmethod
    def build(profile: str | None = None, **settings: Any) -> Channel:
        """A named profile or a list of delays, from the keys of a link file's [channel] table."""
        return channel_from_table({"profile": profile, **settings})

    @property
    def delays(self) -> np.ndarray:
        return np.array([path.delay for path in self.paths])

    @property
    def powers(self) -> np.ndarray:
        return np.array([path.power for path in self.paths])

    @property
    def max_doppler(self) -> float:
        return max(path.max_doppler for path in self.paths)

    def with_doppler(self, doppler: float) -> Channel:
        """The same paths with max_doppler at this value, in cycles per sample."""
        return self.replace(paths=with_doppler(self.paths, doppler))

    def check_rate(self, sample_rate: float | None, user: str) -> None:
        """Refuses a rate at which its delays and Doppler would not be those that were given."""
        if self.is_physical:
            check_same_rate(self.sample_rate, sample_rate, user)

    @cached_property
    def _is_fractional(self) -> np.ndarray:
        return abs(self.delays - np.round(self.delays)) > 1e-6

    @property
    def latency(self) -> int:
        """Samples added to every delay so that fractional ones are causal; else 0."""
        earliest = np.floor(self.delays[self._is_fractional]).min(initial=MAX_DELAY)
        return max(0, SINC_HALF_LENGTH - 1 - int(earliest))

    @cached_property
    def filters(self) -> np.ndarray:
        """(paths, taps), real: for each path a unit-energy filter of delay + latency."""
        centres = self.delays + self.latency
        reach = np.where(self._is_fractional, SINC_HALF_LENGTH, 0.5)
        filters = np.zeros((len(centres), int((centres + reach).max()) + 1))
        for row, centre, is_fractional in zip(filters, centres, self._is_fractional, strict=True):
            if is_fractional:
                taps = int(centre) + 1 + np.arange(-SINC_HALF_LENGTH, SINC_HALF_LENGTH)
                row[taps] = fractional_delay(taps - centre)
            else:
                row[round(centre)] = 1
        return filters

    @property
    def taps(self) -> int:
        return int(self.filters.shape[1])

    @property
    def tap_powers(self) -> np.ndarray:
        """(taps) E|h[n, l]|^2."""
        return self.powers @ self.filters**2

    def correlation(self, lags: ArrayLike) -> np.ndarray:
        """(paths, *lags.shape) E[g_p(n + lag) conj(g_p(n))], the path's power included."""
        shapes = [path.replace(delay=0, power=1) for path in self.paths]
        distinct = {shape: shape.correlation(lags) for shape in set(shapes)}
        return np.array([p * distinct[shape] for p, shape in zip(self.powers, shapes, strict=True)])


def channel_from_table(
    table: Mapping[str, Any], sample_rate: float | None = None, carriers: int | None = None
) -> Channel:
    """sample_rate (Hz) and carriers are the link's, and apply unless the table has its own."""
    paths = paths_from_table(table, sample_rate, carriers)
    rateless = {plain_key(key): value for key, value in table.items()}
    rate = rateless.pop("sample_rate", None) or sample_rate
    is_physical = rate is not None and _needs_rate(rateless, carriers)
    return Channel(paths, sample_rate=rate, is_physical=is_physical)


def _needs_rate(table: Mapping[str, Any], carriers: int | None) -> bool:
    try:
        paths_from_table(table, None, carriers)
    except ValueError:
        return True
    return False
