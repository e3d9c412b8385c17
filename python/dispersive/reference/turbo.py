"""The turbo loop, on the twins of the link's estimator, detector and decoder."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import coding, soft

if TYPE_CHECKING:
    from ..link import Link


class TurboReceiver:
    def __init__(self, link: Link, monitor: bool) -> None:
        self.link, self.monitor, self.noise = link, monitor, link.noise
        known = link.estimator_part.kind == "known"
        self.estimator = None if known else link.estimator_part.twin(link)
        self.detector = link.detector_part.twin(link)
        self.decoder = coding.Decoder(link)

    def set_noise(self, variance: float) -> None:
        self.noise = variance
        if self.estimator:
            self.estimator.set_noise(variance)

    def _sliced(self, estimates: np.ndarray) -> np.ndarray:
        nearest = abs(estimates[..., None] - self.link.points).argmin(axis=-1)
        return 1.0 - 2 * soft.label_bits(self.link.points)[nearest].swapaxes(1, 2)

    def __call__(self, windowed: np.ndarray, plain_or_channel: np.ndarray) -> Any:
        channel, noise = plain_or_channel, np.full(len(windowed), self.noise)
        prior = posterior = None
        history = []
        for _ in range(self.link.iterations):
            if self.estimator:
                known = () if prior is None else soft.cell_moments(self.link, len(prior), posterior)
                channel, noise, _ = self.estimator(plain_or_channel, *known)
            extrinsic, estimates = self.detector(windowed, channel, noise, prior)
            history.append(estimates[soft.frame_layout(self.link, len(estimates))[0]])
            if self.link.code:
                payload, prior = self.decoder(extrinsic)
                posterior = prior + extrinsic
            else:
                payload, _ = self.decoder(self._sliced(estimates))
                total = extrinsic if prior is None else prior + extrinsic
                prior = posterior = np.clip(total, -soft.LLR_LIMIT, soft.LLR_LIMIT)
        return (payload, channel, *history) if self.monitor else payload
