"""Estimation from the pilots alone, diagonalised once so that any noise costs one division."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .expansion import Expansion
from .layout import Layout
from .linalg import eigh, gram
from .spans import Span

_USEFUL_SHARE = 0.02
"""A data carrier is observed if it tells this much, next to the best pilot, about the channel."""
_WEAKEST_MODE = 1e-6
"""Next to the strongest. Single precision would find only its own rounding in weaker ones."""
_MOST_DOUBLE_UNKNOWNS = 100
"""A larger filter is designed in the kernel's own precision, which takes half the time."""


def spread_power(expansion: Expansion, powers: np.ndarray) -> np.ndarray:
    """What cells of these powers (..., N) leave on each observation, on average."""
    return np.maximum(np.fft.ifft(np.fft.fft(powers) * np.fft.fft(expansion.interference)).real, 0)


def pilot_bins(expansion: Expansion, layout: Layout, row: int, active: np.ndarray) -> np.ndarray:
    """The observations of one layout row that are worth using while the data is unknown."""
    pilots, is_data = layout.pilots[row], layout.is_data[row]
    if not pilots.any():
        return np.zeros(0, int)
    worth = spread_power(expansion, abs(pilots) ** 2) / (spread_power(expansion, is_data) + 0.01)
    return np.flatnonzero(active & ~is_data | (worth > _USEFUL_SHARE * worth.max()))


@dataclass(frozen=True, eq=False)
class PilotRow:
    bins: np.ndarray
    weights: np.ndarray
    """(bins) W, the inverse of the power of noise and interference."""
    model: np.ndarray
    """(bins, Q, R) A, the observations for each coefficient."""

    @staticmethod
    def of(
        expansion: Expansion, layout: Layout, row: int, active: np.ndarray, noise: float
    ) -> PilotRow:
        bins, cells = pilot_bins(expansion, layout, row, active), np.flatnonzero(layout.pilots[row])
        weights = 1 / (noise + expansion.floor + spread_power(expansion, layout.is_data[row])[bins])
        sent = (layout.pilots[row, cells] * expansion.responses[:, cells]).T
        offsets = np.subtract.outer(bins, cells) % layout.cells
        model = np.stack([spectrum[offsets] @ sent for spectrum in expansion.spectra], axis=1)
        return PilotRow(bins, weights, model)

    @property
    def matched(self) -> np.ndarray:
        """(bins Q, R) conj(A) W"""
        return (self.model.conj() * self.weights[:, None, None]).reshape(-1, self.model.shape[2])


@dataclass(frozen=True, eq=False)
class PilotFilter:
    """z = V diag(1 / (signal + fixed + slope noise)) V^H A^H W y, with A^H W A V = V diag(signal).

    W is that of the link's SNR, at which fixed + slope noise = 1. At another SNR that sum is the
    power of the disturbance in each mode.
    """

    modes: np.ndarray
    """(rank, Z) the columns of V."""
    signal: np.ndarray
    fixed: np.ndarray
    slope: np.ndarray
    band_powers: np.ndarray
    """(symbols, rank) of each mode."""

    @staticmethod
    def of(span: Span, rows: list[PilotRow], noise: float) -> PilotFilter:
        weights = np.concatenate([row.weights for row in rows])
        model = span.observed([row.model for row in rows])
        is_wide = len(model) < span.unknowns
        # A wide model's modes are products, whose rounding the strongest mode would magnify.
        is_single = not is_wide and span.unknowns > _MOST_DOUBLE_UNKNOWNS
        model = model.astype(np.complex64 if is_single else np.complex128, copy=False)
        model *= np.sqrt(weights).astype(model.real.dtype)[:, None]
        tall = model.conj().T if is_wide else model
        signal, vectors = eigh(gram(tall))
        kept = signal > max(_WEAKEST_MODE * signal.max(initial=0), 1e-12)
        signal, vectors = signal[kept], vectors[:, kept]
        other = tall @ (vectors / np.sqrt(signal))
        observed, modes = (vectors, other.T) if is_wide else (other, vectors.T)
        slope = weights @ abs(observed) ** 2
        band_powers = np.zeros((len(rows), 0))
        if len(modes):
            (band_powers,) = span.powers([span.expansion.band], modes)
        return PilotFilter(modes, signal, np.maximum(1 - slope * noise, 0), slope, band_powers)

    @staticmethod
    def cost(span: Span, observations: int) -> int:
        """Of making one, roughly, in complex multiplications."""
        rank = min(span.unknowns, observations)
        own = 2 * span.unknowns * observations * rank + 4 * rank**3
        if span.mixing is None:
            return own
        # Each unknown then reaches every coefficient.
        symbols, _, functions = span.time.shape
        reached = math.prod(span.expansion.shape) * (observations + symbols * functions)
        return own + span.unknowns * (reached + rank * len(span.kept))
