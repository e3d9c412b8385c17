"""What a spectrum tells of where a signal may lie. Frequencies are in cycles per sample."""

import numpy as np

_MOST_SAMPLES = 1 << 20
_DEPTH = 1e-4
"""Of a spectrum, below its peak. Further down lie only skirts, whose slopes would mislead."""
_LEAST_RISE, _MOST_FALL = np.log([1.05, 100])
"""Of most of a band's power: above the noise, and below its own top."""


def _spectrum(samples: np.ndarray, size: int) -> np.ndarray:
    """(size) mean powers in the FFT's order, without DC, from rows spread over the samples."""
    samples = np.pad(samples - samples.mean(), (0, max(size - len(samples), 0)))
    rows = np.lib.stride_tricks.sliding_window_view(samples, size)
    rows = rows[:: max(size // 2, size * len(samples) // _MOST_SAMPLES)]
    return np.mean(abs(np.fft.fft(rows * np.hanning(size))) ** 2, axis=0) + 1e-300


def _running_mean(values: np.ndarray, count: int) -> np.ndarray:
    """Of values[k : k + count], round the circle."""
    sums = np.cumsum(np.concatenate([[0], values, values[:count]]))
    return (sums[count:-1] - sums[: len(values)]) / count


def is_white_noise(samples: np.ndarray) -> bool:
    """Whether the power is as even as chance allows, over frequency and over time."""
    if len(samples) < 4096:
        return False
    # The outermost bins are left out: that is where DC and its removal show.
    powers = _spectrum(samples, 64)[2:-1]
    blocks = samples[: len(samples) // 1024 * 1024].reshape(-1, 1024).var(axis=1)
    is_flat = powers.max() < (1.05 + 12 * np.sqrt(64 / len(samples))) * powers.min()
    return bool(is_flat and blocks.max() < 1.3 * np.median(blocks))


class BandFinder:
    """Where in the samples a band of that width may lie."""

    def __init__(self, samples: np.ndarray, width: float) -> None:
        size = 1 << int(np.clip(np.ceil(np.log2(256 / width)), 8, 17))
        powers = _spectrum(samples, size)
        self._levels = np.log(
            np.maximum(powers, _DEPTH * np.quantile(powers, 1 - min(width, 1) / 2))
        )
        self._width, self._bins = width, int(np.clip(round(width * size), 1, size - 1))

    def is_filled(self, middle: float) -> bool:
        """Whether three quarters of the band there lie above the noise, if any shows beside it."""
        first = round((middle - self._width / 2) * len(self._levels))
        inside = self._levels.take(first + np.arange(self._bins), mode="wrap")
        floor = np.quantile(self._levels, min(max(1 - self._width, 0) / 2, 0.1))
        low, high = np.quantile(inside, [0.25, 0.9])
        return bool(high - low < _MOST_FALL and (self._width > 0.95 or low > floor + _LEAST_RISE))

    def middles(self, count: int, is_real: bool) -> list[float]:
        """Where it stands out most from its two flanks, the best first."""
        size, inside = len(self._levels), self._bins
        flank = max(min(inside // 8, (size - inside) // 2), 1)
        flanks = _running_mean(self._levels, flank)
        contrast = 2 * _running_mean(self._levels, inside)
        contrast -= np.roll(flanks, flank) + np.roll(flanks, -inside)
        middles = ((np.arange(size) + (inside - 1) / 2) / size + 0.5) % 1 - 0.5
        if is_real:
            contrast[middles < 0] = -np.inf
        found = []
        for _ in range(count):
            found.append(float(middles[contrast.argmax()]))
            contrast[abs((middles - found[-1] + 0.5) % 1 - 0.5) < self._width / 16] = -np.inf
        return found


def strongest_width(samples: np.ndarray, is_real: bool) -> float:
    """Of the unbroken band that holds the most power."""
    size = 4096
    powers = _running_mean(_spectrum(samples, size), 8)
    if is_real:
        powers[size // 2 :] = powers.min()
    powers = np.roll(powers, -powers.argmin())
    ordered = np.sort(powers)
    # Half the power lies in bins above this level.
    level = ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)]
    is_high = powers > max(level / 10, np.sqrt(level * ordered[size // 20]))
    # A carrier left out at DC, or a fade, does not end a band.
    is_high = _running_mean(is_high, max(int(is_high.sum()) // 16, 1)) > 0.5
    runs = np.cumsum(~is_high)
    strongest = np.bincount(runs, powers * is_high).argmax()
    return max(int(np.sum(is_high & (runs == strongest))), 1) / size
