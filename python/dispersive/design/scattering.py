"""The channel as independent taps, and the received power as a quadratic form in either pulse.

A fractional delay is the emulator's own filter. Its taps fade together, but their cross terms
cancel in the mean over all carriers, so each counts as a tap of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..channel import Channel, Path
from ..channel.description import paths_by_fading
from .linalg import fast_length

_RANK_TOLERANCE = 1e-11
_MAX_RANK = 640
_MAX_FACTOR_SIZE = 1 << 24
_FEW_TAPS = 64
"""Up to here, a shifted pulse for each tap is quicker than transforms."""
LEAST_NOISE = 1e-8
"""Designs assume at least this much noise, which outweighs the error of the factors below."""


@dataclass(frozen=True, eq=False)
class TapGroup:
    """The paths that share one Doppler spectrum, on the taps that they reach."""

    fading: Path
    delays: np.ndarray
    """(taps) in whole samples, the latency included."""
    amplitudes: np.ndarray
    """(paths, taps)"""

    @property
    def powers(self) -> np.ndarray:
        return np.einsum("pl,pl->l", self.amplitudes, self.amplitudes)

    def correlation(self, lags: np.ndarray) -> np.ndarray:
        """Real where the spectrum is even, so that the pulses stay real."""
        values = self.fading.correlation(lags)
        return values if values.imag.any() else values.real


def without_delays(channel: Channel) -> Channel:
    """One path for each Doppler spectrum, in the order of paths_by_fading()."""
    powers, fadings = channel.powers, paths_by_fading(channel).items()
    shares = {fading: powers[paths].sum() for fading, paths in fadings}
    total = sum(shares.values())
    return Channel(tuple(fading.replace(power=share / total) for fading, share in shares.items()))


def tap_groups(channel: Channel) -> list[TapGroup]:
    groups, gains = [], np.sqrt(channel.powers)
    for fading, paths in paths_by_fading(channel).items():
        filters = channel.filters[paths]
        delays = np.flatnonzero(filters.any(axis=0))
        groups.append(TapGroup(fading, delays, gains[paths, None] * filters[:, delays]))
    return groups


def mean_delay(channel: Channel) -> float:
    """In samples, the latency included."""
    return float(channel.powers @ channel.delays) + channel.latency


def fold(values: np.ndarray, size: int) -> np.ndarray:
    """(..., size) the sums of the values whose last indices agree modulo size."""
    folded = np.zeros((*values.shape[:-1], size), values.dtype)
    for start in range(0, values.shape[-1], size):
        part = values[..., start : start + size]
        folded[..., : part.shape[-1]] += part
    return folded


def lag_products(pulse: np.ndarray, step: int, count: int, size: int) -> np.ndarray:
    """(count, size) [j, m] is the sum for n = m mod size of pulse[n] conj(pulse[n - j step])."""
    products = np.zeros((count, size), pulse.dtype)
    for j, lag in enumerate(range(0, min(len(pulse), count * step), step)):
        products[j] = np.roll(fold(pulse[lag:] * pulse[: len(pulse) - lag].conj(), size), lag)
    return products


def shifted(pulse: np.ndarray, by: int, length: int) -> np.ndarray:
    """(length) pulse[n - by], with zeros beyond its ends."""
    result = np.zeros(length, pulse.dtype)
    part = pulse[max(-by, 0) : max(length - by, 0)]
    result[max(by, 0) :][: len(part)] = part
    return result


def distinct_segments(
    pulse: np.ndarray, starts: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fewer starts, and which of them gives the same pulse[start : start + length] as each.

    Those within one constant stretch, such as a cyclic prefix makes, become one.
    """
    stretch = np.r_[0, np.cumsum(pulse[1:] != pulse[:-1])]
    is_constant = stretch[starts] == stretch[starts + length - 1]
    starts = np.where(is_constant, np.searchsorted(stretch, stretch[starts]), starts)
    return np.unique(starts, return_inverse=True)


def to_residues(pulse: np.ndarray, carriers: int) -> np.ndarray:
    """(N, J, 1) with [r, j] = pulse[r + jN]: only samples N apart meet in a sum over carriers."""
    return np.r_[pulse, np.zeros(-len(pulse) % carriers)].reshape(-1, carriers).T[:, :, None]


def from_residues(residues: np.ndarray, length: int) -> np.ndarray:
    return residues[:, :, 0].T.ravel()[:length]


def times(blocks: np.ndarray, pulse: np.ndarray) -> np.ndarray:
    """A matrix that is given by its blocks (N, J, J), one for each residue, times a pulse."""
    return from_residues(blocks @ to_residues(pulse, len(blocks)), len(pulse))


