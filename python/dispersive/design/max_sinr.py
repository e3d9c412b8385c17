"""The max-SINR transmit pulse for a rectangular receive pulse (Das and Schniter 2004)."""

from collections.abc import Callable

import numpy as np

from ..channel import Channel
from .scattering import PowerForms, times

_Operator = Callable[[np.ndarray], np.ndarray]
_RIVALS = 3
"""Shapes of other symmetry overtake the best one as the SNR changes, so several are refined."""
_MAX_ROUNDS = 60
_SAFE_SNRS_DB = (30, 25, 20, 15, 10, 6, 2)
_SAFE_SHARE = 0.6


def window_start(channel: Channel, carriers: int, length: int) -> int:
    """Where the receive window starts, so that the pulse's delayed copies miss it the least."""
    guard, taps = length - carriers, channel.taps
    delays = np.arange(1 - taps, taps)
    missed = np.maximum(np.maximum(-delays, delays - guard), 0) ** 2.0
    costs = np.correlate(missed, channel.tap_powers)[::-1]
    # Both ends of a link must break a tie alike, whatever their rounding.
    return guard + int(np.argmax(costs <= costs.min() * (1 + 1e-9)))


def _top_eigenvector(
    above: _Operator, below: _Operator, precondition: _Operator, starts: np.ndarray
) -> np.ndarray:
    """Maximises x^H above(x) / x^H below(x) by Davidson's method.

    Unlike LOBPCG it keeps every direction, which copes with `below` being nearly singular.
    """
    from scipy.linalg import eigh

    basis = tops = bottoms = np.zeros((0, starts.shape[1]), starts.dtype)
    directions = list(starts)
    for _ in range(_MAX_ROUNDS):
        known = len(basis)
        for direction in directions:
            fresh = direction - (basis.conj() @ direction) @ basis
            fresh -= (basis.conj() @ fresh) @ basis
            if np.linalg.norm(fresh) > 1e-9 * np.linalg.norm(direction):
                basis = np.vstack([basis, fresh / np.linalg.norm(fresh)])
        if len(basis) == known:
            break
        tops = np.vstack([tops, *map(above, basis[known:])])
        bottoms = np.vstack([bottoms, *map(below, basis[known:])])
        values, weights = eigh(basis.conj() @ tops.T, basis.conj() @ bottoms.T)
        directions = []
        for value, weight in list(zip(values, weights.T, strict=True))[-_RIVALS:]:
            residual = weight @ tops - value * (weight @ bottoms)
            step = precondition(residual)
            tolerance = 1e-14 if value == values[-1] else 1e-6
            if np.vdot(residual, step).real > tolerance * values[-1] ** 2:
                directions.append(step)
    return weights[:, -1] @ basis


def max_sinr_pulse(
    channel: Channel, carriers: int, period: int, length: int, radius: int, noise: float
) -> np.ndarray:
    """(length) the top generalised eigenvector of (12), for the window at window_start().

    It maximises signal / (noise + ISI + ICI beyond the radius); ICI within it counts as neither.
    """
    start = window_start(channel, carriers, length)
    forms = PowerForms(channel, carriers, period, length, start, "tx")
    window = (np.arange(length) < carriers).astype(float)
    total = forms.total(window, noise)
    inverse = np.linalg.inv(total)

    ramp = (np.arange(length) + 0.5) / length
    pulse = _top_eigenvector(
        lambda x: forms.in_band(window, x),
        lambda x: times(total, x) - forms.in_band(window, x, radius),
        lambda x: times(inverse, x),
        np.cos(np.pi * np.outer(np.arange(_RIVALS + 1), ramp)).astype(forms.dtype),
    )
    # The ramp settles the sign of an odd pulse too.
    lean = pulse @ ramp
    return pulse * (np.conj(lean) / abs(lean) if lean else 1)


def filled_share(pulse: np.ndarray, carriers: int) -> float:
    """The pulse's effective duration over N: roughly the share of H's modes that carry power."""
    power = abs(pulse) ** 2
    return float(power.sum() ** 2 / (power @ power) / carriers)


def safe_max_sinr_pulse(
    channel: Channel, carriers: int, period: int, length: int, radius: int
) -> np.ndarray:
    """The pulse for the highest design SNR at which it stays wide.

    SINR ignores ICI within the band, so with little noise it favours a short pulse. N cells then
    share fewer than N samples, and no detector can part them.
    """
    for snr_db in _SAFE_SNRS_DB:
        pulse = max_sinr_pulse(channel, carriers, period, length, radius, 10 ** (-snr_db / 10))
        if filled_share(pulse, carriers) >= _SAFE_SHARE:
            break
    return pulse
