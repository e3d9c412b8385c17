"""Pilots among the data of every symbol: none, a comb, or clusters."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...design.layout import Layout
from ...design.prbs import random_qpsk
from ...settings import number, or_auto, setting, whole
from ..draft import Draft
from ..waveforms.guarded import shortest_guard
from . import PilotPart, place

_SEED = 1


@dataclass(frozen=True)
class NoPilots(PilotPart):
    kind: ClassVar[str] = "none"

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        nowhere = np.zeros((1, active.sum()), bool)
        return place(active, nowhere, nowhere)


@dataclass(frozen=True)
class Comb(PilotPart):
    """Every `spacing`-th active cell, moving on by a `stagger`-th of that from symbol to symbol.

    The derived spacing samples the channel's frequency response twice as often as it needs.
    """

    kind: ClassVar[str] = "comb"

    spacing: int | None = setting(None, or_auto(whole(2, 65536)))
    stagger: int = setting(1, whole(1, 64))
    boost_db: float = setting(0.0, number(-10, 20))

    def _spacing(self, link: Draft, count: int) -> int:
        needed = link.carriers // (2 * shortest_guard(link.channel) + 2)
        return self.spacing or max(2, min(needed, count // 4))

    def stated(self, link: Draft, active: np.ndarray) -> Self:
        return self.replace(spacing=self._spacing(link, int(active.sum())))

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        count = int(active.sum())
        spacing = self._spacing(link, count)
        offsets = (2 * np.arange(self.stagger) + 1) * spacing // (2 * self.stagger)
        is_pilot = np.arange(count) % spacing == offsets[:, None]
        return place(active, is_pilot, random_qpsk(count, _SEED) * 10 ** (self.boost_db / 20))


@dataclass(frozen=True)
class Clusters(PilotPart):
    """`count` evenly spaced runs of `size` cells: one pilot of energy `size` amid zeros.

    `first` is the middle of the first run, by default half a spacing in. Runs wrap around.
    """

    kind: ClassVar[str] = "clusters"

    count: int = setting(10, whole(1, 65536))
    size: int = setting(1, whole(1, 65536))
    first: int | None = setting(None, or_auto(whole(-65536, 65536)))

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        cells = int(active.sum())
        if self.size % 2 == 0 or self.count * self.size >= cells:
            raise ValueError(
                f"pilots: size must be odd and count * size below the {cells} active cells,"
                f" not {self.count} * {self.size}"
            )
        centres = (2 * np.arange(self.count) + 1) * cells // (2 * self.count)
        if self.first is not None:
            centres = (centres - centres[0] + self.first) % cells
        is_pilot, values = np.zeros(cells, bool), np.zeros(cells, complex)
        is_pilot[(centres[:, None] + np.arange(self.size) - self.size // 2) % cells] = True
        values[centres] = np.sqrt(self.size) * random_qpsk(self.count, _SEED)
        return place(active, is_pilot[None], values)
