"""IMLE and the serial iterative equalizer. Numbers refer to Das and Schniter (2004)."""

import numpy as np

from ..design.resolved import Setup
from . import soft
from .band import RELATIVE_LOADING, Outputs, noise_covariance, on_data, quotient
from .modem import matrix_of

LEAST_DOUBT = 1e-4
"""A floor under a detected carrier's variance, against error propagation at high SNR."""


def serial_detector(
    setup: Setup,
    sweeps: int,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    count, carriers = y.shape
    is_data, _ = soft.frame_layout(setup, count)
    mean, variance = soft.cell_moments(setup, count, prior)
    llr, estimates = np.zeros((count, setup.bits_per_cell, carriers)), np.zeros(y.shape, complex)
    prior = np.zeros(llr.shape) if prior is None else prior
    matrices = np.array([matrix_of(band) for band in bands])
    noises = np.array([noise_covariance(setup.band, value) for value in noise])

    for k in list(range(carriers)) * sweeps:
        rows = (k + np.arange(-setup.band.radius, setup.band.radius + 1)) % carriers
        local, others = matrices[:, rows], np.arange(carriers) != k
        cancelled = y[:, rows] - np.einsum("sak,sk->sa", local, mean * others)  # (18)
        spread = local * (variance * others)[:, None]
        covariance = spread @ local.conj().swapaxes(1, 2) + noises[:, rows][:, :, rows]  # (21)
        covariance *= 1 + RELATIVE_LOADING * np.eye(len(rows))
        filters = np.linalg.solve(covariance, local[..., [k]]).conj()
        weighted = np.einsum("sak,sa->sk", filters, cancelled)
        precision = np.einsum("sak,sa->sk", filters, local[..., k]).real

        llr[..., [k]] = soft.demap(setup.points, weighted, precision, prior[..., [k]])
        estimates[:, [k]] = quotient(weighted, precision)
        new_mean, new_variance = soft.moments(setup.points, prior[..., [k]] + llr[..., [k]])
        data = is_data[:, k]
        mean[data, k] = new_mean[data, 0]
        variance[data, k] = np.maximum(new_variance[data, 0], LEAST_DOUBT)
    return on_data(setup, llr, estimates)
