"""Detectors for the space-time code. Their channel is (S, samples, rx, tx, delay_guard + 1)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from .. import _kernels
from ..precoders.space_time import codeword
from ..reference import space_time_detectors
from ..settings import choice, number, setting, whole
from . import DetectorPart

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True)
class _SpaceTimeDetector(DetectorPart):
    precoder: ClassVar[str] = "space-time"
    uses_band: ClassVar[bool] = False


@dataclass(frozen=True)
class SpaceTimeLmmse(_SpaceTimeDetector):
    """Fang (2010), equation 5.36, for any channel, by preconditioned conjugate gradients.

    They stop once their error is `tolerance` times the estimate's own, or after `max_steps`.
    """

    kind: ClassVar[str] = "stbc-lmmse"

    tolerance: float = setting(0.05, number(1e-6, 0.9))
    max_steps: int = setting(200, whole(1, 10_000))

    def kernel(self, link: Link) -> Any:
        code = codeword(link)
        return _kernels.SpaceTimeLmmse(
            link.grid_for_kernels(),
            code.for_kernels(),
            code.leakage,
            self.tolerance,
            self.max_steps,
        )

    def twin(self, link: Link) -> Any:
        return space_time_detectors.Lmmse(link, codeword(link))


@dataclass(frozen=True)
class SpaceTimeFft(_SpaceTimeDetector):
    """Fang (2010), equation 5.24: one tap a bin, on the nearest block-fading CCE-BEM channel."""

    kind: ClassVar[str] = "stbc-fft"

    criterion: str = setting("mmse", choice("mmse", "zero-forcing"))

    def kernel(self, link: Link) -> Any:
        code = codeword(link)
        if code.sweep_step:
            raise ValueError("detector must be 'stbc-lmmse' for phase sweeping, not 'stbc-fft'")
        return _kernels.SpaceTimeFft(
            link.grid_for_kernels(), code.for_kernels(), code.leakage, self.criterion != "mmse"
        )

    def twin(self, link: Link) -> Any:
        return space_time_detectors.BlockFading(link, codeword(link), self.criterion != "mmse")
