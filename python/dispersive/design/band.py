"""What a pair of pulses leaves in, and outside, the band of the channel matrix."""

from dataclasses import dataclass

import numpy as np
from numpy import fft

from .. import _kernels
from ..channel import Channel
from .linalg import fast_length
from .pulses import Pulses
from .scattering import TapGroup, distinct_segments, fold, lag_products, shifted, tap_groups

_CHUNK_VALUES = 1 << 18
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Spread:
    """Where a unit-energy cell's power arrives, averaged over the carriers."""

    carriers: np.ndarray
    """(N) mean power d carriers above it in its own symbol, indexed by d mod N."""
    other_symbols: float

    def outside(self, radius: int) -> float:
        """Power in its own symbol, further away than the radius."""
        return float(self.carriers[radius + 1 : len(self.carriers) - radius].sum())


def _by_lag_of_rectangle(
    rx: np.ndarray, arrivals: np.ndarray, powers: np.ndarray, length: int
) -> np.ndarray:
    """For tx = 1 over that length, with two transforms however many taps there are.

    The taps that reach both n and n + lag have arrived by n, and have not left by n + lag.
    """
    arrived, left = (
        np.bincount(times.clip(0, len(rx)), powers, len(rx) + 1)[:-1].cumsum()
        for times in (arrivals, arrivals + length)
    )
    size = fast_length(2 * len(rx))
    whole, early, late = fft.fft(rx.conj() * [np.ones(len(rx)), arrived, left], size)
    by_lag = fft.ifft(whole * early.conj() - late * whole.conj())[: min(len(rx), length)]
    return by_lag if np.iscomplexobj(rx) else by_lag.real


def _by_lag(pulses: Pulses, taps: TapGroup) -> np.ndarray:
    """sum_l p_l (v * v)[lag] of power_by_offset(), for lags from 0 on."""
    first, last = np.flatnonzero(pulses.rx)[[0, -1]]
    rx, starts = pulses.rx[first : last + 1], taps.delays.max() - taps.delays
    if (pulses.tx == pulses.tx[0]).all():
        powers = taps.powers * abs(pulses.tx[0]) ** 2
        return _by_lag_of_rectangle(rx, taps.delays - first, powers, len(pulses.tx))
    tx = shifted(pulses.tx, taps.delays.max() - first, starts.max() + len(rx))
    starts, merged = distinct_segments(tx, starts, len(rx))
    powers = np.bincount(merged, taps.powers)

    is_real = not (np.iscomplexobj(rx) or np.iscomplexobj(tx))
    forward, backward = (fft.rfft, fft.irfft) if is_real else (fft.fft, fft.ifft)
    size = fast_length(2 * len(rx))
    segments = np.lib.stride_tricks.sliding_window_view(tx, len(rx))
    chunks = np.array_split(np.arange(len(starts)), -(-len(starts) // (_CHUNK_VALUES // size + 1)))
    spectrum = sum(
        powers[chunk] @ abs(forward(rx.conj() * segments[starts[chunk]], size)) ** 2
        for chunk in chunks
    )
    return np.asarray(backward(spectrum, size)[: len(rx)])


def power_by_offset(pulses: Pulses, taps: TapGroup) -> np.ndarray:
    """(N) power[d] = sum_l p_l sum_lag R[lag] (v * v)[lag] exp(-j 2 pi d lag / N) / N^2.

    v[n] = conj(rx[n]) tx[n - l] for the tap at delay l, and * is autocorrelation.
    """
    by_lag = _by_lag(pulses, taps)
    by_lag = by_lag * taps.correlation(np.arange(len(by_lag)))
    by_lag[0] /= 2
    return np.maximum(2 * fft.fft(fold(by_lag, pulses.carriers)).real, 0) / pulses.carriers**2


def lattice_overlap(pulses: Pulses) -> np.ndarray:
    """(J, P): a tap at delay l gives all cells the power Re sum_j R[jN] overlap[j, l mod P]."""
    count = -(-min(len(pulses.tx), len(pulses.rx)) // pulses.carriers)
    tx, rx = (
        np.fft.fft(lag_products(pulse, pulses.carriers, count, pulses.period))
        for pulse in (pulses.tx, pulses.rx)
    )
    overlap = np.fft.ifft(rx * tx.conj()).conj() / pulses.carriers
    overlap[1:] *= 2
    return overlap


def spread(pulses: Pulses, channel: Channel) -> Spread:
    carriers, overlap = pulses.carriers, lattice_overlap(pulses)
    own, total = np.zeros(carriers), 0.0
    for taps in tap_groups(channel):
        own += power_by_offset(pulses, taps)
        fading = taps.correlation(carriers * np.arange(len(overlap)))
        total += (fading @ overlap[:, taps.delays % pulses.period] @ taps.powers).real
    others = float(total - own.sum())
    return Spread(own, others if others > _ROUNDING * total else 0.0)


@dataclass(frozen=True, eq=False)
class BandModel:
    """y = H s + n for one symbol, with band[d + radius, k] = H[(k + d) mod N, k] and

    Cov(n)[k + d, k] = noise * colour[d] + leakage * (d == 0)    for 0 <= d <= 2 radius.
    """

    carriers: int
    radius: int
    colour: np.ndarray
    leakage: float

    def for_kernels(self) -> _kernels.BandModel:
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
