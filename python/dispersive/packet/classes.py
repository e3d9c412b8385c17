"""The channels that a packet receiver prepares for, from the link's upper limits.

A real path falls between samples, the timing is good to a sample or so, and the clock drifts. So
each class spreads its paths evenly over a span and a margin, around one centre for all classes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..channel import Channel, Path
from ..design.head import delay_span, occupied_band
from ..design.pulses import Pulses
from ..design.resolved import Setup
from ..link import Link

CLOCK_OFFSET = 50e-6
_DOPPLER_SHARES = (0.2, 0.6, 1.0)
"""Of the link's Doppler."""
_SPECTRUM_REACH = {"flat": 1.25, "gaussian": 1.7}
"""A class's Doppler setting over the highest spread that it serves, which is only an estimate."""
_SLOWEST_SPACINGS = 0.02
"""Even a still channel seems to move this much, through the errors of carrier and clock."""
_MARGIN_RESOLUTIONS = 1.0
_MARGIN_POWER = 0.1
_MOST_PATHS = 512
_SINC_REACH = 16


@dataclass(frozen=True)
class Assumed:
    setup: Setup
    delay_span: float
    doppler: float


def _best_delay(link: Link) -> int:
    """The middle of the delays that the pulses take without loss, or else of the link's paths."""
    if not link.waveform.takes_window:
        return round(
            link.channel.latency + link.channel.delays.min() + delay_span(link.channel) / 2
        )
    gain = abs(np.correlate(link.pulses.rx, link.pulses.tx, "full"))
    return round(np.flatnonzero(gain > gain.max() * (1 - 1e-9)).mean()) - len(link.pulses.tx) + 1


def _delayed(pulses: Pulses, lag: int) -> Pulses:
    rx = np.r_[np.zeros(lag), pulses.rx]
    return Pulses(pulses.carriers, pulses.period, pulses.origin, pulses.tx, rx)


class Classes:
    def __init__(self, link: Link) -> None:
        self._link = link
        lowest, highest = occupied_band(link.air)
        self._resolution = link.carriers / (highest - lowest + 1)
        drift = CLOCK_OFFSET * link.symbols * link.period
        self._margin = _MARGIN_RESOLUTIONS * self._resolution + drift
        best = _best_delay(link)
        self.centre = max(
            math.ceil(delay_span(link.channel) / 2 + self._margin) + _SINC_REACH, best
        )
        """The delay, in samples, around which the paths of every class lie."""
        self._pulses = _delayed(link.pulses, self.centre - best)

    def all(self) -> list[Assumed]:
        """From narrow to wide. The last holds the others."""
        link = self._link
        slowest = _SLOWEST_SPACINGS / link.carriers
        dopplers = {max(share * link.channel.max_doppler, slowest) for share in _DOPPLER_SHARES}
        span = delay_span(link.channel)
        spans = [span / 3, span] if span > 4 * self._resolution else [span]
        return [self._make(span, doppler) for doppler in sorted(dopplers) for span in spans]

    def _channel(self, span: float, doppler: float) -> Channel:
        reach = span / 2 + self._margin
        count = min(math.ceil(4 * reach / self._resolution) + 1, _MOST_PATHS)
        offsets = np.linspace(-reach, reach, count)
        powers = _MARGIN_POWER ** (np.maximum(abs(offsets) - span / 2, 0) / self._margin)
        is_gaussian = any(path.spectrum == "gaussian" for path in self._link.channel.paths)
        spectrum = "gaussian" if is_gaussian else "flat"
        return Channel(
            tuple(
                Path(self.centre + offset, power, doppler * _SPECTRUM_REACH[spectrum], spectrum)
                for offset, power in zip(offsets, powers, strict=True)
            )
        )

    def _make(self, span: float, doppler: float) -> Assumed:
        setup = replace(self._link.setup, channel=self._channel(span, doppler), modem=self._pulses)
        return Assumed(setup, span, doppler)
