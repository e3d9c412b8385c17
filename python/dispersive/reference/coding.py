"""Between a frame's bytes and its cells: code, interleaver, scrambler and mapper."""

import numpy as np

from ..design.prbs import random_words
from ..design.resolved import Air
from . import soft


class _Framing:
    def __init__(self, air: Air, decoder: str = "log-map") -> None:
        self.air = air
        self.is_data, self.pilots = soft.frame_layout(air, air.symbols)
        self.shape = (air.symbols, air.bits_per_cell, air.layout.cells)
        slots = np.flatnonzero(np.broadcast_to(self.is_data[:, None], self.shape))
        words = [int(word) for word in random_words(len(slots), 0)[::-1]]
        for i in reversed(range(len(slots))):
            j = (words[i] >> 32) * (i + 1) >> 32
            slots[i], slots[j] = slots[j], slots[i]
        self.slots, self.inverted = slots, np.array([word & 1 for word in words])
        self.size, self.encode, self.decode = air.code.twin(len(slots), decoder)


class Encoder(_Framing):
    def _frame(self, payload: np.ndarray) -> np.ndarray:
        planes = np.zeros(self.shape, int)
        planes.flat[self.slots] = self.encode(payload) ^ self.inverted
        labels = np.einsum("sbk,b->sk", planes, 1 << np.arange(self.shape[1]))
        return np.where(self.is_data, self.air.points[labels], self.pilots)

    def __call__(self, payload: np.ndarray) -> np.ndarray:
        return np.vstack([self._frame(row) for row in payload.reshape(-1, self.size)])


class Decoder(_Framing):
    def frame(self, llr: np.ndarray, state: dict) -> tuple[np.ndarray, np.ndarray, bool]:
        """Payload, extrinsic LLRs, and whether the code's own checks hold."""
        signs, feedback = 1 - 2 * self.inverted, np.zeros(self.shape)
        payload, extrinsic, passed = self.decode(llr.flat[self.slots] * signs, state)
        feedback.flat[self.slots] = extrinsic * signs
        return payload, feedback, passed

    def __call__(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frames = [self.frame(frame, {}) for frame in llr.reshape(-1, *self.shape)]
        payloads, feedback, _ = zip(*frames, strict=True)
        return np.concatenate(payloads), np.concatenate(feedback)
