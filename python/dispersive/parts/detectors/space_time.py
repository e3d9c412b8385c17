"""Detectors for the space-time code. Their channel is (S, samples, rx, tx, delay_guard + 1)."""

from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...reference import space_time_detectors
from ...settings import choice, number, setting, whole
from ..part import Twin
from . import DetectorPart


@dataclass(frozen=True)
class _SpaceTimeDetector(DetectorPart):
    precoder: ClassVar[str] = "space-time"
    several_antennas: ClassVar[bool] = True
    uses_band: ClassVar[bool] = False


@dataclass(frozen=True)
class SpaceTimeLmmse(_SpaceTimeDetector):
    """Fang (2010), equation 5.36, for any channel, by preconditioned conjugate gradients.

    They stop once their error is `tolerance` times the estimate's own, or after `max_steps`.
    """

    kind: ClassVar[str] = "stbc-lmmse"

    tolerance: float = setting(0.05, number(1e-6, 0.9))
    max_steps: int = setting(200, whole(1, 10_000))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        code = setup.codeword
        return _kernels.SpaceTimeLmmse(
            setup.grid_for_kernels(),
            code.for_kernels(),
            code.leakage,
            self.tolerance,
            self.max_steps,
        )

    def twin(self, setup: Setup) -> Twin:
        return space_time_detectors.Lmmse(setup, setup.codeword)


@dataclass(frozen=True)
class SpaceTimeFft(_SpaceTimeDetector):
    """Fang (2010), equation 5.24: one tap a bin, on the nearest block-fading CCE-BEM channel."""

    kind: ClassVar[str] = "stbc-fft"

    criterion: str = setting("mmse", choice("mmse", "zero-forcing"))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        code = setup.codeword
        if code.sweep_step:
            raise ValueError("detector must be 'stbc-lmmse' for phase sweeping, not 'stbc-fft'")
        return _kernels.SpaceTimeFft(
            setup.grid_for_kernels(), code.for_kernels(), code.leakage, self.criterion != "mmse"
        )

    def twin(self, setup: Setup) -> Twin:
        return space_time_detectors.BlockFading(setup, setup.codeword, self.criterion != "mmse")
