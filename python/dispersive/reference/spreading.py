"""Single carrier, OTFS and AFDM with dense matrices: the transform, modulator and estimator."""

import numpy as np

from ..design.expansion import Expansion
from ..design.resolved import Air, Setup
from ..design.spans import Spacing, Span
from . import modem
from .estimators import KarhunenLoeve
from .single_carrier import spreading as plain_spreading


def within_symbol(air: Air) -> np.ndarray:
    """(N, M) from one symbol's cells to its carriers."""
    transform, m = air.transform, np.arange(air.layout.cells)
    if transform.chirp_rate is None:
        return plain_spreading(air)
    n, size = m[:, None], len(m)
    c1, shift = transform.chirp_rate / (2 * size), transform.chirp_rate * size % 2
    turns = c1 * n * (n + shift) + transform.c2 * m**2 + n * m / size
    return plain_spreading(air) @ np.exp(2j * np.pi * turns) / np.sqrt(size)


def across_symbols(air: Air) -> np.ndarray:
    """(B, B) from a block's Doppler bins to its symbols."""
    j = np.arange(air.block)
    return np.exp(2j * np.pi * np.outer(j, j - len(j) // 2) / len(j)) / np.sqrt(len(j))


def _mixed(matrix: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return (matrix @ cells.reshape(-1, len(matrix), cells.shape[1])).reshape(cells.shape)


class Modulator(modem.Modulator):
    def __init__(self, air: Air) -> None:
        super().__init__(air.pulses)
        self.synthesis, self.across = self.synthesis @ within_symbol(air), across_symbols(air)

    def __call__(self, symbols: np.ndarray) -> np.ndarray:
        return super().__call__(_mixed(self.across, symbols))


class Estimator(KarhunenLoeve):
    def __init__(
        self,
        setup: Setup,
        expansion: Expansion,
        spacing: Spacing,
        spans: list[Span],
        interference: np.ndarray,
    ) -> None:
        super().__init__(setup, expansion, spacing, spans)
        self.within, self.across = within_symbol(setup), across_symbols(setup)
        m = np.arange(len(interference))
        self.arrivals = interference[np.subtract.outer(m, m)]

    def _weights(self, variance: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """(N, N) W. Noise above the quietest carrier's is turned down, and the rest is white."""
        active = self.setup.active_carriers
        white = extra[active].min()
        gains = 1 / (1 + np.maximum(extra - white, 0))
        noise = self.noise + self.expansion.floor + white + np.mean(1 - gains[active])
        u = gains[:, None] * self.within
        return u / (noise + self.arrivals @ variance) @ u.conj().T

    def frame(
        self,
        observations: np.ndarray,
        mean: np.ndarray,
        variance: np.ndarray,
        extra: np.ndarray,
        pilots_only: bool,
    ) -> list[tuple[np.ndarray, float]]:
        sent = _mixed(self.across, mean) @ self.within.T
        weights = list(map(self._weights, _mixed(abs(self.across) ** 2, variance), extra))
        results = []
        for observed, estimated in self.spacing.cut(len(observations)):
            prior = self.spans[len(observed) - 1].coefficients().transpose(1, 2, 3, 0)
            a = {j: np.tensordot(self.model(sent[j]), prior[j - observed.start]) for j in observed}
            matched = np.hstack([a[j].conj().T @ weights[j] for j in observed])
            posterior = np.linalg.inv(np.eye(len(matched)) + matched @ np.vstack([*a.values()]))
            z = posterior @ (matched @ observations[observed].ravel())
            for j in estimated:
                own = prior[j - observed.start]
                seen = own.reshape(-1, len(z))
                results.append((self.band(own @ z), np.vdot(seen, seen @ posterior).real))
        return results
