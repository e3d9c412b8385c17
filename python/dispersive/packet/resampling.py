"""Between a link's sample rate and a file's, such as a sound card's 48 kHz or a KiwiSDR's 12,001.

Built on SciPy because Debian 12 packages no Python binding of libsoxr.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

_LARGEST_FACTOR = 1000
"""Of a ratio of whole numbers that one polyphase filter serves."""
_LARGEST_RATIO = 20_000
"""The filter's length grows with it."""
_TOLERANCE = 1e-6
_HALF_LENGTH = 40
"""Of the filter, in samples at the lower rate."""
FLAT_SHARE = 0.47
"""The filter is flat up to this share of the lower rate."""
_OVERSAMPLING = 4
_NODES = np.arange(-3, 5)
"""A polynomial through 8 samples, at 4 times the lower rate, errs by less than -80 dB."""
_LONGEST_PIECE = 1 << 16


def _polyphase(
    pieces: Iterable[np.ndarray], up: int, down: int, factor: float
) -> Iterator[np.ndarray]:
    """At up / down times the rate, with the band cut to 1 / factor of the upsampled one."""
    from scipy import signal

    length = 2 * math.ceil(_HALF_LENGTH * factor) + 1
    taps = up * signal.firwin(length, 1 / factor, window=("kaiser", 6.0))
    waiting: np.ndarray = np.zeros(0, np.float32)
    tail: np.ndarray = np.zeros(0, np.float32)

    def with_tail(samples: np.ndarray) -> np.ndarray:
        filtered = signal.upfirdn(taps, samples, up, down)
        filtered[: len(tail)] += tail
        return filtered

    for piece in pieces:
        waiting = np.concatenate([waiting, piece])
        if whole := len(waiting) // down:
            ready, tail = np.split(with_tail(waiting[: whole * down]), [whole * up])
            waiting = waiting[whole * down :]
            yield ready
    yield with_tail(np.pad(waiting, (0, down)))


def _interpolated(pieces: Iterable[np.ndarray], first: float, step: float) -> Iterator[np.ndarray]:
    """y[k] = x(first + k step), by Lagrange's polynomial through the samples around each point."""
    to_weights = np.linalg.inv(np.vander(_NODES))
    held: np.ndarray = np.zeros(-_NODES[0], np.float32)
    held_from, done = int(_NODES[0]), 0
    for piece in pieces:
        held = np.concatenate([held, piece])
        # One sample of slack, so that rounding cannot reach past the end.
        count = math.ceil((held_from + len(held) - _NODES[-1] - 1 - first) / step)
        for start in range(done, count, _LONGEST_PIECE):
            times = first + step * np.arange(start, min(start + _LONGEST_PIECE, count))
            whole, fraction = np.divmod(times, 1)
            around = held[(whole.astype(int) - held_from)[:, None] + _NODES]
            yield np.einsum("kn,kn->k", around, np.vander(fraction, len(_NODES)) @ to_weights)
        done = max(done, count)
        used = min(len(held), int(first + step * done) + int(_NODES[0]) - held_from)
        held, held_from = held[used:], held_from + used


def resampled(
    pieces: Iterable[np.ndarray], rate: float | None, new_rate: float | None
) -> Iterator[np.ndarray]:
    """The same stream at any other rate, 40 samples of the lower rate late, with the filter's tail.

    It is untouched unless both rates are known.
    """
    if rate is None or new_rate is None or abs(new_rate / rate - 1) <= _TOLERANCE:
        yield from pieces
        return
    lower = min(rate, new_rate)
    if max(rate, new_rate) > _LARGEST_RATIO * lower:
        raise ValueError(
            f"sample rates of {rate:g} and {new_rate:g} Hz are over {_LARGEST_RATIO} times apart"
        )
    ratio = Fraction(new_rate / rate).limit_denominator(_LARGEST_FACTOR)
    up, down = ratio.numerator, ratio.denominator
    if up <= _LARGEST_FACTOR and abs(ratio * rate / new_rate - 1) <= _TOLERANCE:
        yield from _polyphase(pieces, up, down, max(up, down))
        return
    wanted = _OVERSAMPLING * lower
    up, down = math.ceil(wanted / rate), max(1, int(rate / wanted))
    factor = up * rate / lower
    excess_delay = -(_HALF_LENGTH * factor) % 1 / down
    oversampled = _polyphase(pieces, up, down, factor)
    yield from _interpolated(oversampled, excess_delay, rate * up / down / new_rate)
