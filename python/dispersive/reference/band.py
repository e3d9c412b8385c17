"""The banded model y = H s + n with dense matrices."""

from collections.abc import Iterator

import numpy as np

from ..design.band import BandModel
from ..design.resolved import Setup
from .antennas import with_antenna_axis
from .modem import matrix_of
from .soft import frame_layout

Outputs = tuple[np.ndarray, np.ndarray]

RELATIVE_LOADING = 1e-6
"""What the kernels add to a covariance's diagonal, as a share of it, to survive float32."""
JOINT_LOADING = 2e-5
"""With several antennas, rows whose SNR is well above _QUIET_SNR get this much more."""
_QUIET_SNR = 1e3
LEAST_VARIANCE = 1e-30


def noise_covariance(model: BandModel, noise: float) -> np.ndarray:
    """(N, N) Cov(n), the interference from outside the band included."""
    k = np.arange(model.carriers)
    covariance = np.zeros((len(k), len(k)), complex)
    for d, colour in enumerate(model.colour):
        covariance[(k + d) % len(k), k] = noise * colour
        covariance[k, (k + d) % len(k)] = noise * np.conj(colour)
    return covariance + (model.leakage + LEAST_VARIANCE) * np.eye(len(k))


def joint_models(
    setup: Setup,
    rows: np.ndarray,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    carrier_noise: np.ndarray | None,
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]]:
    """Each symbol's y, H and Cov(n), with the given rows of one antenna below another's.

    With several antennas also each row's noise power without the carrier's own; else None.
    """
    from scipy.linalg import block_diag

    y, bands, noise, extra = with_antenna_axis(y, bands, noise, carrier_noise)
    for i in range(len(y)):
        each = [noise_covariance(setup.band, float(n))[np.ix_(rows, rows)] for n in noise[i]]
        yield (
            y[i][:, rows].ravel(),
            np.vstack([matrix_of(band)[rows] for band in bands[i]]),
            block_diag(*each) + np.diag(extra[i][:, rows].ravel()),
            np.concatenate([own.diagonal().real for own in each]) if len(each) > 1 else None,
        )


def equalize(
    y: np.ndarray,
    matrix: np.ndarray,
    covariance: np.ndarray,
    joint_noise: np.ndarray | None,
    mean: np.ndarray,
    variance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """H^H A^-1 (y - H m) and t = diag(H^H A^-1 H), for A = H diag(variance) H^H + covariance."""
    a = (matrix * variance) @ matrix.conj().T + covariance
    power = a.diagonal().real
    quiet = 0 if joint_noise is None else power / (power + _QUIET_SNR * joint_noise)
    filters = (
        np.linalg.solve(a + np.diag(power * (RELATIVE_LOADING + JOINT_LOADING * quiet)), matrix)
        .conj()
        .T
    )
    return filters @ (y - matrix @ mean), np.einsum("ik,ki->i", filters, matrix).real


def on_data(setup: Setup, llr: np.ndarray, estimates: np.ndarray) -> Outputs:
    """A detector's outputs: 0 on cells without data."""
    is_data, _ = frame_layout(setup, len(llr))
    return llr * is_data[:, None], estimates * is_data


def quotient(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """0 where the channel is dead."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
