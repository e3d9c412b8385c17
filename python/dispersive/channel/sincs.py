"""The filters that delay a signal by a fraction of a sample."""

from functools import cache

import numpy as np

SINC_HALF_LENGTH = 16
_SINC_KAISER_BETA = 5.0
_SINC_BAND_EDGE = 0.47
_PHASES = 256


def kaiser(places: np.ndarray, beta: float) -> np.ndarray:
    """Kaiser's window at any places from -1 to 1."""
    return np.i0(beta * np.sqrt(1 - places**2)) / np.i0(beta)


def fractional_delay(offsets: np.ndarray) -> np.ndarray:
    """A windowed sinc, flat to 0.4 cycles per sample, at distances (..., taps) from its centre.

    A real filter must droop at half the sample rate, which costs white signals up to 5% of their
    power. Scaling would give the other signals that much too much, so the loss is made up beside
    the droop.
    """
    taper = kaiser(offsets / SINC_HALF_LENGTH, _SINC_KAISER_BETA)
    sinc, edge = taper * np.sinc(offsets), taper * np.cos(2 * np.pi * _SINC_BAND_EDGE * offsets)
    overlap, energy, edge_energy = (
        np.sum(product, axis=-1, keepdims=True) for product in (sinc * edge, sinc**2, edge**2)
    )
    loss = 1 - energy
    return sinc + edge * loss / (overlap + np.sqrt(overlap**2 + loss * edge_energy))


@cache
def sinc_table() -> np.ndarray:
    """(257, 32): row k weighs the samples i - 15 to i + 16 for the place i + k / 256."""
    offsets = np.arange(1 - SINC_HALF_LENGTH, SINC_HALF_LENGTH + 1)
    return np.array([fractional_delay(offsets - k / _PHASES) for k in range(_PHASES + 1)])
