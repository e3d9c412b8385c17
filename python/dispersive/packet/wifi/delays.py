"""The power delay profiles that the receiver chooses among, as eigenvectors over the carriers."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ... import _kernels
from .format import CARRIERS, FREQUENCIES, GUARD, IS_USED

_FLAT_SPANS = (1, 3, 5, 8, 11, 14)
"""Samples, in the middle of the guard."""
_TAILS = {20: (3.0, 3.0), 32: (2.0, 6.0)}
"""For profiles that outlast the guard: the first path's delay, and the samples to fall by 1/e."""
_SKIRT = 0.01
"""The power spread over the whole guard besides, for paths that the training finds in a fade."""
_NEGLECTED_POWER = 2e-4


@dataclass(frozen=True, eq=False)
class DelayModel:
    """H = c @ modes, with independent c of these powers. Delays count from the guard's start."""

    span: float
    modes: np.ndarray
    """(count, carriers), orthonormal, with conjugate values on carriers k and -k."""
    powers: np.ndarray

    def for_kernels(self) -> _kernels.WifiDelays:
        return _kernels.WifiDelays(self.span, self.modes, self.powers)


_CYCLES = np.subtract.outer(FREQUENCIES[IS_USED], FREQUENCIES[IS_USED]) / CARRIERS


def _flat(span: float) -> np.ndarray:
    """E[H[k] conj(H[l])] on the used carriers."""
    return np.sinc(_CYCLES * span) * np.exp(-1j * np.pi * _CYCLES * GUARD)


def _tail(start: float, decay: float) -> np.ndarray:
    return np.exp(-2j * np.pi * _CYCLES * start) / (1 + 2j * np.pi * _CYCLES * decay)


def _model(span: float, covariance: np.ndarray) -> DelayModel:
    covariance = (1 - _SKIRT) * covariance + _SKIRT * _flat(GUARD + 2)
    # Reversing the carriers conjugates the covariance, so it is real in this basis.
    unit = np.eye(len(covariance))
    basis = ((1 + 1j) * unit + (1 - 1j) * unit[::-1]) / 2
    values, vectors = np.linalg.eigh((basis.conj().T @ covariance @ basis).real)
    kept = np.flatnonzero(np.cumsum(values) > _NEGLECTED_POWER * values.sum())[::-1]
    modes = np.zeros((len(kept), CARRIERS), complex)
    modes[:, IS_USED] = (basis @ vectors[:, kept]).T
    return DelayModel(span, modes, values[kept])


@cache
def delay_models() -> tuple[DelayModel, ...]:
    """In the order of their spans."""
    flat = [_model(span, _flat(span)) for span in _FLAT_SPANS]
    return (*flat, *(_model(span, _tail(*shape)) for span, shape in _TAILS.items()))
