"""OFDM with a guard interval: a cyclic prefix or zero padding."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...channel import Channel
from ...channel.paths import MAX_DELAY
from ...design.pulses import Pulses
from ...settings import or_auto, setting, whole
from ..draft import Draft
from . import WaveformPart

_TAIL_POWER = 2e-4
"""The share of the channel's power that a derived guard may leave outside on each side."""


def shortest_guard(channel: Channel) -> int:
    """Spans all paths, and the tails that fractional delays give them."""
    arrivals = channel.delays + channel.latency
    first, last = np.searchsorted(np.cumsum(channel.tap_powers), [_TAIL_POWER, 1 - _TAIL_POWER])
    return int(max(last, round(arrivals.max())) - min(first, round(arrivals.min())))


def best_timing(channel: Channel, guard: int) -> int:
    """The receiver's lag, in samples, that puts the most power inside the guard."""
    covered = np.convolve(channel.tap_powers, np.ones(guard + 1))[guard:]
    return int(np.argmax(covered > covered.max() - 1e-12))


@dataclass(frozen=True)
class _Guarded(WaveformPart):
    takes_window: ClassVar[bool] = True

    guard: int | None = setting(None, or_auto(whole(0, MAX_DELAY)))

    def _guard_and_timing(self, link: Draft) -> tuple[int, int]:
        guard = shortest_guard(link.channel) if self.guard is None else self.guard
        return guard, best_timing(link.channel, guard)

    def stated(self, link: Draft) -> Self:
        return self.replace(guard=self._guard_and_timing(link)[0])


@dataclass(frozen=True)
class CyclicPrefix(_Guarded):
    kind: ClassVar[str] = "cp-ofdm"

    def pulses(self, link: Draft) -> Pulses:
        guard, timing = self._guard_and_timing(link)
        period = link.carriers + guard
        rx = np.r_[np.zeros(guard + timing), np.ones(link.carriers)]
        return Pulses(link.carriers, period, guard, np.ones(period), rx)


@dataclass(frozen=True)
class ZeroPadded(_Guarded):
    """Received by overlap and add, at the same mean power as with a prefix."""

    kind: ClassVar[str] = "zp-ofdm"

    def pulses(self, link: Draft) -> Pulses:
        guard, timing = self._guard_and_timing(link)
        period = link.carriers + guard
        gain = np.sqrt(period / link.carriers)
        rx = np.r_[np.zeros(timing), np.full(period, 1 / gain)]
        return Pulses(link.carriers, period, 0, np.full(link.carriers, gain), rx)
