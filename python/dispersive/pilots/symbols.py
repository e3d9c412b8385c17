"""Whole pilot symbols between data symbols."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..prbs import random_qpsk
from ..settings import each, or_auto, setting, whole
from . import Layout, PilotPart, place
from .mask import complex_value

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True)
class Symbols(PilotPart):
    """Symbols 0, every, 2 every, ... of a frame hold `values`, repeated over the active cells."""

    kind: ClassVar[str] = "symbols"

    every: int = setting(2, whole(2, 256))
    values: tuple[complex, ...] | None = setting(None, or_auto(each(complex_value)))

    def layout(self, link: Link, active: np.ndarray) -> Layout:
        cells = int(active.sum())
        if self.values is not None and not (any(self.values) and len(self.values) <= cells):
            raise ValueError(f"pilots: values must hold 1 to {cells} numbers, not all 0")
        if link.symbols < 2:
            raise ValueError("symbols must be 2 or more, since the first is a pilot symbol")
        is_pilot = np.zeros((self.every, cells), bool)
        is_pilot[0] = True
        return place(active, is_pilot, np.resize(self.values or random_qpsk(cells, 1), cells))
