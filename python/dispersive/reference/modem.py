"""The modem, and the channel matrix that it sees, straight from the sums in `Pulses`."""

import numpy as np
from numpy.typing import ArrayLike

from ..design.pulses import Pulses
from .antennas import stacked


def pulsed_carriers(pulses: Pulses, pulse: np.ndarray) -> np.ndarray:
    """(len(pulse), N): column k is the pulse on carrier k."""
    frequencies = np.arange(pulses.carriers) - pulses.carriers // 2
    turns = np.outer(np.arange(len(pulse)) - pulses.origin, frequencies) / pulses.carriers
    return pulse[:, None] * np.exp(2j * np.pi * turns) / np.sqrt(pulses.carriers)


def _symbol_starts(pulses: Pulses, samples: int) -> range:
    return range(0, samples - max(len(pulses.rx), pulses.period) + 1, pulses.period)


def channel_matrix(pulses: Pulses, taps: np.ndarray, symbols_back: int = 0) -> np.ndarray:
    """(N, N) from the cells of a symbol to its observations, or to those of a later symbol.

    taps (at least len(rx), L) start at the observed symbol's first sample.
    """
    sent = np.vstack([pulsed_carriers(pulses, pulses.tx), np.zeros(pulses.carriers)])
    n = np.arange(len(pulses.rx))
    received = np.zeros((len(n), pulses.carriers), complex)
    for delay in range(taps.shape[1]):
        at = n - delay + symbols_back * pulses.period
        received += taps[n, delay, None] * sent[np.where((at >= 0) & (at < len(pulses.tx)), at, -1)]
    return pulsed_carriers(pulses, pulses.rx).conj().T @ received


def band_of(matrix: np.ndarray, radius: int) -> np.ndarray:
    """(2 radius + 1, N) with band[d + radius, k] = matrix[(k + d) mod N, k]."""
    k = np.arange(len(matrix))
    return matrix[(k + np.arange(-radius, radius + 1)[:, None]) % len(k), k]


def matrix_of(band: np.ndarray) -> np.ndarray:
    """The inverse of band_of, with zeros outside the band."""
    radius, k = len(band) // 2, np.arange(band.shape[1])
    matrix = np.zeros((len(k), len(k)), complex)
    matrix[(k + np.arange(-radius, radius + 1)[:, None]) % len(k), k] = band
    return matrix


class Modulator:
    def __init__(self, pulses: Pulses) -> None:
        self.period = pulses.period
        self.synthesis = pulsed_carriers(pulses, pulses.tx)
        self.reset()

    def reset(self) -> None:
        self.tail = np.zeros(len(self.synthesis), complex)

    def __call__(self, symbols: np.ndarray) -> np.ndarray:
        count = len(symbols) * self.period
        samples = np.r_[self.tail, np.zeros(count)]
        for i, symbol in enumerate(symbols):
            samples[i * self.period :][: len(self.synthesis)] += self.synthesis @ symbol
        self.tail = samples[count:]
        return samples[:count]


class Demodulator:
    def __init__(self, pulses: Pulses) -> None:
        self.pulses = pulses
        self.analysis = pulsed_carriers(pulses, pulses.rx).conj().T

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        starts = _symbol_starts(self.pulses, len(samples))
        return np.array([self.analysis @ samples[at : at + len(self.pulses.rx)] for at in starts])


class KnownChannel:
    def __init__(self, pulses: Pulses, radius: int, noise: ArrayLike) -> None:
        self.pulses, self.radius, self.noise = pulses, radius, noise

    def set_noise(self, variance: ArrayLike) -> None:
        """One for all antennas, or one for each."""
        self.noise = variance

    def _bands(self, taps: np.ndarray) -> np.ndarray:
        starts = _symbol_starts(self.pulses, len(taps))
        return np.array(
            [band_of(channel_matrix(self.pulses, taps[at:]), self.radius) for at in starts]
        )

    def __call__(self, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bands = stacked([self._bands(own) for own in taps[:, :, 0].swapaxes(0, 1)])
        return bands, np.full(bands.shape[:-2], self.noise)
