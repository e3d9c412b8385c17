"""Soft mapping both ways, by enumeration. LLRs are (..., bits, cells)."""

import numpy as np

from ..design.resolved import Air

LLR_LIMIT = 60.0


def label_bits(points: np.ndarray) -> np.ndarray:
    """(points, bits) of 0 and 1."""
    return np.arange(len(points))[:, None] >> np.arange(len(points).bit_length() - 1) & 1


def _log_prior(points: np.ndarray, llr: np.ndarray) -> np.ndarray:
    """(..., cells, points), up to a constant."""
    return -np.einsum("pb,...bk->...kp", label_bits(points), np.asarray(llr, float))


def moments(points: np.ndarray, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E[s] and Var[s], each (..., cells)."""
    log_prior = _log_prior(points, llr)
    probability = np.exp(log_prior - np.logaddexp.reduce(log_prior, axis=-1, keepdims=True))
    mean = probability @ points
    return mean, (probability * abs(points - mean[..., None]) ** 2).sum(axis=-1)


def demap(
    points: np.ndarray, weighted: np.ndarray, precision: np.ndarray, prior: np.ndarray | None
) -> np.ndarray:
    """Extrinsic LLRs for the likelihood exp(2 Re(conj(s) weighted) - precision |s|^2)."""
    metric = (
        2 * (weighted[..., None] * points.conj()).real - precision[..., None] * abs(points) ** 2
    )
    known = 0.0 if prior is None else np.clip(prior, -LLR_LIMIT, LLR_LIMIT)
    if prior is not None:
        metric = metric + _log_prior(points, np.asarray(known))
    posterior = [
        np.logaddexp.reduce(metric[..., bit == 0], axis=-1)
        - np.logaddexp.reduce(metric[..., bit == 1], axis=-1)
        for bit in label_bits(points).T
    ]
    return np.clip(np.stack(posterior, axis=-2) - known, -LLR_LIMIT, LLR_LIMIT)


def frame_layout(air: Air, symbols: int) -> tuple[np.ndarray, np.ndarray]:
    """is_data and pilots, each (symbols, cells), for whole frames one after another."""
    rows = np.resize(air.layout.rows_of(air.symbols), symbols)
    return air.layout.is_data[rows], air.layout.pilots[rows]


def cell_moments(air: Air, symbols: int, llr: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """moments() on the link's layout: pilots and nulls have their value and variance 0."""
    is_data, pilots = frame_layout(air, symbols)
    mean, variance = (0.0, 1.0) if llr is None else moments(air.points, llr)
    return np.where(is_data, mean, pilots), np.where(is_data, variance, 0.0)


def cell_llrs(
    air: Air, estimates: np.ndarray, variance: np.ndarray, prior: np.ndarray | None = None
) -> np.ndarray:
    """demap() of unbiased estimates on the link's layout: 0 on cells without data."""
    precision = 1 / np.maximum(variance, 1e-12)
    is_data, _ = frame_layout(air, len(estimates))
    return demap(air.points, estimates * precision, precision, prior) * is_data[:, None]
