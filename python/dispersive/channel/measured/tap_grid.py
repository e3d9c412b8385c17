"""From a measurement's taps to taps at the stream's rate and centre frequency."""

import math

import numpy as np

from ..sincs import kaiser
from .measurement import MAX_TAPS

_HALF_LENGTH = 16
_KAISER_BETA = 6.0


class TapGrid:
    """g[n] = sum_l h[l] exp(j 2 pi offset tau_l) b(n - latency - tau_l), with tau_l in samples.

    b passes the band that both have, and is flat over the middle 88% of it. `spacing` is that of
    the taps in samples, and `offset` the measurement's centre in the stream, in cycles per sample.
    """

    def __init__(self, count: int, first_tap: int, spacing: float, offset: float) -> None:
        low, high = max(offset - 0.5 / spacing, -0.5), min(offset + 0.5 / spacing, 0.5)
        width, self._matrix = high - low, None
        is_same = offset == 0 and abs(spacing - 1) * (count + abs(first_tap)) < 1e-4
        delays = (first_tap + np.arange(count)) * (1 if is_same else spacing)
        reach = 0 if is_same else math.ceil(_HALF_LENGTH / width)
        self.latency = max(0, reach - math.floor(delays[0]))
        self.taps = math.floor(delays[-1]) + reach + self.latency + 1
        if self.taps > MAX_TAPS or 2 * reach * count > 1 << 24:
            raise ValueError(
                f"the measurement has {self.taps} taps at this sample_rate, of which {2 * reach}"
                f" for each of its own; use a lower rate"
            )
        self._leading_zeros = self.taps - count
        if is_same:
            return
        from scipy import sparse

        places = np.floor(delays).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
        lags = places - delays[:, None]
        taper = kaiser(lags / reach, _KAISER_BETA)
        turns = (low + high) / 2 * lags + offset * delays[:, None]
        weights = width * np.sinc(width * lags) * taper * np.exp(2j * np.pi * turns)
        starts = np.arange(count + 1) * 2 * reach
        self._matrix = sparse.csc_matrix(
            (weights.ravel(), places.ravel() + self.latency, starts), (self.taps, count)
        )

    def __call__(self, h: np.ndarray) -> np.ndarray:
        """(..., count) -> (..., taps)"""
        if self._matrix is None:
            return np.pad(h, [(0, 0)] * (h.ndim - 1) + [(self._leading_zeros, 0)])
        return (self._matrix @ h.reshape(-1, h.shape[-1]).T).T.reshape(*h.shape[:-1], -1)
