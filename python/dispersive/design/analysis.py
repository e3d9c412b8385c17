"""How well a pair of pulses suits a channel: section V of Matz et al. (2007).

Delays are in samples and frequencies in cycles per sample. Powers are those of an observation,
for cells of unit energy.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..channel import Channel
from ..channel.sincs import SINC_HALF_LENGTH
from ..settings import number, whole
from .band import lattice_overlap, power_by_offset, spread
from .pulses import Pulses
from .scattering import TapGroup, fold, mean_delay, shifted, tap_groups

_FLOOR = 1e-15
_LONGEST_FILTER = 2 * SINC_HALF_LENGTH


def ambiguity(pulses: Pulses, delays: ArrayLike, dopplers: ArrayLike) -> np.ndarray:
    """(dopplers, delays) A = sum_n rx[n] conj(tx[n - delay]) exp(-j 2 pi doppler n) / N.

    Delays are whole samples. |A|^2 is the power that such a path gives the wanted cell.
    """
    from scipy import fft

    lags, frequencies = np.ravel(delays).astype(float), np.ravel(dopplers).astype(float)
    if not np.isfinite(np.r_[lags, frequencies]).all() or (lags % 1).any():
        raise ValueError("delays must be whole numbers of samples, and dopplers must be finite")
    size = fft.next_fast_len(len(pulses.rx) + len(pulses.tx))
    spectrum, n = fft.fft(pulses.tx, size).conj(), np.arange(len(pulses.rx))
    overlaps = (lags > -len(pulses.tx)) & (lags < len(pulses.rx))
    result = np.zeros((len(frequencies), len(lags)), complex)
    for row, doppler in zip(result, frequencies, strict=True):
        by_delay = fft.ifft(fft.fft(pulses.rx * np.exp(-2j * np.pi * doppler * n), size) * spectrum)
        row[overlaps] = by_delay[lags[overlaps].astype(int)]
    return result / pulses.carriers


@dataclass(frozen=True)
class Interference:
    """Mean powers: (15) and the two parts of (17)."""

    signal: float
    isi: float
    ici: float

    @property
    def sir_db(self) -> float:
        """Within +-150 dB, where rounding errors take over."""
        floor = _FLOOR * (self.signal + self.isi + self.ici) or _FLOOR
        return 10 * math.log10(max(self.signal, floor) / max(self.isi + self.ici, floor))


def _cross_terms(pulses: Pulses, taps: TapGroup) -> np.ndarray:
    """(32, N) Y: beyond the sum over its taps, a fractional delay's filter carries the power

    Re sum_m Y[m, d] exp(-j 2 pi f m / N) from frequency f to f + d. Its taps are m apart.
    """
    from scipy import fft

    length = len(pulses.rx)
    size = fft.next_fast_len(2 * length)
    spectra = np.zeros((_LONGEST_FILTER, size), complex)
    for row in taps.amplitudes[np.count_nonzero(taps.amplitudes, axis=1) > 1]:
        delays, gains = taps.delays[row != 0], row[row != 0]
        each = np.zeros((_LONGEST_FILTER, length), complex)
        each[delays - delays[0]] = [shifted(pulses.tx, delay, length) for delay in delays]
        each[delays - delays[0]] *= np.outer(gains, pulses.rx.conj())
        if each.any():
            each = fft.fft(each, size)
            conjugate = each.conj()
            for apart in range(1, _LONGEST_FILTER):
                spectra[apart] += np.einsum("lf,lf->f", each[apart:], conjugate[:-apart])
    lags = np.arange(1 - length, length)
    by_lag = fft.ifft(spectra)[:, lags] * taps.correlation(lags)
    folded = np.roll(fold(by_lag, pulses.carriers), lags[0], axis=1)
    return 2 * fft.fft(folded) / pulses.carriers**2


def _powers_between(pulses: Pulses, channel: Channel, used: np.ndarray) -> np.ndarray:
    """(2, N) by distance d, from used carriers to used ones: in one symbol, and in the others."""
    carriers, period, marks = pulses.carriers, pulses.period, np.fft.ifftshift(used)
    turns = np.outer(np.arange(_LONGEST_FILTER), np.arange(carriers)) / carriers
    # weights[m, d] is the mean over the used f of marks[f + d] exp(-j 2 pi f m / N).
    turned = np.fft.fft(marks * np.exp(2j * np.pi * turns))
    weights = np.fft.ifft(np.fft.fft(marks) * turned.conj()) / marks.sum()
    powers = np.zeros((2, carriers))
    symbols = range(-(len(pulses.tx) + channel.taps) // period + 1, len(pulses.rx) // period + 1)
    for group, symbol in product(tap_groups(channel), symbols):
        taps = replace(group, delays=group.delays + symbol * period)
        terms = _cross_terms(pulses, taps)
        terms[0] = power_by_offset(pulses, taps)
        powers[int(symbol != 0)] += (terms * weights).sum(axis=0).real
    return np.maximum(powers, 0)


def interference(
    pulses: Pulses, channel: Channel, radius: int = 0, active: ArrayLike | None = None
) -> Interference:
    """The exact mean powers through the modem and the emulator.

    ICI from within `radius` carriers is left out. `active` (N) marks the carriers in use, as
    Link.active_carriers does. That matters with fractional delays, which harm the edges most.
    """
    carriers = pulses.carriers
    radius = whole(0, (carriers - 1) // 2)("radius", radius)
    used = np.ones(carriers, bool) if active is None else np.asarray(active, bool)
    if used.shape != (carriers,) or not used.any():
        raise ValueError(f"active must hold {carriers} flags, not all false")
    if used.all() and carriers >= _LONGEST_FILTER:
        powers = spread(pulses, channel)
        return Interference(float(powers.carriers[0]), powers.other_symbols, powers.outside(radius))
    own, others = _powers_between(pulses, channel, used)
    ici = own[radius + 1 : carriers - radius].sum()
    return Interference(float(own[0]), float(others.sum()), float(ici))


def _mean_square_doppler(channel: Channel) -> float:
    """From the curvature of the time correlation."""
    if channel.max_doppler == 0:
        return 0.0
    lag = 1e-4 / channel.max_doppler
    return max(float(1 - channel.correlation([lag]).sum().real), 0) / (2 * (np.pi * lag) ** 2)


@dataclass(frozen=True)
class Approximation:
    """(19): interference over the wanted power without dispersion is about eta1 + eta2."""

    eta1: float
    """From the pulses' joint duration and bandwidth."""
    eta2: float
    """From their not being orthogonal."""
    eta1_bound: float
    eta2_bound: float
    """The bounds need only the channel's extent in delay and Doppler."""


