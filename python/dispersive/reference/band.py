"""The banded model y = H s + n with dense matrices."""

import numpy as np

from ..design.band import BandModel
from ..design.resolved import Setup
from .soft import frame_layout

Outputs = tuple[np.ndarray, np.ndarray]

RELATIVE_LOADING = 1e-6
"""What the kernels add to a covariance's diagonal, as a share of it, to survive float32."""
LEAST_VARIANCE = 1e-30


def noise_covariance(model: BandModel, noise: float) -> np.ndarray:
    """(N, N) Cov(n), the interference from outside the band included."""
    k = np.arange(model.carriers)
    covariance = np.zeros((len(k), len(k)), complex)
    for d, colour in enumerate(model.colour):
        covariance[(k + d) % len(k), k] = noise * colour
        covariance[k, (k + d) % len(k)] = noise * np.conj(colour)
    return covariance + (model.leakage + LEAST_VARIANCE) * np.eye(len(k))


def equalize(
    y: np.ndarray,
    matrix: np.ndarray,
    covariance: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """H^H A^-1 (y - H m) and t = diag(H^H A^-1 H), for A = H diag(variance) H^H + covariance."""
    a = (matrix * variance) @ matrix.conj().T + covariance
    filters = np.linalg.solve(a + RELATIVE_LOADING * np.diag(a.diagonal()), matrix).conj().T
    return filters @ (y - matrix @ mean), np.einsum("ik,ki->i", filters, matrix).real


def on_data(setup: Setup, llr: np.ndarray, estimates: np.ndarray) -> Outputs:
    """A detector's outputs: 0 on cells without data."""
    is_data, _ = frame_layout(setup, len(llr))
    return llr * is_data[:, None], estimates * is_data


def quotient(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """0 where the channel is dead."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
