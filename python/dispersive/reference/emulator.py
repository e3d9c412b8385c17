"""The channel emulator: r[n] = sum_tx sum_l h[n, l] x[n - l] + noise."""

import numpy as np

from ..channel.fading import FadingPlan

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)


def threefry(key: int, counters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Threefry-2x32 with 20 rounds (Salmon et al. 2011): two random words for each counter."""
    high, low = divmod(int(key), 2**32)
    schedule = [np.uint32(word) for word in (low, high, low ^ high ^ 0x1BD11BDA)]
    a = counters.astype(np.uint32) + schedule[0]
    b = (counters >> 32).astype(np.uint32) + schedule[1]
    for step in range(20):
        rotation = _ROTATIONS[step % 8]
        a = a + b
        b = (b << rotation | b >> 32 - rotation) ^ a
        if step % 4 == 3:
            group = step // 4 + 1
            a, b = a + schedule[group % 3], b + schedule[(group + 1) % 3] + np.uint32(group)
    return a, b


def gaussian(key: int, first: int, count: int) -> np.ndarray:
    a, b = threefry(key, first + np.arange(count))
    uniform = (a // 2 + (b % 256 + 0.5) / 256) / 2**31
    return np.sqrt(-np.log(uniform)) * np.exp(2j * np.pi * (b // 256) / 2**24)


def fading(plan: FadingPlan, row: int, key: int, positions: np.ndarray) -> np.ndarray:
    """The unit Gaussian process at ascending positions, which count knots."""
    bins, reach = len(plan.crossfade), plan.interpolator.shape[1]
    hop = bins // 2
    whole = np.floor(positions).astype(int)
    first, last = whole[0] // hop, (whole[-1] + reach) // hop + 1
    noise = gaussian(key, first * bins, (last - first + 1) * bins).reshape(-1, bins)
    blocks = plan.crossfade * np.fft.ifft(plan.spectra[row] * noise, norm="forward")
    knots = (blocks[:-1, hop:] + blocks[1:, :hop]).ravel()
    weights = np.vander(positions - whole - 0.5, len(plan.interpolator), True) @ plan.interpolator
    return np.sum(weights * knots[whole[:, None] - first * hop + np.arange(reach)], axis=1)


class PowerMeter:
    """The mean power of about the last 65,536 samples. Over 256 zeros in a row are silence."""

    def __init__(self) -> None:
        self._sample, self._last, self._sums = 0, -np.inf, np.zeros((2, 1))

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        is_signal, kept = (powers > 0) & np.isfinite(powers), 1 - 2.0**-16
        places = np.append(self._last, self._sample + np.flatnonzero(is_signal))
        steps = np.diff(places)
        terms = np.array([powers[is_signal], np.where(steps <= 257, steps, 1)])
        sums = lfilter([1], [1, -kept], np.hstack([self._sums, terms]))
        self._sample, self._last, self._sums = self._sample + len(powers), places[-1], sums[:, -1:]
        return (sums[0] / np.maximum(sums[1], 1))[np.cumsum(is_signal)]


class Emulator:
    def __init__(self, plan: FadingPlan, taps_output: bool) -> None:
        self._plan, self._taps_output = plan, taps_output
        self._motion = np.zeros((len(plan.filters), 3))
        self._offset = self._noise = 0.0
        self._is_relative = False
        self.reset()

    def reset(self) -> None:
        self._sample, self._carrier_phase = 0, 0.0
        self._meter = PowerMeter()
        self._travelled = np.zeros(self._motion.shape)
        self._history = np.zeros((self._plan.keys.shape[1], self._plan.filters.shape[1] - 1))

    def set_motion(self, motion: np.ndarray) -> None:
        self._motion = motion

    def set_carrier_offset(self, cycles_per_sample: float) -> None:
        self._offset = cycles_per_sample

    def set_noise(self, variance: float) -> None:
        self._noise = variance

    def set_noise_is_relative(self, is_relative: bool) -> None:
        self._is_relative = is_relative

    def _taps(self, count: int) -> np.ndarray:
        plan, motion, offset, n = self._plan, self._motion, self._offset, np.arange(count)
        gains = np.zeros((count, *plan.keys.shape), complex)
        for ray in np.ndindex(plan.keys.shape):
            path, scattered = ray[2], plan.scattered[ray]
            knots, shift, line = self._travelled[path, :, None] + motion[path, :, None] * n
            if plan.spectrum[path] >= 0:
                process = fading(plan, plan.spectrum[path], plan.keys[ray], knots)
                scattered = abs(scattered) * process
            turns = np.exp(2j * np.pi * np.array([shift, line]))
            gains[:, ray[0], ray[1], path] = scattered * turns[0] + plan.line[ray] * turns[1]
        carrier = np.exp(2j * np.pi * (self._carrier_phase + offset * n))
        self._travelled += motion * count
        self._carrier_phase += offset * count
        return carrier[:, None, None, None] * (gains @ plan.filters)

    def __call__(self, *streams: np.ndarray) -> np.ndarray | tuple[np.ndarray, ...]:
        count = len(streams[0])
        taps = self._taps(count)
        sent = np.hstack([self._history, streams])
        delayed = np.lib.stride_tricks.sliding_window_view(sent, taps.shape[-1], axis=1)[..., ::-1]
        noise = np.array([gaussian(key, self._sample, count) for key in self._plan.noise_keys])
        if self._is_relative:
            noise *= np.sqrt(self._meter(np.mean(abs(np.array(streams, complex)) ** 2, axis=0)))
        received = np.einsum("nrtl,tnl->rn", taps, delayed) + np.sqrt(self._noise) * noise
        self._history = sent[:, count:]
        self._sample += count
        outputs = (*received, taps) if self._taps_output else tuple(received)
        return outputs if len(outputs) > 1 else outputs[0]
