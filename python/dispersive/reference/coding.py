"""Between a frame's bytes and its cells: code, interleaver, scrambler and mapper."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..prbs import random_words
from . import bcjr, soft

if TYPE_CHECKING:
    from ..link import Link


class _Framing:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.is_data, self.pilots = soft.frame_layout(link, link.symbols)
        self.shape = (link.symbols, link.bits_per_cell, link.layout.cells)
        slots = np.flatnonzero(np.broadcast_to(self.is_data[:, None], self.shape))
        words = [int(word) for word in random_words(len(slots), 0)[::-1]]
        for i in reversed(range(len(slots))):
            j = (words[i] >> 32) * (i + 1) >> 32
            slots[i], slots[j] = slots[j], slots[i]
        self.slots, self.inverted = slots, np.array([word & 1 for word in words])
        self.outputs = len(link.code) or 1
        self.steps = len(slots) // self.outputs


class Encoder(_Framing):
    def _frame(self, payload: np.ndarray) -> np.ndarray:
        bits = np.unpackbits(payload, count=self.steps)
        coded = bcjr.encode(self.link.generators, bits).ravel() if self.link.code else bits
        planes = np.zeros(self.shape, int)
        planes.flat[self.slots] = np.pad(coded, (0, len(self.slots) - len(coded))) ^ self.inverted
        labels = np.einsum("sbk,b->sk", planes, 1 << np.arange(self.shape[1]))
        return np.where(self.is_data, self.link.points[labels], self.pilots)

    def __call__(self, payload: np.ndarray) -> np.ndarray:
        return np.vstack([self._frame(row) for row in payload.reshape(-1, self.link.frame_bytes)])


class Decoder(_Framing):
    def _frame(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        used = self.steps * self.outputs
        slots, signs = self.slots[:used], 1 - 2 * self.inverted[:used]
        information, feedback = llr.flat[slots] * signs, np.zeros(self.shape)
        if self.link.code:
            coded = information.reshape(self.steps, self.outputs)
            log_map = self.link.decoder == "log-map"
            information, extrinsic = bcjr.decode(self.link.generators, coded, log_map)
            feedback.flat[slots] = extrinsic.ravel() * signs
        return np.packbits(information[: 8 * self.link.frame_bytes] < 0), feedback

    def __call__(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        payloads, feedback = zip(*map(self._frame, llr.reshape(-1, *self.shape)), strict=True)
        return np.concatenate(payloads), np.concatenate(feedback)
