"""The peak limiter: y = filter * x - sum_n w[n] pulse[. - n], with |y|^2 <= ratio mean |y|^2."""

import numpy as np

from ..design.limiter import Limiter

_REVISING_PASSES, _MOST_PASSES, _UNDERSHOOT = 4, 100, 0.002


def _height(y: np.ndarray, at: int) -> float:
    """The most of |y| within half a sample, if |y|^2 is a parabola there."""
    before, here, after = abs(y[at - 1 : at + 2]) ** 2
    a, b = (before + after) / 2 - here, (after - before) / 2
    times = [-0.5, 0.5, np.clip(-b / (2 * a), -0.5, 0.5) if a < 0 else 0]
    return float(np.sqrt(max(a * t * t + b * t + here for t in times)))


def _settle(y: np.ndarray, pulse: np.ndarray, at: int, weight: complex, level: float) -> complex:
    """Changes y, and returns the pulse's new weight: what exceeds the level without it."""
    without = weight + _height(y, at) * np.exp(1j * np.angle(y[at]))
    needed = without * max(1 - level / abs(without), 0)
    y[at - len(pulse) // 2 : at + len(pulse) // 2 + 1] -= (needed - weight) * pulse
    return complex(needed)


def limit(design: Limiter, burst: np.ndarray, rms: float) -> np.ndarray:
    stuffed = np.zeros(len(burst) * design.up, complex)
    stuffed[:: design.up] = burst * np.exp(-2j * np.pi * design.centre * np.arange(len(burst)))
    y, pulse = np.convolve(stuffed, design.filter), design.pulse
    places = np.arange(len(pulse) // 2, len(y) - len(pulse) // 2)
    weights: list[tuple[int, complex]] = []
    for done in range(_MOST_PASSES):
        highest = np.sqrt(design.ratio * np.mean(abs(y) ** 2))
        level = highest * (1 - _UNDERSHOOT * max(done - _REVISING_PASSES + 1, 1))
        if revises := done < _REVISING_PASSES:
            weights = [(at, _settle(y, pulse, at, weight, level)) for at, weight in weights]
        before, here, after = (abs(y[places + step]) for step in (-1, 0, 1))
        maxima = places[(here > before) & (here >= after) & (here**2 > 0.88 * highest**2)]
        new = [(at, _settle(y, pulse, at, 0, level)) for at in maxima if _height(y, at) > highest]
        weights += new
        if not new and not revises:
            y = y[:: design.up]
            y = y * np.exp(2j * np.pi * design.centre * np.arange(len(y)))
            return y * rms / np.sqrt(np.mean(abs(y) ** 2))
    raise ValueError("peak_db must be higher for bursts with so much silence")
