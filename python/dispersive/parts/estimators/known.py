"""The known channel: a bound, which takes the emulator's taps in place of observations."""

from dataclasses import dataclass
from typing import ClassVar

from . import EstimatorPart


@dataclass(frozen=True)
class Known(EstimatorPart):
    """No estimator runs: the precoder's known_channel() takes its place."""

    kind: ClassVar[str] = "known"
    several_antennas: ClassVar[bool] = True
    precoder: ClassVar[str | None] = None