def _toeplitz_factor(column: np.ndarray) -> np.ndarray:
    """(rank, n) with sum_q F[q, n] conj(F[q, m]) = column[n - m], by pivoted Cholesky."""
    size = len(column)
    both_ways = np.r_[column[:0:-1].conj(), column]
    factor = np.empty((min(size, _MAX_RANK, _MAX_FACTOR_SIZE // size), size), column.dtype)
    left = np.full(size, column[0].real)
    for rank in range(len(factor)):
        pivot = int(left.argmax())
        row = both_ways[size - 1 - pivot :][:size] - factor[:rank, pivot].conj() @ factor[:rank]
        factor[rank] = row / np.sqrt(left[pivot])
        left -= abs(factor[rank]) ** 2
        if left.max() <= _RANK_TOLERANCE * column[0].real:
            return factor[: rank + 1].copy()
    raise ValueError(
        f"the channel changes too often within a pulse of {size} samples to design for it;"
        " lower the length, the radius or the Doppler"
    )


def _along_taps(
    rows: np.ndarray, pulse: np.ndarray, delays: np.ndarray, powers: np.ndarray
) -> np.ndarray:
    """sum_l powers[l] <row, v_l> v_l for each row, with v_l[n] = pulse[n - delays[l]]."""
    length, latest = len(pulse), delays.max()
    padded = shifted(pulse, latest, length + np.ptp(delays))
    copies = np.lib.stride_tricks.sliding_window_view(padded, length)[latest - delays]
    return np.asarray((rows @ copies.conj().T * powers) @ copies)


def _along_taps_by_fft(
    rows: np.ndarray, pulse: np.ndarray, delays: np.ndarray, powers: np.ndarray
) -> np.ndarray:
    from scipy import fft

    size = fast_length(len(pulse) + int(abs(delays).max()))
    is_complex = np.result_type(rows, pulse).kind == "c"
    forward, backward = (fft.fft, fft.ifft) if is_complex else (fft.rfft, fft.irfft)
    spectrum = forward(pulse, size)
    ambiguity = backward(forward(rows, size) * spectrum.conj(), size)
    ambiguity *= np.bincount(delays % size, powers, size)
    return np.asarray(backward(forward(ambiguity) * spectrum, size)[:, : len(pulse)])


class PowerForms:
    """A cell's mean received power as x^H M x in one pulse x, for a given other pulse.

    Both pulses have `length` samples, and the receive pulse starts `lag` samples after the
    transmit pulse. `side` names the pulse that x stands for. No matrix is length x length.
    """

    def __init__(
        self, channel: Channel, carriers: int, period: int, length: int, lag: int, side: str
    ) -> None:
        self._carriers, self._period, self._length = carriers, period, length
        self._delays, self._powers, self._correlations = [], [], []
        for group in tap_groups(channel):
            # Seen from the transmit pulse, the channel is its own adjoint.
            correlation = group.correlation(np.arange(length))
            self._correlations.append(correlation if side == "rx" else correlation.conj())
            self._delays.append(group.delays - lag if side == "rx" else lag - group.delays)
            self._powers.append(group.powers)
        self._factors: dict[int, list[np.ndarray]] = {}

        self.dtype = np.result_type(*{correlation.dtype for correlation in self._correlations})
        by_delay = np.zeros((-(-length // carriers), period), self.dtype)
        for delays, powers, column in zip(
            self._delays, self._powers, self._correlations, strict=True
        ):
            by_delay += np.outer(column[::carriers], np.bincount(delays % period, powers, period))
        self._delay_spectra = np.fft.fft(by_delay) / carriers

    def _like(self, values: np.ndarray, *pulses: np.ndarray) -> np.ndarray:
        return values if np.result_type(self.dtype, *pulses).kind == "c" else values.real

    def total(self, other: np.ndarray, noise: float) -> np.ndarray:
        """(N, J, J) the blocks of M for all carriers and symbols, on to_residues(x).

        The noise term is noise |x|^2 |other|^2 / (N P): the variance, for normalised pulses.
        """
        carriers, length, count = self._carriers, self._length, len(self._delay_spectra)
        folded = np.fft.fft(lag_products(other, carriers, count, self._period))
        diagonals = self._like(np.fft.ifft(folded * self._delay_spectra), other)

        blocks = np.zeros((carriers, count, count), diagonals.dtype)
        for j in range(count):
            n = np.arange(j * carriers, min((j + 1) * carriers, length))
            row = diagonals[j::-1, n % self._period].T
            blocks[: len(n), j, : j + 1] = row
            blocks[: len(n), : j + 1, j] = row.conj()
        loading = max(noise, LEAST_NOISE) * np.vdot(other, other).real / (carriers * self._period)
        blocks[:, range(count), range(count)] += loading
        return blocks

    def in_band(self, other: np.ndarray, x: np.ndarray, radius: int = 0) -> np.ndarray:
        """M x for the cell's own symbol, within the radius. Radius 0 gives the wanted signal."""
        if radius not in self._factors:
            offsets = np.zeros(self._carriers)
            offsets[np.arange(-radius, radius + 1)] = 1
            dirichlet = np.resize(np.fft.fft(offsets).real, self._length)
            self._factors[radius] = [_toeplitz_factor(c * dirichlet) for c in self._correlations]
        result: np.ndarray = np.zeros(())
        for delays, powers, factor in zip(
            self._delays, self._powers, self._factors[radius], strict=True
        ):
            along = _along_taps if len(delays) <= _FEW_TAPS else _along_taps_by_fft
            weighted = along(factor.conj() * x, other, delays, powers)
            result = result + np.einsum("qn,qn->n", factor, weighted)
        return result / self._carriers**2
