"""The basis-expansion estimators, with dense matrices."""

import numpy as np

from ..design.expansion import Expansion
from ..design.pilot_filters import pilot_bins, spread_power
from ..design.resolved import Setup
from ..design.spans import Spacing, Span
from .noise import HasNoise


class _Estimator(HasNoise):
    def __init__(self, setup: Setup, expansion: Expansion) -> None:
        self.setup, self.expansion, self.noise = setup, expansion, setup.noise

    def model(self, mean: np.ndarray) -> np.ndarray:
        """(N, Q, R) the observations for each coefficient: D_q diag(mean) U_r."""
        sent = np.fft.ifft(mean * self.expansion.responses)
        return np.fft.fft(self.expansion.functions[:, None] * sent).transpose(2, 0, 1)

    def band(self, coefficients: np.ndarray) -> np.ndarray:
        return self.expansion.band @ coefficients @ self.expansion.responses

    def frame(
        self,
        observations: np.ndarray,
        mean: np.ndarray,
        variance: np.ndarray,
        extra: np.ndarray,
        pilots_only: bool,
    ) -> list[tuple[np.ndarray, float]]:
        """The band and its error for each symbol of one frame, with `extra` noise by carrier."""
        raise NotImplementedError

    def __call__(
        self,
        observations: np.ndarray,
        mean: np.ndarray | None = None,
        variance: np.ndarray | None = None,
        carrier_noise: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        layout, symbols = self.setup.layout, self.setup.symbols
        rows = np.resize(layout.rows_of(symbols), len(observations))
        means = layout.pilots[rows] if mean is None else mean.astype(complex)
        variances = (layout.is_data[rows] if variance is None else variance).astype(float)
        extra = np.zeros(observations.shape) if carrier_noise is None else carrier_noise
        results = []
        for start in range(0, len(observations), symbols):
            part = slice(start, start + symbols)
            results += self.frame(
                observations[part], means[part], variances[part], extra[part], mean is None
            )
        error = self.expansion.missed + np.array([error for _, error in results])
        return np.array([band for band, _ in results]), self.noise + error, error


class KarhunenLoeve(_Estimator):
    def __init__(
        self, setup: Setup, expansion: Expansion, spacing: Spacing, spans: list[Span]
    ) -> None:
        super().__init__(setup, expansion)
        self.spacing, self.spans = spacing, spans

    def frame(
        self,
        observations: np.ndarray,
        mean: np.ndarray,
        variance: np.ndarray,
        extra: np.ndarray,
        pilots_only: bool,
    ) -> list[tuple[np.ndarray, float]]:
        expansion, layout = self.expansion, self.setup.layout
        weights = 1 / (self.noise + expansion.floor + extra + spread_power(expansion, variance))
        filtered = weights.copy()
        if pilots_only:
            for j, row in enumerate(layout.rows_of(len(weights))):
                used = pilot_bins(expansion, layout, row, self.setup.active_carriers)
                filtered[j] *= np.isin(np.arange(layout.cells), used)
        results = []
        for observed, estimated in self.spacing.cut(len(observations)):
            prior = self.spans[len(observed) - 1].coefficients().transpose(1, 2, 3, 0)
            a = np.vstack(
                [np.tensordot(self.model(mean[j]), prior[j - observed.start]) for j in observed]
            )
            # The stored filters read the pilots' carriers alone, and are made for even noise.
            matched = (
                a.conj().T * (weights if extra[observed].any() else filtered)[observed].ravel()
            )
            posterior = np.linalg.inv(np.eye(a.shape[1]) + matched @ a)
            z = posterior @ (matched @ observations[observed].ravel())
            for j in estimated:
                own = prior[j - observed.start]
                seen = np.tensordot(expansion.band, own, 1).reshape(-1, len(z))
                results.append((self.band(own @ z), np.vdot(seen, seen @ posterior).real))
        return results


class BasisExpansion(_Estimator):
    """The expansion is scaled so that R_h is the identity."""

    def __init__(self, setup: Setup, bins: list[np.ndarray], expansion: Expansion) -> None:
        super().__init__(setup, expansion)
        self.bins = bins

    def frame(
        self,
        observations: np.ndarray,
        mean: np.ndarray,
        variance: np.ndarray,
        extra: np.ndarray,
        pilots_only: bool,
    ) -> list[tuple[np.ndarray, float]]:
        expansion, carriers = self.expansion, self.setup.carriers
        to_band = np.kron(expansion.band, np.diag(np.sqrt(expansion.delay_powers)))
        results = []
        for j, row in enumerate(self.setup.layout.rows_of(len(observations))):
            bins = self.bins[row]
            p = self.model(mean[j])[bins].reshape(len(bins), -1)
            d = expansion.spectra[:, np.subtract.outer(bins, np.arange(carriers)) % carriers]
            r_d = ((d * variance[j]) @ d.conj().swapaxes(1, 2)).sum(axis=0)
            r_n = np.diag(self.noise + expansion.floor + extra[j, bins])
            gain = np.linalg.solve(p @ p.conj().T + r_d + r_n, p).conj().T
            h = gain @ observations[j, bins]
            error = np.vdot(to_band, to_band - to_band @ gain @ p).real
            results.append((self.band(h.reshape(expansion.shape)), error))
        return results
