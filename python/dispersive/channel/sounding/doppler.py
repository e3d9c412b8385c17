"""The taps' Doppler spectra, and the lowest rate of snapshots that holds them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...io.rows import Rows, page_rows, spooled
from .tones import SNAPSHOTS_PER_PERIOD

_BINS = 256
_DECIMATION, _HALF_LENGTH, _KAISER_BETA = 2, 8, 7.0
_KEPT_SHARE, _EDGE_SHARE = 0.9995, 0.99
_TAPER_BINS = 0.7
"""By about this much the Hann taper widens a spectrum's edge."""


@dataclass(frozen=True, eq=False)
class Scattering:
    """Frequencies are in cycles for each snapshot."""

    power: np.ndarray
    """(frequencies, taps)"""
    spectrum: np.ndarray
    """(frequencies) the sum over the taps, without the noise."""

    @property
    def frequencies(self) -> np.ndarray:
        return (np.arange(len(self.power)) - len(self.power) // 2) / len(self.power)

    def edge(self, share: float) -> float:
        """The frequency within plus and minus which this share of the power lies."""
        order = np.argsort(abs(self.frequencies))
        within = np.cumsum(self.spectrum[order])
        return float(abs(self.frequencies[order[np.searchsorted(within, share * within[-1])]]))

    @property
    def highest(self) -> float:
        """No less than can be resolved."""
        bins = len(self.power)
        return max(self.edge(_EDGE_SHARE) * bins - _TAPER_BINS, 0.5) / bins

    @property
    def spread(self) -> float:
        """Rms, without the taper's own."""
        variance = float(np.cov(self.frequencies, aweights=self.spectrum, ddof=0))
        return float(np.sqrt(max(variance - 1 / (3 * len(self.power) ** 2), 0)))


def _scattering(taps: Rows, noise: np.ndarray) -> Scattering:
    """Welch's estimate. noise (taps) is the variance that white noise of its density would have."""
    bins = min(_BINS, len(taps))
    taper = np.hanning(bins + 1)[:-1, None]
    count = -(-2 * (len(taps) - bins) // bins) + 1
    power = np.zeros((bins, taps.shape[1]))
    for first in np.linspace(0, len(taps) - bins, count).astype(int):
        power += abs(np.fft.fft(taps[first : first + bins] * taper, axis=0)) ** 2
    power = np.fft.fftshift(power, axes=0) / (count * bins * np.sum(taper**2))
    floor = noise / bins
    is_signal = power > floor * (1 + 5 / np.sqrt(count) + 8 / count)
    spectrum = np.sum((power - floor) * is_signal if is_signal.any() else power, axis=1)
    return Scattering(power, spectrum)


def _decimated(taps: Rows) -> Iterator[np.ndarray]:
    lags = np.arange(-_HALF_LENGTH, _HALF_LENGTH + 1)
    weights = np.sinc(lags / _DECIMATION) * np.kaiser(len(lags), _KAISER_BETA)
    step = _DECIMATION * max(page_rows(taps), 4 * _HALF_LENGTH)
    for first in range(0, len(taps), step):
        low, high = first - _HALF_LENGTH, min(first + step, len(taps)) + _HALF_LENGTH
        missing = (max(-low, 0), max(high - len(taps), 0))
        rows = np.pad(taps[max(low, 0) : high], (missing, (0, 0)), "reflect", reflect_type="odd")
        windows = np.lib.stride_tricks.sliding_window_view(rows, len(lags), axis=0)
        yield windows[::_DECIMATION] @ (weights / weights.sum())


def slowed(taps: Rows, noise: np.ndarray) -> tuple[Rows, int, Scattering]:
    """The taps at a rate that is lower by the returned factor, and their scattering function.

    That drops noise, shortens the file and resolves a Doppler far below the probe's limit.
    """
    factor = 1
    while True:
        scattering = _scattering(taps, noise * SNAPSHOTS_PER_PERIOD / factor)
        if len(taps) <= _BINS or scattering.edge(_KEPT_SHARE) > 0.15 / _DECIMATION:
            return taps, factor, scattering
        taps, factor = spooled(_decimated(taps)), factor * _DECIMATION
