"""A max-SINR transmit pulse with a rectangular receive pulse (Das and Schniter 2004)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...design.cache import cached
from ...design.max_sinr import max_sinr_pulse, safe_max_sinr_pulse, window_start
from ...design.pulses import Pulses
from ...settings import or_auto, setting
from ..draft import Draft
from .designed import Designed, design_noise, design_snr, normalised


@dataclass(frozen=True)
class MaxSinr(Designed):
    """Gathers the interference into the band, for a detector that can use it. Needs no guard."""

    kind: ClassVar[str] = "max-sinr"

    design_snr_db: float | str | None = setting(None, or_auto(design_snr))

    def default_radius(self, link: Draft) -> int:
        spacings = round(link.channel.max_doppler * link.carriers, 9)
        return min(math.ceil(spacings) + 1, link.widest_radius)

    def pulses(self, link: Draft) -> Pulses:
        channel, carriers = link.channel, link.carriers
        period = self._period(link, carriers)
        # Samples that no path carries into the window would come out as zero.
        length = self._length(period, carriers + int(np.ptp(np.flatnonzero(channel.tap_powers))))
        radius = link.band_radius if link.radius is None else link.radius
        start = window_start(channel, carriers, length)
        if not channel.tap_powers[max(start - length + 1, 0) : start + carriers].any():
            raise ValueError(
                f"carriers must be more than {carriers} for max-sinr pulses on a channel of"
                f" {channel.taps} taps: no path reaches the receive window"
            )
        sizes = carriers, period, length, radius
        noise = None if self.design_snr_db is None else design_noise(self.design_snr_db, link)

        def design() -> list[np.ndarray]:
            if noise is None:
                return [safe_max_sinr_pulse(channel, *sizes)]
            return [max_sinr_pulse(channel, *sizes, noise)]

        (tx,) = cached(design, channel, self.kind, sizes, noise)
        return normalised(carriers, period, start, tx, np.r_[np.zeros(start), np.ones(carriers)])
