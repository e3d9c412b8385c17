"""One tap, linear MMSE and the block turbo equalizers. Numbers refer to Fang (2010)."""

import numpy as np

from ..design.resolved import Setup
from . import soft
from .band import (
    LEAST_VARIANCE,
    RELATIVE_LOADING,
    Outputs,
    equalize,
    noise_covariance,
    on_data,
    quotient,
)
from .modem import matrix_of


def one_tap(
    setup: Setup,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    model = setup.band
    h = bands[:, model.radius].astype(complex)
    disturbance = noise[:, None] * model.colour[0].real + model.leakage + LEAST_VARIANCE
    for d in range(-model.radius, model.radius + 1):
        if d:
            disturbance = disturbance + np.roll(abs(bands[:, model.radius + d]) ** 2, d, axis=1)
    llr = soft.demap(setup.points, h.conj() * y / disturbance, abs(h) ** 2 / disturbance, prior)
    return on_data(setup, llr, quotient(h.conj() * y, abs(h) ** 2))


def observed_rows(setup: Setup) -> np.ndarray:
    """With enough guard carriers for a plain band, the rows that the others reach; else all."""
    sent = np.flatnonzero((setup.layout.is_data | (setup.layout.pilots != 0)).any(axis=0))
    radius = setup.band.radius
    if setup.carriers - (sent[-1] + 1 - sent[0]) < 4 * radius:
        return np.arange(setup.carriers)
    return np.arange(sent[0] - radius, sent[-1] + radius + 1) % setup.carriers


def block_turbo(
    setup: Setup,
    variant: str,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    m, v = soft.cell_moments(setup, len(y), prior)
    rows = observed_rows(setup)
    matched, t = np.zeros(y.shape, complex), np.zeros(y.shape)
    for i, band in enumerate(bands):
        covariance = noise_covariance(setup.band, noise[i])[np.ix_(rows, rows)]
        matched[i], t[i] = equalize(y[i, rows], matrix_of(band)[rows], covariance, m[i], v[i])
    unexplained = np.maximum(1 - v * t, RELATIVE_LOADING)
    estimates = {
        "I": m + v * matched,  # (3.10)
        "II": (matched + t * m) / (unexplained + t),  # (3.22)
        "III": quotient(matched + t * m, t),  # (3.28)
    }
    llr = soft.demap(
        setup.points, (matched + t * m) / unexplained, t / unexplained, prior
    )  # (3.31)
    return on_data(setup, llr, estimates[variant])


def lmmse(
    setup: Setup,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    return block_turbo(setup, "III", y, bands, noise)