def approximate_interference(pulses: Pulses, channel: Channel) -> Approximation:
    """For real, even pulses centred on the mean delay, and a channel of small spread.

    The paper's 2 pi^2 in (18) and eta1 expands A; |A|^2 needs 4 pi^2, as its CP-OFDM case shows.
    """
    centre, length = round(mean_delay(channel)), len(pulses.rx) + 2
    tx, rx = shifted(pulses.tx, centre + 1, length), shifted(pulses.rx, 1, length)
    gain = np.vdot(rx, tx)
    if gain == 0:
        raise ValueError("the pulses must overlap at the channel's mean delay")
    weights, n = (rx.conj() * tx / gain).real, np.arange(length)
    duration = 4 * np.pi**2 * weights @ (n - weights @ n) ** 2
    bandwidth = (np.vdot(np.diff(rx), np.diff(tx)) / gain).real

    delays = np.flatnonzero(channel.tap_powers)
    overlap = lattice_overlap(pulses) / abs(gain / pulses.carriers) ** 2
    lags = pulses.carriers * np.arange(len(overlap))
    by_tap = (channel.filters**2).T @ channel.correlation(lags)
    total = np.sum(by_tap.T * overlap[:, np.arange(channel.taps) % pulses.period]).real
    dopplers = np.linspace(-1, 1, 129) * min(channel.max_doppler, 0.5 / pulses.carriers)
    span = np.arange(delays[0], delays[-1] + 1) % pulses.period
    worst = (np.exp(2j * np.pi * np.outer(dopplers, lags)) @ overlap[:, span]).real.max()

    squares = (delays - centre) ** 2
    delay_spread = channel.tap_powers[delays] @ squares
    return Approximation(
        float(delay_spread * bandwidth + _mean_square_doppler(channel) * duration),
        float(total - 1),
        float(squares.max() * max(bandwidth, 0) + channel.max_doppler**2 * max(duration, 0)),
        float(worst - 1),
    )


def matched_lattice(channel: Channel, tf: float = 1.125) -> tuple[int, int]:
    """(carriers, period) by the rule T / F = RMS delay spread / RMS Doppler, with T F near tf."""
    tf = number(1, 2)("tf", tf)
    delays = channel.delays - channel.powers @ channel.delays
    delay_spread, doppler_spread = channel.powers @ delays**2, _mean_square_doppler(channel)
    if delay_spread < 1e-12 or doppler_spread == 0:
        raise ValueError("channel must spread in both delay and Doppler for the T / F rule")
    carriers = max(2, round((delay_spread / doppler_spread) ** 0.25 / math.sqrt(tf)))
    return carriers, math.ceil(round(tf * carriers, 9))


def papr_db(pulses: Pulses, probability: float = 1e-3) -> float:
    """The power over the mean that this share of samples exceeds, for many carriers.

    Sample n is then Gaussian, with variance sum_i |tx[n - iP]|^2.
    """
    from scipy.optimize import brentq

    probability = number(1e-12, 0.1)("probability", probability)
    variances = fold(abs(pulses.tx) ** 2, pulses.period)
    variances = np.maximum(variances / variances.mean(), _FLOOR)
    highest = -2 * variances.max() * math.log(probability)
    level = brentq(lambda x: np.exp(-x / variances).mean() - probability, 0, highest)
    return 10 * math.log10(max(level, _FLOOR))
