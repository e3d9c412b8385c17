"""The turbo loop, on the twins of a link's estimator, detector and code."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..design.resolved import Setup
from . import coding, soft


class TurboReceiver:
    """Without an estimator, its second input is the known channel."""

    def __init__(self, setup: Setup, estimator: Any, detector: Any, monitor: bool) -> None:
        self.setup, self.estimator, self.detector = setup, estimator, detector
        self.decoder, self.monitor = coding.Decoder(setup, setup.decoder), monitor
        self.noise: ArrayLike = setup.noise

    def set_noise(self, variance: ArrayLike) -> None:
        """One for all antennas, or one for each."""
        self.noise = variance
        if self.estimator:
            self.estimator.set_noise(variance)

    def _sliced(self, estimates: np.ndarray) -> np.ndarray:
        nearest = abs(estimates[..., None] - self.setup.points).argmin(axis=-1)
        return 1.0 - 2 * soft.label_bits(self.setup.points)[nearest].swapaxes(1, 2)

    def _frame(
        self, windowed: np.ndarray, plain_or_channel: np.ndarray, *carrier_noise: np.ndarray
    ) -> list[np.ndarray]:
        setup, symbols = self.setup, len(windowed)
        channel, noise = plain_or_channel, np.full(windowed.shape[:-1], self.noise)
        prior = None
        history: list[np.ndarray] = []
        state: dict[str, Any] = {}
        # A detector that feeds its own decisions back must not meet them again.
        iterates = hasattr(self.detector, "make_extrinsic")
        alone = iterates and not setup.code.corrects
        known: Any = None, None
        for _ in range(1 if alone and not self.estimator else setup.iterations):
            if self.estimator:
                channel, noise, _ = self.estimator(plain_or_channel, *known, *carrier_noise)
            prior = None if alone else prior
            extrinsic, estimates = self.detector(windowed, channel, noise, prior, *carrier_noise)
            history.append(estimates[soft.frame_layout(setup, symbols)[0]])
            if setup.code.corrects:
                payload, prior, passed = self.decoder.frame(extrinsic, state)
                posterior = prior + extrinsic
            else:
                payload, _, passed = self.decoder.frame(self._sliced(estimates), state)
                total = extrinsic if prior is None else prior + extrinsic
                prior = posterior = np.clip(total, -soft.LLR_LIMIT, soft.LLR_LIMIT)
            if passed:
                break
            known = soft.cell_moments(setup, symbols, posterior)
            if iterates:
                known = self.detector.make_extrinsic(None if alone else prior, estimates, *known)
        return [payload, channel, *history, *history[-1:] * (setup.iterations - len(history))]

    def __call__(
        self,
        windowed: np.ndarray,
        plain_or_channel: np.ndarray,
        carrier_noise: np.ndarray | None = None,
    ) -> Any:
        inputs = [windowed, plain_or_channel] + ([] if carrier_noise is None else [carrier_noise])
        count = len(windowed) // self.setup.symbols
        frames = map(self._frame, *(np.split(array, count) for array in inputs))
        outputs = tuple(map(np.concatenate, zip(*frames, strict=True)))
        return outputs if self.monitor else outputs[0]
