"""Several receive antennas. One antenna has no axis of its own in a kernel's arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def with_antenna_axis(
    y: np.ndarray, bands: np.ndarray, noise: np.ndarray, carrier_noise: np.ndarray | None
) -> list[np.ndarray]:
    """A detector's inputs, each as (S, antennas, ...). No carrier noise becomes zeros."""
    arrays = [y, bands, noise, np.zeros(y.shape) if carrier_noise is None else carrier_noise]
    return arrays if y.ndim == 3 else [array[:, None] for array in arrays]


def stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """A port's array from one (S, ...) for each antenna."""
    return np.stack(arrays, axis=1) if len(arrays) > 1 else arrays[0]


def demodulate_each(demodulator: Callable[[np.ndarray], np.ndarray], *streams: np.ndarray) -> Any:
    return stacked([demodulator(samples) for samples in streams])


class EachAntenna:
    """The twin of an estimator for one antenna, run on each with that antenna's noise."""

    def __init__(self, estimator: Any, antennas: int) -> None:
        self.estimator, self.antennas = estimator, antennas
        self.set_noise(estimator.noise)

    def set_noise(self, variance: ArrayLike) -> None:
        """One for all antennas, or one for each."""
        self.noise = np.full(self.antennas, variance, float)

    def __call__(
        self,
        observations: np.ndarray,
        mean: np.ndarray | None = None,
        variance: np.ndarray | None = None,
        carrier_noise: np.ndarray | None = None,
    ) -> tuple[np.ndarray, ...]:
        results = []
        for antenna, noise in enumerate(self.noise):
            self.estimator.set_noise(noise)
            extra = () if carrier_noise is None else (carrier_noise[:, antenna],)
            results.append(self.estimator(observations[:, antenna], mean, variance, *extra))
        return tuple(stacked(list(port)) for port in zip(*results, strict=True))
