"""Single carrier with dense matrices: the modulator, both equalizers and the estimator."""

from typing import Any

import numpy as np

from ..design.resolved import Air, Setup
from ..design.time_bem import TimeBem
from . import modem, soft
from .band import (
    LEAST_VARIANCE,
    RELATIVE_LOADING,
    Outputs,
    equalize,
    joint_models,
    noise_covariance,
    on_data,
    quotient,
)
from .noise import HasNoise

_LEAST_PRIOR_VARIANCE = 1e-6
_LEAST_ERROR_SHARE = 1e-5


def _dft(carriers: int, size: int) -> np.ndarray:
    """(N, size) from `size` instants of one symbol to the carriers, in ascending frequency."""
    turns = np.outer(np.arange(carriers) - carriers // 2, np.arange(size)) / size
    return np.exp(-2j * np.pi * turns) / np.sqrt(size)


def spreading(air: Air) -> np.ndarray:
    """F (N, cells), with orthonormal columns and zero rows on the guard carriers."""
    return _dft(air.carriers, air.layout.cells) * air.active_carriers[:, None]


class Modulator(modem.Modulator):
    def __init__(self, air: Air) -> None:
        super().__init__(air.pulses)
        self.synthesis = self.synthesis @ spreading(air)


def _observed_rows(setup: Setup) -> np.ndarray:
    """Guard carriers enough for a plain band leave out the rows that no cell reaches."""
    (lower, upper), radius = setup.guard_carriers, setup.band.radius
    if lower + upper < 4 * radius:
        return np.arange(setup.carriers)
    return np.arange(lower - radius, setup.carriers - upper + radius) % setup.carriers


def turbo(
    setup: Setup,
    rule: str,
    observations: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
    carrier_noise: np.ndarray | None = None,
) -> Outputs:
    """Fang (2010), section 3.4, with one gain for all carriers in place of (3.34)."""
    f, active = spreading(setup), setup.active_carriers
    means, variances = soft.cell_moments(setup, len(bands), prior)
    levels = variances.mean(axis=1) if rule == "mean" else variances.max(axis=1)
    own, gains = np.zeros(means.shape, complex), np.zeros(means.shape)
    models = joint_models(setup, _observed_rows(setup), observations, bands, noise, carrier_noise)
    for i, model in enumerate(models):
        matched, t = equalize(*model, f @ means[i], levels[i] * active)
        gains[i] = t[active].mean()
        own[i] = f.conj().T @ matched + gains[i] * means[i]
    unexplained = np.maximum(1 - levels[:, None] * gains, RELATIVE_LOADING)
    llr = soft.demap(setup.points, own / unexplained, gains / unexplained, prior)
    return on_data(setup, llr, quotient(own, gains))


def _local_filters(
    setup: Setup, h: np.ndarray, signal: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """(N, N) with g_k of equation (12) in rows k - D to k + D of column k."""
    cross = h @ signal
    covariance = cross @ h.conj().T + noise
    covariance += RELATIVE_LOADING * np.diag(covariance.diagonal())
    filters = np.zeros(h.shape, complex)
    for k in np.flatnonzero(setup.active_carriers):
        near = (k + np.arange(-setup.band.radius, setup.band.radius + 1)) % setup.carriers
        filters[near, k] = np.linalg.solve(covariance[np.ix_(near, near)], cross[near, k])
    return filters


def iterative(
    setup: Setup,
    observations: np.ndarray,
    bands: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray | None = None,
) -> Outputs:
    """One pass through Table I of Schniter and Liu (2003)."""
    f = spreading(setup)
    means, variances = soft.cell_moments(setup, len(bands), prior)
    weighted, precision = np.zeros(means.shape, complex), np.zeros(means.shape)
    for i, band in enumerate(bands):
        h, covariance = modem.matrix_of(band), noise_covariance(setup.band, noise[i])
        v = np.maximum(variances[i], _LEAST_PRIOR_VARIANCE)
        p = _local_filters(setup, h, (f * v) @ f.conj().T, covariance) @ f
        q = (h @ f).conj().T @ p
        gain = q.diagonal().conj()
        innovation = p.conj().T @ (observations[i] - h @ f @ means[i])
        error = v @ abs(q - np.diag(q.diagonal())) ** 2 + (p.conj() * (covariance @ p)).sum(0).real
        error = np.maximum(error, _LEAST_ERROR_SHARE * error.mean() + LEAST_VARIANCE)
        weighted[i] = gain.conj() * (innovation + gain * means[i]) / error
        precision[i] = abs(gain) ** 2 / error
    llr = soft.demap(setup.points, weighted, precision, prior)
    known = 0 if prior is None else np.clip(prior, -soft.LLR_LIMIT, soft.LLR_LIMIT)
    return on_data(setup, llr, soft.moments(setup.points, llr + known)[0])


class BemEstimator(HasNoise):
    """Fang (2010), equations (4.22) to (4.27)."""

    def __init__(self, setup: Setup, model: TimeBem) -> None:
        self.setup, self.model, self.noise = setup, model, setup.noise
        self.to_samples = _dft(setup.carriers, setup.carriers).conj().T
        self.interpolation = self.to_samples @ spreading(setup)
        # (N, cells): the mean power that arrives in each sample from each cell.
        self.arrivals = sum(
            path.power * abs(self._filtered(taps, self.interpolation)) ** 2
            for path, taps in zip(setup.channel.paths, setup.channel.filters, strict=True)
        )

    @staticmethod
    def _filtered(taps: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return np.sum([taps[d] * np.roll(samples, d, axis=0) for d in np.flatnonzero(taps)], axis=0)

    def _band(self, coefficients: np.ndarray) -> np.ndarray:
        setup, model, pulses = self.setup, self.model, self.setup.windowed_pulses
        h = model.basis @ coefficients.reshape(len(model.delays), -1).T @ model.delays
        n = np.arange(len(pulses.rx)) - pulses.origin
        carriers = np.arange(setup.carriers) - setup.carriers // 2
        responses = np.exp(-2j * np.pi * np.outer(np.arange(h.shape[1]), carriers) / setup.carriers)
        received = modem.pulsed_carriers(pulses, np.ones(len(n))) * (h[n % len(h)] @ responses)
        matrix = modem.pulsed_carriers(pulses, pulses.rx).conj().T @ received
        return modem.band_of(matrix, setup.band.radius)

    def __call__(
        self,
        observations: np.ndarray,
        mean: np.ndarray | None = None,
        variance: np.ndarray | None = None,
        carrier_noise: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        setup, model = self.setup, self.model
        if mean is None or variance is None:
            mean, variance = soft.cell_moments(setup, len(observations), None)
        rows = np.resize(setup.layout.rows_of(setup.symbols), len(observations))
        bands, errors = [], []
        extra: Any = np.zeros(observations.shape) if carrier_noise is None else carrier_noise
        symbols = zip(observations, mean, variance, model.observed[rows], extra, strict=True)
        for y, m, v, used, uneven in symbols:
            # Noise above the quietest carrier's is turned down, and the rest counts as white.
            white = uneven[setup.active_carriers].min()
            gains = 1 / (1 + np.maximum(uneven - white, 0))
            noise = self.noise + model.floor + white + np.mean(1 - gains)
            sent = self.to_samples @ (gains * (spreading(setup) @ m))
            delayed = np.array([self._filtered(u, sent) for u in model.delays])
            p = np.einsum("pn,nq->npq", delayed, model.basis).reshape(setup.carriers, -1)
            weighted = p.conj().T * used / (self.arrivals @ v + noise)
            normal = weighted @ p + model.precision
            posterior = np.linalg.inv(normal + RELATIVE_LOADING * np.diag(normal.diagonal()))
            bands.append(self._band(posterior @ weighted @ self.to_samples @ (gains * y)))
            errors.append(posterior.trace().real + model.unmodelled)
        return np.array(bands), np.add(errors, self.noise), np.array(errors)
