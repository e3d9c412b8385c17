"""A CP-OFDM frame's clock error and carrier drift, from its cyclic prefixes alone.

A prefix a comes again as b(t) = exp(j 2 pi frequency carriers) a(t + clock carriers).
"""

from dataclasses import dataclass

import numpy as np

from .course import smoothed, straightened, without_carrier

_DERIVATIVE = np.array([1, -9, 45, 0, -45, 9, -1]) / 60
_HARMLESS_SWEEP = 0.08
"""In carrier spacings."""


@dataclass(frozen=True)
class PrefixedFrame:
    samples: np.ndarray
    """(antennas, n), as they arrived."""
    carriers: int
    guard: int
    lowest: int
    highest: int
    start: int
    pivot: int
    """The sample that stays in its place."""
    symbols: int
    offset: float
    """Of the carrier at the head, in cycles per sample."""

    @property
    def period(self) -> int:
        return self.carriers + self.guard

    @property
    def frequency(self) -> float:
        return (self.lowest + self.highest) / 2 / self.carriers + self.offset

    def steady(self, clock: float, count: int) -> np.ndarray:
        """(antennas, count) from the start on, without that clock error."""
        width = (self.highest - self.lowest + 1) / self.carriers
        course = self.pivot, self.frequency, clock, 0, self.start, count
        return np.array([straightened(x, width, 0, *course) for x in self.samples])

    def clock(self, limit: float) -> float:
        """Three times over the symbols that slide by a quarter guard, then over ever more."""
        first = min(max(int(self.guard / 4 / (limit * self.period)), 4), self.symbols)
        spans, clock = [first] * 3, 0.0
        while spans[-1] < self.symbols:
            spans.append(min(4 * spans[-1], self.symbols))
        for symbols in spans:
            error = self._compare(clock, symbols)[1]
            clock = min(max((1 + clock) * (1 + error) - 1, -limit), limit)
        return clock

    def without_drift(self, clock: float, is_bent: bool) -> np.ndarray | None:
        """The frame (antennas, symbols period), or None if it has no such drift."""
        turns, places = self._compare(clock, self.symbols)[0], np.arange(self.symbols)
        measured = _unwrapped(np.angle(turns) / (2 * np.pi))
        line = np.polyval(np.polyfit(places, measured, 1, w=np.sqrt(abs(turns))), places)
        curve = smoothed(measured, abs(turns)) if is_bent else line
        if max(abs(curve - is_bent * line)) <= _HARMLESS_SWEEP:
            return None
        course = curve / self.carriers, self.period // 2 + self.guard // 4, self.period
        frame = self.steady(clock, self.symbols * self.period)
        return np.array([without_carrier(x, *course) for x in frame])

    def _compare(self, clock: float, symbols: int) -> tuple[np.ndarray, float]:
        """Each symbol's weighted sum of b conj(a), and the clock error that is left."""
        x = self.steady(clock, symbols * self.period + self.guard // 2 + 3)
        x *= np.exp(-2j * np.pi * self.frequency * np.arange(x.shape[1]))
        x /= np.sqrt(np.mean(abs(x) ** 2, axis=1, keepdims=True))
        slopes = np.array([np.convolve(row, _DERIVATIVE, "same") for row in x])
        places = np.arange(self.guard + self.guard // 2)
        at = self.period * np.arange(symbols)[:, None] + places
        a, b = x[:, at], x[:, at + self.carriers]

        def turns(weights: np.ndarray) -> np.ndarray:
            return (weights * b * a.conj()).sum(axis=(0, 2))

        def directions(weights: np.ndarray) -> np.ndarray:
            return np.exp(1j * np.angle(turns(weights)))[:, None]

        weights = 1.0 * ((self.guard // 2 <= places) & (places < self.guard))
        for _ in range(2):
            mismatch = np.mean(abs(b - directions(weights) * a) ** 2, axis=1, keepdims=True)
            weights = np.maximum(1 / (mismatch + 1e-3) - 1, 0)
        turn = directions(weights)
        slope = (turn * slopes[:, at] + slopes[:, at + self.carriers]) / 2
        shift = np.vdot(weights * slope, b - turn * a).real / np.sum(weights * abs(slope) ** 2)
        return turns(weights), float(shift / self.carriers)


def _unwrapped(cycles: np.ndarray) -> np.ndarray:
    """Each by whole cycles, to lie nearest to what an alpha-beta filter expects."""
    unwrapped, expected, slope = [], 0.0, 0.0
    for value in cycles:
        unwrapped.append(value - round(value - expected))
        surprise = unwrapped[-1] - expected
        slope += surprise / 8
        expected += surprise / 2 + slope
    return np.array(unwrapped)
