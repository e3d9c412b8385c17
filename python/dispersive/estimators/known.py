"""The known channel: a bound, which takes the emulator's taps in place of observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from . import EstimatorPart

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True)
class Known(EstimatorPart):
    """channel, noise = known(taps), with taps (samples, rx antennas, tx antennas, taps)."""

    kind: ClassVar[str] = "known"
    precoder: ClassVar[str | None] = None

    def build(self, link: Link, backend: str = "kernel") -> Any:
        return link.precoder.known_channel(link, backend)
