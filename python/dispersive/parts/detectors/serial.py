"""Detectors that go from carrier to carrier, and cancel each new estimate at once."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...reference.serial_detector import serial_detector
from ...settings import setting, whole
from ..part import Twin
from . import DetectorPart


@dataclass(frozen=True)
class Imle(DetectorPart):
    """Iterative maximum-likelihood equalization (Das and Schniter 2004), O(radius^3) a carrier.

    Carrier k has the likelihood exp(2 Re(conj(s) h^H C^-1 y) - |s|^2 h^H C^-1 h), where y holds
    its 2 radius + 1 observations less the other carriers' means, and C is what remains of them.
    """

    kind: ClassVar[str] = "imle"

    sweeps: int = setting(1, whole(1, 64))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        return _kernels.SerialDetector(
            setup.grid_for_kernels(), setup.band.for_kernels(), self.sweeps
        )

    def twin(self, setup: Setup) -> Twin:
        return partial(serial_detector, setup, self.sweeps)


@dataclass(frozen=True)
class Sie(DetectorPart):
    """The serial iterative equalizer that Fang (2010) compares with, on the window used there.

    Its local MMSE estimate, once unbiased, gives the LLRs of one sweep of IMLE.
    """

    kind: ClassVar[str] = "sie"
    window: ClassVar[str] = "mbae-soe"

    def kernel(self, setup: Setup) -> _kernels.Detector:
        return Imle().kernel(setup)

    def twin(self, setup: Setup) -> Twin:
        return Imle().twin(setup)
