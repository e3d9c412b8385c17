"""Waveforms: each is a pair of pulses for the one modem."""

from dataclasses import dataclass
from typing import ClassVar, Self

from ...design.pulses import Pulses
from ..draft import Draft
from ..part import Part


@dataclass(frozen=True)
class WaveformPart(Part):
    usual_modules: ClassVar[tuple[str, ...]] = ("guarded",)
    takes_window: ClassVar[bool] = False
    """Whether window = "auto" applies a receive window."""

    def pulses(self, link: Draft) -> Pulses:
        raise NotImplementedError

    def stated(self, link: Draft) -> Self | None:
        """With nothing left to derive from the channel; None if only the pulses say as much."""
        return None

    def default_radius(self, link: Draft) -> int | None:
        """The band radius that the pulses are designed for, if any."""
        return None
