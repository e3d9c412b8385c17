"""One tap, linear MMSE and the block turbo equalizers. Numbers refer to Fang (2010)."""

import numpy as np

from ..design.resolved import Setup
from . import soft
from .antennas import with_antenna_axis
from .band import (
    LEAST_VARIANCE,
    RELATIVE_LOADING,
    Outputs,
    equalize,
    joint_models,
    on_data,
    quotient,
)


def one_tap(
    setup: Setup,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
    carrier_noise: np.ndarray | None = None,
) -> Outputs:
    model = setup.band
    y, bands, noise, extra = with_antenna_axis(y, bands, noise, carrier_noise)
    h = bands[:, :, model.radius].astype(complex)
    disturbance = noise[..., None].astype(float) * model.colour[0].real + extra
    disturbance += model.leakage + LEAST_VARIANCE
    for d in range(-model.radius, model.radius + 1):
        if d:
            disturbance += np.roll(abs(bands[:, :, model.radius + d]) ** 2, d, axis=-1)
    weighted = (h.conj() * y / disturbance).sum(axis=1)
    precision = (abs(h) ** 2 / disturbance).sum(axis=1)
    llr = soft.demap(setup.points, weighted, precision, prior)
    return on_data(setup, llr, quotient(weighted, precision))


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
    carrier_noise: np.ndarray | None = None,
) -> Outputs:
    m, v = soft.cell_moments(setup, len(y), prior)
    matched, t = np.zeros(m.shape, complex), np.zeros(m.shape)
    models = joint_models(setup, observed_rows(setup), y, bands, noise, carrier_noise)
    for i, model in enumerate(models):
        matched[i], t[i] = equalize(*model, m[i], v[i])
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
    carrier_noise: np.ndarray | None = None,
) -> Outputs:
    return block_turbo(setup, "III", y, bands, noise, None, carrier_noise)
