"""Channel estimators. Kernel and twin are called alike, on whole frames of S symbols:

    channel, noise, error = estimator(observations, mean=None, variance=None)

observations (S, N) come without the receive window; mean and variance (S, cells) default to the
pilots alone. channel (S, 2 radius + 1, N) includes the window. error (S) is the power that the
estimate's error adds to an observation, and noise (S) is that plus set_noise()'s variance.
"""

from dataclasses import dataclass
from typing import ClassVar

from ..part import KernelPart


@dataclass(frozen=True)
class EstimatorPart(KernelPart):
    precoder: ClassVar[str | None] = "none"
    """The kind of precoder whose links it can take; None for any."""
