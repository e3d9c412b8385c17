"""A symbol's whole channel matrix from a few of its diagonals.

Behind a cyclic prefix, column k is the spectrum of the gain g_k[n] that carrier k meets during the
symbol. The band holds 2 radius + 1 bins of it. The gain is smooth, so the linear MMSE prediction
from those bins leaves almost nothing:

    g_k[n] = sum_q functions[q, n] c[q, k],    c = mixing band
"""

from dataclasses import dataclass

import numpy as np

from ..channel import Channel
from . import bases
from .band import spread
from .linalg import principal, square_root
from .pulses import Pulses
from .scattering import without_delays

_EXACT = 1e-9
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Extrapolation:
    mixing: np.ndarray
    """(Q, 2 radius + 1)"""
    functions: np.ndarray
    """(Q, N) orthogonal and of mean power 1, over the samples that the demodulator transforms."""
    missed: float
    """The share of the channel's power that it cannot follow."""
    floor: float
    """That, and what paths outside the prefix leave: it adds to the noise."""

    @property
    def instants(self) -> np.ndarray:
        """(P, Q) the functions at enough evenly spaced times to show how the gain varies."""
        count, carriers = self.functions.shape
        times = count + (count > 1)
        return self.functions[:, (2 * np.arange(times) + 1) * carriers // (2 * times)].T


def tolerance_at(noise: float) -> float:
    """The power that the extrapolation may miss."""
    return float(np.clip(0.02 * noise, _ROUNDING, 1e-4))


def extrapolation(pulses: Pulses, channel: Channel, radius: int, noise: float) -> Extrapolation:
    carriers, flat = pulses.carriers, without_delays(channel)
    exact = bases.basis("kl", flat, carriers, tolerance=_EXACT)
    gains = exact @ square_root(bases.covariance(exact, flat).sum(axis=0))
    gains = np.roll(gains, np.flatnonzero(pulses.rx)[0] - pulses.origin, axis=0)
    seen = np.fft.fft(gains, axis=0)[np.arange(-radius, radius + 1)] / carriers

    # A path outside the prefix loses as much of its own symbol as it brings of another.
    outside = 2 * spread(pulses, channel).other_symbols
    covariance = seen @ seen.conj().T + (_EXACT + outside / carriers) * np.eye(len(seen))
    predictor = gains @ np.linalg.solve(covariance, seen).conj().T
    predicted = predictor @ seen
    powers, vectors = principal(predicted.conj().T @ predicted / carriers, tolerance_at(noise))
    functions = (predicted @ vectors / np.sqrt(powers)).T
    mixing = functions.conj() @ predictor / carriers
    missed = float(np.linalg.norm(gains - functions.T @ mixing @ seen) ** 2 / carriers)
    return Extrapolation(mixing, functions, missed, missed + outside + _ROUNDING)
