"""Following an 802.11 channel: a Kalman filter for the common phase, and one for each mode."""

from dataclasses import dataclass

import numpy as np

_STEP = np.array([[1.0, 1.0], [0.0, 1.0]])
_USED, _TRAINING = 52, 2


@dataclass
class _Filters:
    """Independent values (n) with their slopes: mean (n, 2) and covariance (n, 2, 2)."""

    mean: np.ndarray
    covariance: np.ndarray

    def predicted(self, drive: np.ndarray) -> "_Filters":
        """drive (n, 2) is the variance of each one's step."""
        spread = _STEP @ self.covariance @ _STEP.T
        return _Filters(self.mean @ _STEP.T, spread + drive[:, :, None] * np.eye(2))

    def updated(self, score: np.ndarray | float, information: float) -> "_Filters":
        """By the slope and the curvature of the values' log-likelihood."""
        column = self.covariance[:, :, 0]
        gain = column / (1 + information * column[:, :1])
        shrunk = self.covariance - information * gain[:, :, None] * column[:, None, :]
        return _Filters(self.mean + gain * np.reshape(score, (-1, 1)), shrunk)


def _smoothed(predicted: list[_Filters], updated: list[_Filters]) -> np.ndarray:
    """(symbols, n), after Rauch, Tung and Striebel."""
    means = [updated[-1].mean]
    for now, then in zip(updated[-2::-1], predicted[:0:-1], strict=True):
        back = now.covariance @ _STEP.T @ np.linalg.pinv(then.covariance)
        means.append(now.mean + np.einsum("nij,nj->ni", back, means[-1] - then.mean))
    return np.array(means[::-1])[:, :, 0]


def _decided(
    points: np.ndarray, matched: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    metric = 2 * np.outer(matched, points.conj()).real - np.outer(precision, abs(points) ** 2)
    odds = np.exp(metric - metric.max(axis=1, keepdims=True))
    odds /= odds.sum(axis=1, keepdims=True)
    return odds @ points, odds @ abs(points) ** 2 - abs(odds @ points) ** 2


def track(
    y: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    given_noise: np.ndarray,
    points: np.ndarray,
    modes: np.ndarray,
    powers: np.ndarray,
    slope: float,
    agility: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The channel, like y (symbols, antennas, carriers), and the noise (symbols, antennas).

        y[j, a] = exp(j theta[j]) (c[j, a] @ modes) s[j] + noise

    mean and variance (symbols, carriers) describe s; where they are 0 and 1, it is decided here.
    """
    antennas, noise = range(y.shape[1]), np.array(given_noise, float)
    phase = _Filters(np.zeros((1, 2)), np.diag([0, 0.04 / sum(1 / noise) + 4e-4])[None])
    start = _Filters(np.zeros((len(powers), 2)), powers[:, None, None] * np.diag([1, slope]))
    predicted: list[list[_Filters]] = [[start] for _ in antennas]
    updated: list[list[_Filters]] = [[] for _ in antennas]
    turns, noises = np.ones(len(y), complex), np.tile(noise, (len(y), 1))
    for j, (s, doubt) in enumerate(zip(mean.astype(complex), variance.astype(float), strict=True)):
        h = np.array([filters[-1].mean[:, 0] @ modes for filters in predicted])
        if j >= _TRAINING:
            phase = phase.predicted(np.array([[3e-4, 2e-6]]))
            matched, precision = 1 / noise @ (h.conj() * y[j]), 1 / noise @ abs(h) ** 2
            is_open = (s == 0) & (doubt == 1)
            for cells in ~is_open, is_open:
                turned = matched[cells] * np.exp(-1j * phase.mean[0, 0])
                if cells is is_open:
                    s[cells], doubt[cells] = _decided(points, turned, precision[cells])
                trust = (abs(s) ** 2 * precision / (1 + doubt * precision))[cells].sum()
                phase = phase.updated(2 * np.vdot(s[cells], turned).imag, 2 * trust)
            turns[j] = np.exp(1j * phase.mean[0, 0])

            residual = abs(y[j] / turns[j] - h * s) ** 2 + doubt * abs(h) ** 2
            own = residual[:, abs(s) + doubt > 0].sum(axis=1) / _USED
            noise = np.maximum(noise + (own - noise) / 8, given_noise / 2)
            noises[j] = np.maximum(noise, own / 1.5)
        for a in antennas:
            score = (s.conj() * y[j, a] / turns[j] - (abs(s) ** 2 + doubt) * h[a]) / noises[j, a]
            information = np.sum(abs(s) ** 2 / (noises[j, a] + doubt * abs(h[a]) ** 2)) / _USED
            updated[a].append(predicted[a][-1].updated(modes.conj() @ score, information))
            predicted[a].append(updated[a][-1].predicted(np.outer(powers, [0, agility])))
    gains = np.stack([_smoothed(predicted[a][:-1], updated[a]) for a in antennas], axis=1)
    return gains @ modes * turns[:, None, None], noises
