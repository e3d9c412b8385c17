"""Gray-labelled, unit-energy constellations. Bit j of a point's index is its j-th bit."""

import numpy as np


def _gray_positions(bits: int) -> np.ndarray:
    """Where each label stands in a row whose neighbours differ in one bit, bit 0 changing last."""
    codes = [position ^ position >> 1 for position in range(1 << bits)]
    return np.argsort([int(f"{code:0{bits}b}"[::-1], 2) for code in codes])


def _square_qam(bits: int) -> np.ndarray:
    side = 1 << bits // 2
    levels = side - 1 - 2 * _gray_positions(bits // 2)
    points = (levels[None, :] + 1j * levels[:, None]).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2))


POINTS = {
    "bpsk": np.array([1.0 + 0j, -1.0]),
    "qpsk": _square_qam(2),
    "8psk": np.exp(1j * np.pi * (_gray_positions(3) + 0.5) / 4),
    "16qam": _square_qam(4),
    "64qam": _square_qam(6),
}
