"""Pilots for the space-time code."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...design.layout import Layout
from ...settings import number, setting
from ..draft import Draft
from ..precoders.space_time import codeword
from . import PilotPart, place


@dataclass(frozen=True)
class Impulses(PilotPart):
    """Every subblock ends with L zeros and an impulse, so no channel mixes pilots with data.

    Each stream has one pilot cell, with the energy of all the cells that it displaces, and the code
    itself keeps the antennas' pilots orthogonal. Code vectors that put plain and mirrored slots in
    one subblock need the pattern at both ends.
    """

    kind: ClassVar[str] = "stbc-impulses"

    boost_db: float = setting(0.0, number(-10, 20))

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        code = codeword(link)
        taps, half = code.delay_guard + 1, code.slots // 2
        overlap = code.slot_powers[:half].sum(axis=0) @ code.slot_powers[half:].sum(axis=0)
        ends = 2 if overlap > 1e-9 else 1
        if code.length <= ends * taps:
            raise ValueError(
                f"subblock_cells must be above the {ends * taps} that pilots take,"
                f" not {code.length}"
            )
        is_pilot, values = np.zeros(code.cell_shape, bool), np.zeros(code.cell_shape)
        is_pilot[..., -taps:] = True
        values[:, code.bins // 2, -1] = np.sqrt(code.bins * taps * 10 ** (self.boost_db / 10))
        if ends == 2:
            is_pilot |= is_pilot[..., ::-1]
            values += values[..., ::-1]
        return place(active, is_pilot.reshape(1, -1), values.ravel())
