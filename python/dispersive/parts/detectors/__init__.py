"""Detectors. Kernel and twin are called alike, on whole frames of S symbols:

    extrinsic, symbols = detector(observations, channel, noise, prior=None, [carrier_noise=None])

observations (S, N), channel (S, 2 radius + 1, N), noise (S), prior and extrinsic LLRs
(S, bits, cells), symbols (S, cells). LLR = ln P(0)/P(1). With several receive antennas,
observations, channel and noise have them as their second axis. carrier_noise has the shape of
the observations and adds to their noise; only kernels with a port for it are given it.
"""

from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ..draft import Draft
from ..part import KernelPart


@dataclass(frozen=True)
class DetectorPart(KernelPart[_kernels.Detector]):
    usual_modules: ClassVar[tuple[str, ...]] = ("linear",)
    precoder: ClassVar[str | tuple[str, ...] | None] = "none"
    """The kinds of precoder whose links it can take; None for any."""
    several_antennas: ClassVar[bool] = False
    """Whether it takes a link with more than one receive antenna."""
    uses_band: ClassVar[bool] = True
    """If false, the link has radius 0 and no window."""
    window: ClassVar[str] = "mild-soe"
    """What window = "auto" gives where the waveform takes a window."""

    def default_radius(self, link: Draft) -> int | None:
        """None for the radius that leaves little outside the band."""
        return None

    def leakage(self, setup: Setup) -> float:
        """The interference that it cannot cancel, relative to the signal."""
        return setup.band.leakage
