"""The tables of a packet's head: air format, defined in docs/reference/packet-format.md."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..channel import Channel
from .prbs import random_qpsk
from .resolved import Air

_FEWEST_BINS = 52
"""With a quarter of the header's cells known, the others then hold every coded bit."""
_MAX_CARRIERS = 65536
_SEEDS = {1: 0x68656164, 2: 0x68656132}
_CODED_BITS = {1: 228, 2: 138}
_PILOT_SPACINGS = {1: 4, 2: 3}
_TRAINING_CELLS, _HEADER_CELLS = 520, 780
"""In version 2: enough to find and read a head 2 dB below the slowest body's threshold."""
_SLOT_STRIDE = 97
"""Puts consecutive coded bits 47 cells apart, or 37 in version 2: in other symbols and bins."""
_MAX_DOPPLER_PER_SYMBOL = 0.2
"""In cycles. Beyond it one symbol of the head is no reference for the next."""


def occupied_band(air: Air) -> tuple[int, int]:
    """The lowest and the highest active carrier, counted from DC."""
    active = np.flatnonzero(air.active_carriers) - air.carriers // 2
    return int(active[0]), int(active[-1])


def packet_version(air: Air) -> int:
    return 2 if air.code.kind == "ldpc" else 1


def delay_span(channel: Channel) -> float:
    """Samples from the first path to the last."""
    return float(np.ptp(channel.delays))


def _bins(active: np.ndarray, size: int) -> np.ndarray:
    lowest, highest = np.flatnonzero(active)[[0, -1]] - len(active) // 2
    return np.arange(-(-lowest * size // len(active)), highest * size // len(active) + 1)


def head_carriers(active: np.ndarray, channel: Channel) -> int | None:
    """M for those active carriers (N); None if their band is too narrow for any."""
    shortest = max(len(active) / 4, 4 * round(delay_span(channel), 6), 32)
    sizes = range(32 * math.ceil(shortest / 32), _MAX_CARRIERS + 1, 32)
    return next((size for size in sizes if len(_bins(active, size)) >= _FEWEST_BINS), None)


def check_head_carriers(size: int, active: np.ndarray) -> None:
    if size % 32 or len(_bins(active, size)) < _FEWEST_BINS:
        raise ValueError(
            f"head_carriers must be a multiple of 32 with at least {_FEWEST_BINS} of them in the"
            f" band, not {size}; leave it out to have it derived"
        )


def fastest_doppler(carriers: int) -> float:
    """That a head of M carriers can follow, in cycles per sample."""
    return _MAX_DOPPLER_PER_SYMBOL / (carriers + carriers // 4)


@dataclass(frozen=True, eq=False)
class Head:
    """CP-OFDM symbols of M carriers and a prefix of M / 4: the training, then the header."""

    version: int
    carriers: int
    bins: np.ndarray
    """(K) the frequencies in use, in cycles per M samples."""

    @staticmethod
    def of(air: Air, channel: Channel) -> "Head":
        size = air.head_carriers or head_carriers(air.active_carriers, channel)
        if size is None:
            raise ValueError("guard_carriers must leave a wider band for packets")
        return Head(packet_version(air), size, _bins(air.active_carriers, size))

    @property
    def training_symbols(self) -> int:
        return 6 if self.version == 1 else max(math.ceil(_TRAINING_CELLS / len(self.bins)), 6)

    @property
    def header_symbols(self) -> int:
        return 6 if self.version == 1 else max(math.ceil(_HEADER_CELLS / len(self.bins)), 6)

    @property
    def samples(self) -> int:
        return (self.training_symbols + self.header_symbols) * self.carriers * 5 // 4

    @property
    def steps(self) -> np.ndarray:
        """(symbols, K) each symbol's cells over those of the one before, but for the header's bits.

        A step of j^k continues a symbol through the next one's prefix.
        """
        random = random_qpsk((1 + self.header_symbols) * len(self.bins), _SEEDS[self.version])
        first, *header = random.reshape(-1, len(self.bins))
        return np.array([first, *[1j ** (self.bins % 4)] * (self.training_symbols - 1), *header])

    @property
    def slots(self) -> np.ndarray:
        """(header symbols, K) the coded bit that each cell carries; -1 on the known ones."""
        places = np.add.outer(np.arange(self.header_symbols), np.arange(len(self.bins)))
        carries = places % _PILOT_SPACINGS[self.version] != 0
        slots = np.full(carries.shape, -1)
        slots[carries] = np.arange(carries.sum()) * _SLOT_STRIDE % _CODED_BITS[self.version]
        return slots

    def for_kernels(self) -> _kernels.HeadFormat:
        return _kernels.HeadFormat(
            self.version, self.carriers, self.bins[0], self.steps, self.slots
        )
