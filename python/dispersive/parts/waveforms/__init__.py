"""Waveforms: each is a pair of pulses for the one modem."""

from dataclasses import dataclass
from typing import ClassVar

from ...design.pulses import Pulses
from ..draft import Draft
from ..part import Part


@dataclass(frozen=True)
class WaveformPart(Part):
    takes_window: ClassVar[bool] = False
    """Whether window = "auto" applies a receive window."""

    def pulses(self, link: Draft) -> Pulses:
        raise NotImplementedError

    def default_radius(self, link: Draft) -> int | None:
        """The band radius that the pulses are designed for, if any."""
        return None
