"""Detectors that treat a whole symbol at once: one tap, linear MMSE and block turbo."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from .. import _kernels
from ..reference import linear_detectors
from ..settings import choice, setting
from . import DetectorPart

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True)
class OneTap(DetectorPart):
    """y[k] / H[k, k], with the interference from other carriers counted as noise."""

    kind: ClassVar[str] = "one-tap"
    uses_band: ClassVar[bool] = False

    def kernel(self, link: Link) -> Any:
        return _kernels.OneTap(link.grid_for_kernels(), link.band.for_kernels())

    def twin(self, link: Link) -> Any:
        return partial(linear_detectors.one_tap, link)


@dataclass(frozen=True)
class BlockTurbo(DetectorPart):
    """One iteration of Fang's (2010) block turbo equalizer, in O(radius^2) a carrier.

    With A = H V H^H + Cov(n) and t_i = h_i^H A^-1 h_i, variant III estimates
    m_i + h_i^H A^-1 (y - H m) / t_i. Variants I and II are biased, and give the same LLRs.
    """

    kind: ClassVar[str] = "block-turbo"

    variant: str = setting("III", choice("I", "II", "III"))

    def kernel(self, link: Link) -> Any:
        estimate = getattr(_kernels.Estimate, self.variant)
        return _kernels.BlockTurbo(link.grid_for_kernels(), link.band.for_kernels(), estimate, True)

    def twin(self, link: Link) -> Any:
        return partial(linear_detectors.block_turbo, link, self.variant)


@dataclass(frozen=True)
class Lmmse(DetectorPart):
    """The unbiased banded linear MMSE equalizer. It cancels the pilots and ignores prior LLRs."""

    kind: ClassVar[str] = "lmmse"

    def kernel(self, link: Link) -> Any:
        grid, model = link.grid_for_kernels(), link.band.for_kernels()
        return _kernels.BlockTurbo(grid, model, _kernels.Estimate.III, False)

    def twin(self, link: Link) -> Any:
        return partial(linear_detectors.lmmse, link)
