"""The tables of a packet's head. They are air format: docs/packet-format.md defines them."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..channel import Channel
from .prbs import random_qpsk
from .resolved import Air

TRAINING_SYMBOLS = HEADER_SYMBOLS = 6
CODED_BITS = 228
_FEWEST_BINS = 52
"""With a quarter of the header's cells known, the others then hold every coded bit."""
_MAX_CARRIERS = 65536
_SEED = 0x68656164
_SLOT_STRIDE = 97
"""Puts consecutive coded bits 47 cells apart: in the next symbol, and on another bin."""
_MAX_DOPPLER_PER_SYMBOL = 0.2
"""In cycles. Beyond it one symbol of the head is no reference for the next."""


def occupied_band(air: Air) -> tuple[int, int]:
    """The lowest and the highest active carrier, counted from DC."""
    active = np.flatnonzero(air.active_carriers) - air.carriers // 2
    return int(active[0]), int(active[-1])


def delay_span(channel: Channel) -> float:
    """Samples from the first path to the last."""
    return float(np.ptp(channel.delays))


@dataclass(frozen=True, eq=False)
class Head:
    """Twelve CP-OFDM symbols of M carriers and a prefix of M / 4."""

    carriers: int
    bins: np.ndarray
    """(K) the frequencies in use, in cycles per M samples."""

    @staticmethod
    def of(air: Air, channel: Channel) -> "Head":
        lowest, highest = occupied_band(air)
        shortest = max(air.carriers / 4, 4 * round(delay_span(channel), 6), 32)
        for size in range(32 * math.ceil(shortest / 32), _MAX_CARRIERS + 1, 32):
            first, last = -(-lowest * size // air.carriers), highest * size // air.carriers
            if last - first + 1 >= _FEWEST_BINS:
                break
        else:
            raise ValueError("guard_carriers must leave a wider band for packets")
        limit = _MAX_DOPPLER_PER_SYMBOL / (size + size // 4)
        if channel.max_doppler > limit:
            raise ValueError(
                f"channel must have a Doppler of at most {limit:.3g} cycles per sample for packets"
                f" with these carriers and delays, not {channel.max_doppler:.3g}"
            )
        return Head(size, np.arange(first, last + 1))

    @property
    def steps(self) -> np.ndarray:
        """(12, K) each symbol's cells over those of the symbol before, but for the header's bits.

        A step of j^k continues a symbol through the next one's prefix.
        """
        random = random_qpsk((1 + HEADER_SYMBOLS) * len(self.bins), _SEED)
        first, *header = random.reshape(-1, len(self.bins))
        return np.array([first, *[1j ** (self.bins % 4)] * (TRAINING_SYMBOLS - 1), *header])

    @property
    def slots(self) -> np.ndarray:
        """(6, K) the coded bit that each cell of the header carries; -1 on the known ones."""
        carries = np.add.outer(np.arange(HEADER_SYMBOLS), np.arange(len(self.bins))) % 4 != 0
        slots = np.full(carries.shape, -1)
        slots[carries] = np.arange(carries.sum()) * _SLOT_STRIDE % CODED_BITS
        return slots

    def for_kernels(self) -> _kernels.HeadFormat:
        return _kernels.HeadFormat(self.carriers, self.bins[0], self.steps, self.slots)
