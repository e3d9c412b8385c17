"""What makes the emulator's taps: fading, sampled gains and courses."""

import numpy as np

from ..channel.fading import interpolator
from ..channel.tap_source import Course, FadingPlan, SampledGains, Stretch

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


def _between_knots(knots: np.ndarray, positions: np.ndarray, polynomials: np.ndarray) -> np.ndarray:
    """Position 0 is the eighth knot."""
    whole = np.floor(positions).astype(int)
    weights = np.vander(positions - whole - 0.5, len(polynomials), True) @ polynomials
    near = knots[whole[:, None] + np.arange(polynomials.shape[1])]
    return np.einsum("nk,nk...->n...", weights, near)


def fading(plan: FadingPlan, row: int, key: int, positions: np.ndarray) -> np.ndarray:
    """The unit Gaussian process at ascending positions, which count knots."""
    bins, reach = len(plan.crossfade), plan.interpolator.shape[1]
    hop = bins // 2
    first, last = int(positions[0]) // hop, (int(positions[-1]) + reach) // hop + 1
    noise = gaussian(key, first * bins, (last - first + 1) * bins).reshape(-1, bins)
    blocks = plan.crossfade * np.fft.ifft(plan.spectra[row] * noise, norm="forward")
    knots = (blocks[:-1, hop:] + blocks[1:, :hop]).ravel()
    return _between_knots(knots, positions - first * hop, plan.interpolator)


class FadingGains:
    """A call gives the next (count, rx, tx, paths)."""

    def __init__(self, plan: FadingPlan) -> None:
        self._plan, self.shape = plan, plan.keys.shape
        self.motion = np.zeros((self.shape[2], 3))

    def reset(self) -> None:
        self._travelled = np.zeros(self.motion.shape)

    def __call__(self, count: int) -> np.ndarray:
        plan, gains = self._plan, np.zeros((count, *self.shape), complex)
        for path, row in enumerate(plan.spectrum):
            travelled = self._travelled[path] + self.motion[path] * np.arange(count)[:, None]
            scattered = plan.scattered[..., path]
            if row >= 0:
                keys = plan.keys[..., path].ravel()
                mixed = plan.mixing @ [fading(plan, row, key, travelled[:, 0]) for key in keys]
                scattered = abs(scattered) * mixed.T.reshape(gains.shape[:3])
            shift, line = np.exp(2j * np.pi * travelled.T[1:, :, None, None])
            gains[..., path] = scattered * shift + plan.line[..., path] * line
        self._travelled += self.motion * count
        return gains


class RowGains:
    """A call gives the next (count, rx, tx, paths)."""

    def __init__(self, gains: SampledGains) -> None:
        self._gains, self.shape = gains, gains.shape

    def reset(self) -> None:
        self._blocks = iter(self._gains.blocks())
        self._rows: np.ndarray
        self._rows, self._first, self._sample = np.zeros((0, *self.shape)), 0, 0

    def __call__(self, count: int) -> np.ndarray:
        positions = self._gains.start + self._gains.rows_per_sample * (
            self._sample + np.arange(count)
        )
        self._sample += count
        wanted = np.arange(int(positions[0]) - 7, int(positions[-1]) + 9)
        while self._first + len(self._rows) <= wanted[-1]:
            if (block := next(self._blocks, None)) is None:
                break
            self._rows = np.concatenate([self._rows, block])
        held = np.clip(wanted - self._first, 0, len(self._rows) - 1)
        knots = self._rows[held]
        self._rows, self._first = self._rows[held[0] :], self._first + held[0]
        return _between_knots(knots, positions - int(positions[0]), interpolator())


def _joined(
    times: np.ndarray, values: np.ndarray, slopes: np.ndarray | None, n: np.ndarray
) -> np.ndarray:
    """Straight lines or Hermite's cubics through the points, and a tangent after the last."""
    left = np.minimum(np.searchsorted(times, n, "right"), len(times) - 1) - 1
    width = (times[left + 1] - times[left])[:, None]
    s = np.minimum(1, (n - times[left])[:, None] / width)
    before, after = values[left], values[left + 1]
    beyond = np.maximum(0, n - times[-1])[:, None]
    if slopes is None:
        return before + (after - before) * (s + beyond / width)
    bend = width * s * (1 - s) * (slopes[left] * (1 - s) - slopes[left + 1] * s)
    return before + (after - before) * s * s * (3 - 2 * s) + bend + beyond * slopes[-1]


class CourseReader:
    """Each method takes ascending samples n, never before those of the last call."""

    def __init__(self, course: Course | None, tracks: int, changes_rate: bool) -> None:
        self.reach, self._tracks = course.reach if course else 0, tracks
        self.runs_away = changes_rate and self.reach > 0
        self._coming = iter(course.stretches() if course else ())
        self._stretches: list[Stretch] = []

    def _values(self, n: np.ndarray, name: str, slope: str | None, default: float) -> np.ndarray:
        stretches = self._stretches
        while not stretches or stretches[-1].times[-1] <= n[-1]:
            if (stretch := next(self._coming, None)) is None:
                break
            stretches.append(stretch)
        while len(stretches) > 1 and stretches[1].times[0] <= n[0]:
            del stretches[0]
        result = np.full((len(n), self._tracks), default, float)
        for stretch in stretches:
            times, values = np.asarray(stretch.times, float), getattr(stretch, name)
            if values is not None:
                slopes = getattr(stretch, slope) if slope else None
                later = n >= times[0]
                result[later] = _joined(
                    times,
                    np.asarray(values),
                    None if slopes is None else np.asarray(slopes),
                    n[later] if slope else np.minimum(n[later], times[-1]),
                )
        return result

    def turns(self, n: np.ndarray) -> np.ndarray:
        """(n, tracks) amplitude exp(j 2 pi phase)."""
        phase = self._values(n, "phase", "frequency", 0)
        return self._values(n, "amplitude", None, 1) * np.exp(2j * np.pi * phase)

    def places(self, n: np.ndarray) -> np.ndarray:
        """(n, tracks) n - delay."""
        delay = self._values(n, "delay", "delay_rate", 0)
        if self.runs_away:
            return n[:, None] - np.minimum(delay, delay.min(axis=1, keepdims=True) + self.reach)
        return n[:, None] - np.clip(delay, 15, self.reach)
