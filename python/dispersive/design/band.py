"""What a pair of pulses leaves in, and outside, the band of the channel matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _kernels
from ..channel import Channel
from ..waveforms import Pulses


@dataclass(frozen=True, eq=False)
class Spread:
    """Where a unit-energy cell's power arrives, averaged over the carriers."""

    carriers: np.ndarray
    """(N) mean power d carriers above it in its own symbol, indexed by d mod N."""
    other_symbols: float

    def outside(self, radius: int) -> float:
        """Power in its own symbol, further away than the radius."""
        return float(self.carriers[radius + 1 : len(self.carriers) - radius].sum())


def spread(pulses: Pulses, channel: Channel) -> Spread:
    """power[d] = sum_l sum_lag R_l[lag] (v * v)[lag] exp(-j 2 pi d lag / N) / N^2.

    v[n] = conj(rx[n]) tx[n - l + sP] for tap l and symbol offset s, and * is autocorrelation.
    """
    carriers, period, length = pulses.carriers, pulses.period, len(pulses.rx)
    lags = np.fft.ifftshift(np.arange(-length, length))
    taps = np.flatnonzero(channel.tap_powers)
    tap_correlation = (channel.filters[:, taps] ** 2).T @ channel.correlation(lags)
    padded_tx = np.r_[pulses.tx, 0]

    own, others = np.zeros(carriers), 0.0
    for offset in range(-(length // period), (len(pulses.tx) + channel.taps) // period + 1):
        at = np.arange(length) - taps[:, None] + offset * period
        product = pulses.rx.conj() * padded_tx[np.where((at >= 0) & (at < len(pulses.tx)), at, -1)]
        if not product.any():
            continue
        autocorrelation = np.fft.ifft(abs(np.fft.fft(product, 2 * length)) ** 2)
        folded = np.zeros(carriers, complex)
        np.add.at(folded, lags % carriers, (autocorrelation * tap_correlation).sum(axis=0))
        power = np.maximum(np.fft.fft(folded).real, 0) / carriers**2
        if offset == 0:
            own = power
        else:
            others += power.sum()
    return Spread(own, float(others))


@dataclass(frozen=True, eq=False)
class BandModel:
    """y = H s + n for one symbol, with band[d + radius, k] = H[(k + d) mod N, k] and

    Cov(n)[k + d, k] = noise * colour[d] + leakage * (d == 0)    for 0 <= d <= 2 radius.
    """

    carriers: int
    radius: int
    colour: np.ndarray
    leakage: float

    def for_kernels(self) -> Any:
        return _kernels.BandModel(self.carriers, self.colour, self.leakage)


def _noise_colour(pulses: Pulses, radius: int) -> np.ndarray:
    carriers = pulses.carriers
    folded = np.zeros(carriers)
    np.add.at(folded, (np.arange(len(pulses.rx)) - pulses.origin) % carriers, abs(pulses.rx) ** 2)
    full = np.fft.fft(folded) / carriers
    distance = np.minimum(np.arange(carriers), carriers - np.arange(carriers))
    colour = full[: 2 * radius + 1].copy()
    # Cutting the covariance to a band can leave it indefinite, which this loading mends.
    colour[0] += max(0, -carriers * np.fft.ifft(full * (distance <= 2 * radius)).real.min())
    return colour


def band_model(pulses: Pulses, channel: Channel, radius: int) -> BandModel:
    powers = spread(pulses, channel)
    leakage = powers.outside(radius) + powers.other_symbols
    return BandModel(pulses.carriers, radius, _noise_colour(pulses, radius), leakage)
