"""Correlated antennas, by the Kronecker model: E[h_rt conj(h_su)] = R_rx[r, s] R_tx[t, u]."""

from numbers import Real
from typing import Any

import numpy as np

from ..settings import number

Correlation = float | tuple[tuple[complex, ...], ...]
"""A matrix, or the correlation between the two ends of a linear array."""

LEVELS = {"low": (0, 0), "medium": (0.3, 0.9), "medium-uplink": (0.9, 0.3), "high": (0.9, 0.9)}
"""At the transmitter and the receiver: TS 36.101, B.2.3, and for the uplink TS 36.104, B.5."""
_ROUNDING = 1e-3
"""The standards print four digits, which can leave an eigenvalue just below 0."""


def check_correlation(name: str, value: Any) -> Correlation:
    if isinstance(value, Real):
        return float(number(0, 1)(name, value))
    try:
        matrix = np.array([[complex(item) for item in row] for row in value], ndmin=2)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number from 0 to 1, or a square matrix") from None
    if len(matrix) != matrix.shape[1] or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a square matrix of finite numbers")
    if max(abs(matrix - matrix.conj().T).max(), abs(matrix.diagonal() - 1).max()) > _ROUNDING:
        raise ValueError(f"{name} must be Hermitian, with ones on its diagonal")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise ValueError(f"{name} is no correlation matrix: it has the eigenvalue {least:.3g}")
    return tuple(tuple(map(complex, row)) for row in matrix)


def matrix_root(correlation: Correlation, antennas: int, side: str) -> np.ndarray:
    """A with A A^H = R. A number a stands for 3GPP's R[i, j] = a^(((i - j) / (antennas - 1))^2)."""
    if not correlation:
        return np.eye(antennas)
    if isinstance(correlation, float):
        places = np.linspace(0, 1, antennas)
        matrix = correlation ** ((places[:, None] - places) ** 2)
    elif len(matrix := np.array(correlation)) != antennas:
        raise ValueError(
            f"{side}_correlation is for {len(matrix)} antennas, but {side}_antennas is {antennas}"
        )
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.conj().T
    return root / np.linalg.norm(root, axis=1, keepdims=True)
