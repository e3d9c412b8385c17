"""The one channel description: it feeds the emulator, pulse and window design and estimators."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Check, Settings, choice, each, flag, known_keys, number, or_auto, setting
from .correlation import LEVELS, Correlation, check_correlation
from .moving_table import MOVING_KEYS, MOVING_PROFILES, trajectory_from_table
from .paths import MAX_DELAY, MAX_DOPPLER, MAX_PATHS, Path, with_doppler
from .sincs import SINC_HALF_LENGTH, fractional_delay
from .table import PATH_TABLE_KEYS, Table, paths_from_table, profile_names
from .tap_source import check_same_rate
from .trajectory import Trajectory
from .wideband import (
    WIDEBAND_KEYS,
    Wideband,
    check_speeds,
    check_wideband,
    warn_if_still,
    wideband_from_table,
)

_CORRELATION_KEYS = ("correlation", "tx_correlation", "rx_correlation")
_UNIT = {"delay": 0, "power": 1}


def _path(name: str, value: Any) -> Path:
    return value if isinstance(value, Path) else Path.from_table(value, "a path")


def _remark(default: Any, check: Check) -> Any:
    """A setting outside repr and equality, since no design or result depends on it."""
    return field(
        default=default, repr=False, compare=False, kw_only=True, metadata={"check": check}
    )


def _trajectory(name: str, value: Any) -> Trajectory | None:
    if value is not None and not isinstance(value, Trajectory):
        raise ValueError(f"give a {name} to Channel.build, which makes the paths from it")
    return value


def _extra(default: Any, check: Check) -> Any:
    """A setting that only the emulator reads."""
    return field(default=default, kw_only=True, metadata={"check": check})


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
    trajectory: Trajectory | None = _extra(None, _trajectory)
    """If the paths move. `paths` is then its summary, which designs read."""
    wideband: Wideband | None = _extra(None, check_wideband)
    tx_correlation: Correlation = _extra(0.0, check_correlation)
    rx_correlation: Correlation = _extra(0.0, check_correlation)

    def __post_init__(self) -> None:
        super().__post_init__()
        total = sum(path.power for path in self.paths)
        if len(self.paths) > MAX_PATHS or not 0 < total < np.inf:
            raise ValueError(f"paths must hold 1 to {MAX_PATHS} paths, not all without power")
        if abs(total - 1) > 1e-12:
            scaled = tuple(path.replace(power=path.power / total) for path in self.paths)
            object.__setattr__(self, "paths", scaled)
        if self.wideband:
            check_speeds(self.wideband, self.paths, self.trajectory)

    def __repr__(self) -> str:
        """Without extras that are not used, since caches and saved runs are keyed by it."""
        shown = ((f.name, getattr(self, f.name)) for f in dataclasses.fields(self) if f.repr)
        return f"Channel({', '.join(f'{name}={value!r}' for name, value in shown if value)})"

    def __str__(self) -> str:
        """Short, since Companion writes it on each block."""
        if self.trajectory:
            return f"{self.trajectory.delay.shape[1]}-path moving channel"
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

    @cached_property
    def _paths_by_fading(self) -> dict[Path, list[int]]:
        alike: dict[tuple[object, ...], list[int]] = {}
        for index, path in enumerate(self.paths):
            if path.power > 0:
                # Making a Path checks all its settings, which is slow for hundreds.
                alike.setdefault(tuple((vars(path) | _UNIT).values()), []).append(index)
        return {self.paths[each[0]].replace(**_UNIT): each for each in alike.values()}

    @cached_property
    def max_doppler(self) -> float:
        return max(path.max_doppler for path in self.paths)

    def with_doppler(self, doppler: float) -> Channel:
        """The same paths with max_doppler at this value, in cycles per sample."""
        if self.trajectory:
            moved = self.trajectory.with_doppler(number(0, MAX_DOPPLER)("doppler", doppler))
            return self.replace(paths=moved.summary(), trajectory=moved)
        return self.replace(paths=with_doppler(self.paths, doppler))

    @property
    def is_stationary(self) -> bool:
        """Whether its delays, powers and Doppler stay as they are."""
        return not (self.trajectory or self.wideband)

    def at_random_time(self, rng: np.random.Generator) -> Channel:
        """Starting anywhere on its trajectory, if it has one and names no start."""
        if not self.trajectory or self.trajectory.start is not None:
            return self
        start = rng.uniform(0, self.trajectory.duration)
        return self.replace(trajectory=dataclasses.replace(self.trajectory, start=start))

    def at_rate(self, sample_rate: float) -> Channel:
        """The same seconds and hertz at another rate than its own, which it must have."""
        assert self.sample_rate
        ratio = sample_rate / self.sample_rate
        trajectory = self.trajectory and self.trajectory.resampled(ratio)
        return self.replace(
            paths=tuple(path.resampled(ratio) for path in self.paths),
            sample_rate=sample_rate,
            trajectory=trajectory,
            wideband=self.wideband and Wideband(*(cycles / ratio for cycles in self.wideband)),
        )

    def for_audio(self) -> Channel:
        """For real samples. Those that hold the carrier are the wave itself, not a baseband."""
        if self.wideband and self.wideband.centre == self.wideband.carrier < 0.5:
            return self.replace(wideband=self.wideband._replace(centre=0.0))
        return self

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
        if self.trajectory and self.trajectory.has_moving_delays:
            earliest = self.trajectory.delay.min()
        return max(0, SINC_HALF_LENGTH - 1 - int(earliest))

    @cached_property
    def filters(self) -> np.ndarray:
        """(paths, taps), real: for each path a unit-energy filter of delay + latency."""
        centres = self.delays + self.latency
        reach = np.where(self._is_fractional, SINC_HALF_LENGTH, 0.5)
        taps = int((centres + reach).max()) + 1
        if self.trajectory and self.trajectory.has_moving_delays:
            taps = math.ceil(self.trajectory.delay.max()) + self.latency + SINC_HALF_LENGTH
        filters = np.zeros((len(centres), taps))
        (whole,), between = np.nonzero(~self._is_fractional), np.argwhere(self._is_fractional)
        filters[whole, np.round(centres[whole]).astype(int)] = 1
        near = centres[between].astype(int) + 1 + np.arange(-SINC_HALF_LENGTH, SINC_HALF_LENGTH)
        filters[between, near] = fractional_delay(near - centres[between])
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


def paths_by_fading(channel: Channel) -> Mapping[Path, list[int]]:
    """The paths with power, by what they have in common but for delay and power."""
    return channel._paths_by_fading


def _correlations(given: Table) -> Table:
    own = {key: given[key] for key in _CORRELATION_KEYS[1:] if key in given}
    if "correlation" not in given:
        return own
    level = LEVELS[choice(*LEVELS)("correlation", given["correlation"])]
    return dict(zip(_CORRELATION_KEYS[1:], level, strict=True)) | own


def _described(given: Table, rate: float | None, carriers: int | None) -> Table:
    """The settings of a Channel."""
    of_paths = {k: v for k, v in given.items() if k not in (*WIDEBAND_KEYS, *_CORRELATION_KEYS)}
    trajectory = trajectory_from_table(of_paths, rate, given.get("carriers", carriers))
    paths = trajectory.summary() if trajectory else paths_from_table(of_paths, rate, carriers)
    wideband = wideband_from_table(given, rate)
    return {"paths": paths, "trajectory": trajectory, "wideband": wideband} | _correlations(given)


def channel_from_table(
    table: Mapping[str, Any], sample_rate: float | None = None, carriers: int | None = None
) -> Channel:
    """sample_rate (Hz) and carriers are the link's, and apply unless the table has its own."""
    keys = (*PATH_TABLE_KEYS, *MOVING_KEYS, *WIDEBAND_KEYS, *_CORRELATION_KEYS)
    given = {k: v for k, v in known_keys(table, keys, "channel").items() if v is not None}
    rate = given.pop("sample_rate", sample_rate)
    rate = None if rate is None else number(0, above=True)("sample_rate", rate)
    if "profile" in given:
        given["profile"] = choice(*profile_names(), *MOVING_PROFILES)("profile", given["profile"])
    channel = Channel(
        **_described(given, rate, carriers),
        sample_rate=rate,
        is_physical=rate is not None and _needs_rate(given, carriers),
    )
    if channel.wideband:
        warn_if_still(channel.wideband, channel.paths, channel.trajectory)
    return channel


def _needs_rate(given: Table, carriers: int | None) -> bool:
    try:
        _described(given, None, carriers)
    except ValueError:
        return True
    return False
