"""Whole pilot symbols between data symbols."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...design.layout import Layout
from ...design.prbs import random_qpsk
from ...settings import each, or_auto, setting, whole
from ..draft import Draft
from ..waveforms.guarded import shortest_guard
from . import PilotPart, place
from .mask import complex_value

_BURST_SHARE = 1 / 16
"""Of N. Impulses estimate slightly better, but their peak power grows with N."""


def _received_centre(link: Draft) -> float:
    """The mean time, from the origin, of the part of the transmit pulse that gets received."""
    pulses, tap_powers = link.pulses, link.channel.tap_powers
    reach = np.zeros(len(pulses.tx) + len(pulses.rx) + len(tap_powers))
    reach[: len(pulses.rx)] = abs(pulses.rx) ** 2
    heard = sum(
        tap_powers[tap] * reach[tap:][: len(pulses.tx)] for tap in np.flatnonzero(tap_powers)
    )
    weights = heard * abs(pulses.tx) ** 2 + 1e-30
    return float(np.average(np.arange(len(weights)), weights=weights) - pulses.origin)


def default_pilot(link: Draft, active: np.ndarray) -> np.ndarray:
    """(active cells) of mean energy 1: a few short chirps in time, placed about the pulse's centre.

    Each sounds the whole channel at one instant, and has died away before the next. A long chirp
    would confuse delay with Doppler. Where two do not fit, the pilot is pseudo-random.
    """
    carriers, cells = link.carriers, int(active.sum())
    wanted = 2 + int(2 * link.channel.max_doppler * carriers + 1e-6)
    bursts = min(wanted, carriers // (shortest_guard(link.channel) + 1), cells // 4)
    if bursts < 2 or link.precoder.kind != "none":
        return random_qpsk(cells, 1)
    frequencies = np.flatnonzero(active) - carriers // 2
    first = _received_centre(link) - (bursts - 1) / 2 * carriers / bursts
    turns = frequencies * (first + _BURST_SHARE / 2 * frequencies) / carriers
    comb = frequencies % bursts == 1
    return comb * np.sqrt(cells / comb.sum()) * np.exp(-2j * np.pi * turns)


@dataclass(frozen=True)
class Symbols(PilotPart):
    """Symbols 0, every, 2 every, ... of a frame hold `values`, repeated over the active cells."""

    kind: ClassVar[str] = "symbols"

    every: int = setting(2, whole(2, 256))
    values: tuple[complex, ...] | None = setting(None, or_auto(each(complex_value)))

    def stated(self, link: Draft, active: np.ndarray) -> Self:
        return self if self.values else self.replace(values=default_pilot(link, active))

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        cells = int(active.sum())
        if self.values is not None and not (any(self.values) and len(self.values) <= cells):
            raise ValueError(f"pilots: values must hold 1 to {cells} numbers, not all 0")
        if link.symbols < 2:
            raise ValueError("symbols must be 2 or more, since the first is a pilot symbol")
        is_pilot = np.zeros((self.every, cells), bool)
        is_pilot[0] = True
        values = np.resize(self.values, cells) if self.values else default_pilot(link, active)
        return place(active, is_pilot, values)
