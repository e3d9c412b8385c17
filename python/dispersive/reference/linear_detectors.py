"""One tap, linear MMSE and the block turbo equalizers. Numbers refer to Fang (2010)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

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

if TYPE_CHECKING:
    from ..link import Link


def one_tap(
    link: Link, y: np.ndarray, bands: np.ndarray, noise: np.ndarray, prior: np.ndarray | None = None
) -> Outputs:
    model = link.band
    h = bands[:, model.radius].astype(complex)
    disturbance = noise[:, None] * model.colour[0].real + model.leakage + LEAST_VARIANCE
    for d in range(-model.radius, model.radius + 1):
        if d:
            disturbance = disturbance + np.roll(abs(bands[:, model.radius + d]) ** 2, d, axis=1)
    llr = soft.demap(link.points, h.conj() * y / disturbance, abs(h) ** 2 / disturbance, prior)
    return on_data(link, llr, quotient(h.conj() * y, abs(h) ** 2))


def observed_rows(link: Link) -> np.ndarray:
    """With enough guard carriers for a plain band, the rows that the others reach; else all."""
    sent = np.flatnonzero((link.layout.is_data | (link.layout.pilots != 0)).any(axis=0))
    radius = link.band.radius
    if link.carriers - (sent[-1] + 1 - sent[0]) < 4 * radius:
        return np.arange(link.carriers)
    return np.arange(sent[0] - radius, sent[-1] + radius + 1) % link.carriers


def block_turbo(
    link: Link,
    variant: str,
    y: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    m, v = soft.cell_moments(link, len(y), prior)
    rows = observed_rows(link)
    matched, t = np.zeros(y.shape, complex), np.zeros(y.shape)
    for i, band in enumerate(bands):
        covariance = noise_covariance(link.band, noise[i])[np.ix_(rows, rows)]
        matched[i], t[i] = equalize(y[i, rows], matrix_of(band)[rows], covariance, m[i], v[i])
    unexplained = np.maximum(1 - v * t, RELATIVE_LOADING)
    estimates = {
        "I": m + v * matched,  # (3.10)
        "II": (matched + t * m) / (unexplained + t),  # (3.22)
        "III": quotient(matched + t * m, t),  # (3.28)
    }
    llr = soft.demap(link.points, (matched + t * m) / unexplained, t / unexplained, prior)  # (3.31)
    return on_data(link, llr, estimates[variant])


def lmmse(
    link: Link, y: np.ndarray, bands: np.ndarray, noise: np.ndarray, prior: np.ndarray | None = None
) -> Outputs:
    return block_turbo(link, "III", y, bands, noise)
