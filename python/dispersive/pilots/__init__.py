"""Pilot layouts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..parts import Part

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True, eq=False)
class Layout:
    """Both arrays are (rows, cells). Symbol j of a frame uses row j mod rows."""

    is_data: np.ndarray
    pilots: np.ndarray
    """The value sent on each cell without data; 0 on data, guard and null cells."""

    @property
    def cells(self) -> int:
        return int(self.is_data.shape[1])

    def rows_of(self, symbols: int) -> np.ndarray:
        return np.arange(symbols) % len(self.is_data)


@dataclass(frozen=True)
class PilotPart(Part):
    def layout(self, link: Link, active: np.ndarray) -> Layout:
        """active (cells) is false on guard carriers and the DC null."""
        raise NotImplementedError


def place(active: np.ndarray, is_pilot: np.ndarray, values: np.ndarray) -> Layout:
    """Spreads a pattern (rows, active cells) over all cells."""
    is_data = np.zeros((len(is_pilot), len(active)), bool)
    pilots = np.zeros(is_data.shape, complex)
    is_data[:, active] = ~is_pilot
    pilots[:, active] = np.where(is_pilot, values, 0)
    return Layout(is_data, pilots)
