"""Pilot layouts."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...design.layout import Layout
from ..draft import Draft
from ..part import Part


@dataclass(frozen=True)
class PilotPart(Part):
    usual_modules: ClassVar[tuple[str, ...]] = ("scattered",)

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        """active (cells) is false on guard carriers and the DC null."""
        raise NotImplementedError

    def stated(self, link: Draft, active: np.ndarray) -> Self:
        """With nothing left to derive from the channel."""
        return self


def place(active: np.ndarray, is_pilot: np.ndarray, values: np.ndarray) -> Layout:
    """Spreads a pattern (rows, active cells) over all cells."""
    is_data = np.zeros((len(is_pilot), len(active)), bool)
    pilots = np.zeros(is_data.shape, complex)
    is_data[:, active] = ~is_pilot
    pilots[:, active] = np.where(is_pilot, values, 0)
    return Layout(is_data, pilots)
