"""Detectors that treat a whole symbol at once: one tap, linear MMSE and block turbo."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...reference import linear_detectors
from ...settings import choice, setting
from ..part import Twin
from . import DetectorPart


@dataclass(frozen=True)
class OneTap(DetectorPart):
    """y[k] / H[k, k], with the interference from other carriers counted as noise."""

    kind: ClassVar[str] = "one-tap"
    several_antennas: ClassVar[bool] = True
    uses_band: ClassVar[bool] = False

    def kernel(self, setup: Setup) -> _kernels.Detector:
        return _kernels.OneTap(
            setup.grid_for_kernels(), setup.band.for_kernels(), setup.rx_antennas
        )

    def twin(self, setup: Setup) -> Twin:
        return partial(linear_detectors.one_tap, setup)


@dataclass(frozen=True)
class BlockTurbo(DetectorPart):
    """One iteration of Fang's (2010) block turbo equalizer, in O(radius^2) a carrier.

    With A = H V H^H + Cov(n) and t_i = h_i^H A^-1 h_i, variant III estimates
    m_i + h_i^H A^-1 (y - H m) / t_i. Variants I and II are biased, and give the same LLRs.
    """

    kind: ClassVar[str] = "block-turbo"
    several_antennas: ClassVar[bool] = True

    variant: str = setting("III", choice("I", "II", "III"))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        estimate = getattr(_kernels.Estimate, self.variant)
        return _kernels.BlockTurbo(
            setup.grid_for_kernels(), setup.band.for_kernels(), estimate, True, setup.rx_antennas
        )

    def twin(self, setup: Setup) -> Twin:
        return partial(linear_detectors.block_turbo, setup, self.variant)


@dataclass(frozen=True)
class Lmmse(DetectorPart):
    """The unbiased banded linear MMSE equalizer. It cancels the pilots and ignores prior LLRs."""

    kind: ClassVar[str] = "lmmse"
    several_antennas: ClassVar[bool] = True

    def kernel(self, setup: Setup) -> _kernels.Detector:
        grid, model = setup.grid_for_kernels(), setup.band.for_kernels()
        return _kernels.BlockTurbo(grid, model, _kernels.Estimate.III, False, setup.rx_antennas)

    def twin(self, setup: Setup) -> Twin:
        return partial(linear_detectors.lmmse, setup)
