"""What a cell can carry, in bits."""

from functools import cache

import numpy as np

from .constellations import POINTS

_NODES = 12
_SNRS_DB = np.arange(-20.0, 41.0, 2.0)


@cache
def _curve(constellation: str) -> np.ndarray:
    points = POINTS[constellation]
    bits = len(points).bit_length() - 1
    nodes, node_weights = np.polynomial.hermite.hermgauss(_NODES)
    noise: np.ndarray = np.add.outer(nodes, 1j * nodes).ravel()
    weights: np.ndarray = np.outer(node_weights, node_weights).ravel()
    if bits > 2 and bits % 2 == 0:
        # Square QAM is the same levels twice, which is far less work.
        points, noise = points[: 1 << bits // 2].real, nodes
        weights = weights.reshape(_NODES, _NODES).sum(axis=1)
    labels = np.arange(len(points))
    planes = [labels >> bit & 1 for bit in range(len(points).bit_length() - 1)]
    gaps = np.multiply.outer(10 ** (_SNRS_DB / 20), np.subtract.outer(points, points))
    likelihood = np.exp(-(abs(gaps[:, :, None] + noise[:, None]) ** 2))
    doubt = sum(
        np.log2(likelihood.sum(-1) / (likelihood * (plane[:, None] == plane)[:, None]).sum(-1))
        for plane in planes
    )
    return bits * (1 - np.mean(doubt @ weights, axis=1) / (np.pi * len(planes)))


def bit_information(constellation: str, snr_db: np.ndarray) -> np.ndarray:
    """The sum of I(bit; y) over a cell's bits, for y = s + n: the capacity of interleaved bits."""
    return np.interp(snr_db, _SNRS_DB, _curve(constellation))
