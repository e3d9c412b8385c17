"""What the standard fixes, and what a user of it chooses."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ... import _kernels
from ...design.constellations import POINTS
from ...design.front_end import Band
from ...link.description import MAX_ANTENNAS
from ...settings import Settings, choice, number, setting, whole
from ..ends import AMPLITUDE

CARRIERS, GUARD, PERIOD = 64, 16, 80
FREQUENCIES = np.arange(CARRIERS) - CARRIERS // 2
IS_USED = (FREQUENCIES != 0) & (abs(FREQUENCIES) <= 26)
IS_DATA = IS_USED & ~np.isin(abs(FREQUENCIES), (7, 21))
BAND = Band(CARRIERS, -26, 26, spare=2)
MAX_FRAME = 4091
"""Bytes, without the FCS."""
MOST_SYMBOLS = 1369
"""Of the longest frame, with its long training and SIGNAL."""
BANDWIDTHS = (5e6, 10e6, 20e6)
RATES = (
    "bpsk-1/2",
    "bpsk-3/4",
    "qpsk-1/2",
    "qpsk-3/4",
    "16qam-1/2",
    "16qam-3/4",
    "64qam-2/3",
    "64qam-3/4",
)
"""In the order of the kernels' schemes."""


def points_of(mcs: str) -> np.ndarray:
    return POINTS[mcs.split("-")[0]]


def bits_of(mcs: str) -> float:
    """Of information in a data cell."""
    return float((len(points_of(mcs)).bit_length() - 1) * Fraction(mcs.split("-")[1]))


def _bandwidth(name: str, value: Any) -> float:
    if (hertz := number()(name, value)) not in BANDWIDTHS:
        raise ValueError(f"{name} must be 5e6, 10e6 or 20e6 (Hz), not {value!r}")
    return float(hertz)


@dataclass(frozen=True)
class Wifi(Settings):
    """The OFDM of IEEE 802.11a and g (20 MHz) and p (10 MHz). `Receiver` takes it for a link."""

    bandwidth: float = setting(20e6, _bandwidth)
    """In Hz, which is also the sample rate."""
    rx_antennas: int = setting(1, whole(1, MAX_ANTENNAS))
    estimator: str = setting("tracker", choice("tracker", "preamble"))
    """With "preamble" the long training alone gives the channel, and the pilots its phase."""
    iterations: int = setting(3, whole(1, 20))
    """Of tracker and decoder, at most, for each channel model that a failing frame is tried on."""
    clock_ppm: float = setting(0.0, number(0, 3000))
    """The largest sample-clock error to take out. The standard's own 40 ppm need none."""

    @property
    def sample_rate(self) -> float:
        return self.bandwidth

    def bit_rate(self, mcs: str) -> float:
        return bits_of(mcs) * int(IS_DATA.sum()) * self.bandwidth / PERIOD

    @staticmethod
    def transmitter(amplitude: float = AMPLITUDE) -> _kernels.WifiTransmitter:
        """(MAC frame without FCS, sequence=0, mcs="bpsk-1/2") -> samples with that rms.

        The sequence sets the scrambler's state. The samples are the same at every bandwidth.
        """
        rms = number(0, 1, above=True)("amplitude", amplitude)
        return _kernels.WifiTransmitter([points_of(mcs) for mcs in RATES], rms)
