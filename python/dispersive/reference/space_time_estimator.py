"""The space-time channel estimator: y = X c + e, solved densely for the basis coefficients c."""

import numpy as np

from ..design.resolved import Setup
from ..design.space_time import Codeword, TapBasis
from . import soft
from .noise import HasNoise
from .space_time import precoding


class Estimator(HasNoise):
    def __init__(self, setup: Setup, code: Codeword, basis: TapBasis) -> None:
        self.setup, self.code, self.basis, self.noise = setup, code, basis, setup.noise
        self.plain, self.conjugated = precoding(code)
        samples, knots = np.arange(code.samples), basis.spacing * np.arange(len(basis.functions))
        self.functions = np.transpose([np.interp(samples, knots, f) for f in basis.functions.T])
        self.missed = code.tx_antennas * basis.missed

    def _delayed(self, sent: np.ndarray) -> np.ndarray:
        """(tx, N) -> (N, tx, L + 1)"""
        delays = range(self.code.delay_guard + 1)
        return np.stack([np.roll(sent.T, delay, axis=0) for delay in delays], axis=-1)

    def _codeword(
        self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, float]:
        code, variances = self.code, self.basis.variances
        sent = self.plain @ mean + self.conjugated @ mean.conj()
        doubt = (abs(self.plain) ** 2 + abs(self.conjugated) ** 2) @ variance
        unknown = self._delayed(doubt).sum(axis=1) @ variances.sum(axis=1)
        weights = 1 / (self.noise + self.missed + code.leakage + unknown)

        regressors = self._delayed(sent)[..., None] * self.functions[:, None, None]
        x = regressors.reshape(code.samples, -1)
        weighted = x.conj().T * weights
        normal = weighted @ x + np.diag(np.tile(1 / variances.ravel(), code.tx_antennas))
        c = np.linalg.solve(normal, weighted @ y.reshape(code.rx_antennas, -1).T)
        taps = np.einsum("nq,alqr->nral", self.functions, c.reshape(*regressors.shape[1:], -1))

        # The error leaves out how different taps disturb each other.
        size = variances.shape[1]
        own = np.einsum("tqtr->tqr", normal.reshape(len(normal) // size, size, -1, size))
        return taps, np.einsum("tqq", np.linalg.inv(own)).real.sum() + self.missed

    def __call__(
        self, y: np.ndarray, mean: np.ndarray | None = None, variance: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if mean is None or variance is None:
            mean, variance = soft.cell_moments(self.setup, len(y), None)
        channel, error = map(np.array, zip(*map(self._codeword, y, mean, variance), strict=True))
        return channel, self.noise + error, error
