"""Between a link's sample rate and a file's, such as a sound card's 48 kHz."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

_LARGEST_FACTOR = 1000
_TOLERANCE = 1e-6
_HALF_LENGTH = 40
"""Of the filter, in samples at the lower rate."""
FLAT_SHARE = 0.47
"""The filter is flat up to this share of the lower rate."""


def resampled(
    pieces: Iterable[np.ndarray], rate: float | None, new_rate: float | None
) -> Iterator[np.ndarray]:
    """The same stream, with the filter's tail; untouched unless both rates are known."""
    if rate is None or new_rate is None or abs(new_rate / rate - 1) <= _TOLERANCE:
        yield from pieces
        return
    ratio = Fraction(new_rate / rate).limit_denominator(_LARGEST_FACTOR)
    up, down = ratio.numerator, ratio.denominator
    if up > _LARGEST_FACTOR or abs(ratio * rate / new_rate - 1) > _TOLERANCE:
        raise ValueError(
            f"sample rates of {rate:g} and {new_rate:g} Hz must be in a ratio of whole numbers"
            f" up to {_LARGEST_FACTOR}"
        )
    from scipy import signal

    factor = max(up, down)
    taps = up * signal.firwin(2 * _HALF_LENGTH * factor + 1, 1 / factor, window=("kaiser", 6.0))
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
