"""The pair of pulses that a waveform resolves into."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import _kernels


@dataclass(frozen=True, eq=False)
class Pulses:
    """N carriers in ascending frequency f = k - N // 2, and a symbol every P samples:

        x[n]   = sum_i tx[n - iP] sum_k s_i[k] exp(j 2 pi f (n - iP - origin) / N) / sqrt(N)
        y_i[k] = sum_n conj(rx[n - iP]) r[n] exp(-j 2 pi f (n - iP - origin) / N) / sqrt(N)

    Both pulses count from the symbol's first sample. |tx|^2 = P gives unit power per sample, and
    |rx|^2 = N leaves the noise variance as it is.
    """

    carriers: int
    period: int
    origin: int
    tx: np.ndarray
    rx: np.ndarray

    def windowed(self, window: np.ndarray | None) -> Pulses:
        """With the receive pulse multiplied by a window (N), repeated from the pulse's start."""
        if window is None:
            return self
        positions = np.arange(len(self.rx)) - np.flatnonzero(self.rx)[0]
        rx = self.rx * np.conj(window)[positions % self.carriers]
        return replace(self, rx=rx)

    def for_kernels(self) -> _kernels.Waveform:
        return _kernels.Waveform(self.carriers, self.period, self.origin, self.tx, self.rx)
