"""The likeliest parts of a stream, kept as it passes, so that a pipe serves as well as a file."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

_PACKET_SAMPLES = 36_000
"""The longest packet with its head, at the link's rate."""
_MARGINS = 1 << 19, 1 << 22
"""The least and most samples kept on each side. The least holds an audio packet at 96 kHz."""
_PARTS, _THINNING = 16, 3
_ABOUT = 0.8


def _usable(samples: np.ndarray) -> np.ndarray:
    return np.where(abs(samples) < 1e12, samples, 0)


@dataclass
class Excerpt:
    """A loud piece (antennas, n) and those around it."""

    loudness: float
    antenna: int
    middle: int
    """Of the loud part, in the piece."""
    before: list[np.ndarray]
    piece: np.ndarray
    after: list[np.ndarray] = field(default_factory=list)

    def samples(self, step: float) -> np.ndarray:
        """Of the loudest antenna: enough for any packet in the loud part, at that step."""
        middle, margin = _count(self.before) + self.middle, math.ceil(_PACKET_SAMPLES * step)
        first, end = middle - margin, middle + margin
        parts, at = [], 0
        for piece in [*self.before, self.piece, *self.after]:
            parts.append(_usable(piece[self.antenna, max(first - at, 0) : max(end - at, 0)]))
            at += piece.shape[1]
        return np.concatenate(parts)


def _count(pieces: Iterable[np.ndarray]) -> int:
    return sum(piece.shape[1] for piece in pieces)


class Excerpts:
    """The loudest piece, and the one that is loudest most of the time, which no crash of static is.

    Memory is bounded by `step`, the stream's samples to one of the link's.
    """

    def __init__(self, step: float) -> None:
        self._margin = min(max(_PACKET_SAMPLES * step, _MARGINS[0]), _MARGINS[1])
        self._recent: deque[np.ndarray] = deque()
        self._best: dict[int, Excerpt] = {}
        self._steadiness = 0.0
        self._is_wanted = True

    def watching(self, pieces: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The same pieces, (n) or (antennas, n)."""
        for piece in pieces:
            if self._is_wanted and piece.size:
                self._enter(np.atleast_2d(piece))
            yield piece

    def stop(self) -> None:
        self._is_wanted = False
        self._recent.clear()
        self._best.clear()

    def kept(self) -> list[Excerpt]:
        """The second only if the first is not about as loud throughout."""
        kept = list(self._best.values())
        return kept[:1] if kept and self._steadiness >= _ABOUT * kept[1].loudness else kept

    def _enter(self, piece: np.ndarray) -> None:
        for excerpt in self._best.values():
            if _count(excerpt.after) < self._margin:
                excerpt.after.append(piece)
        thinned = _usable(piece[:, ::_THINNING])
        parts = min(_PARTS, thinned.shape[1])
        whole = thinned[:, : thinned.shape[1] // parts * parts]
        powers = whole.reshape(len(piece), parts, -1).var(axis=2)
        antenna = int(powers.sum(axis=1).argmax())
        ranked = np.argsort(powers[antenna])
        for index, part in enumerate([ranked[-1], ranked[parts // 2]]):
            loudness, middle = powers[antenna, part], int((part + 0.5) * piece.shape[1] / parts)
            if index not in self._best or loudness > self._best[index].loudness:
                self._best[index] = Excerpt(loudness, antenna, middle, list(self._recent), piece)
        if self._best[0].piece is piece:
            self._steadiness = powers[antenna, ranked[parts // 2]]
        self._recent.append(piece)
        while _count(self._recent) - self._recent[0].shape[1] >= self._margin:
            self._recent.popleft()
