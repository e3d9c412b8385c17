"""The equalizers of single-carrier links, for y = H F s + n with H banded and F the DFT."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...reference import single_carrier
from ...settings import choice, setting
from ..part import Twin
from ..precoders.single_carrier import SingleCarrier, span_for_kernels
from . import DetectorPart


def _descriptions(setup: Setup) -> tuple[_kernels.Grid, _kernels.BandModel, _kernels.Span]:
    return setup.grid_for_kernels(), setup.band.for_kernels(), span_for_kernels(setup)


@dataclass(frozen=True)
class ScTurbo(DetectorPart):
    """One iteration of Fang's (2010) block turbo equalizer, in O(radius^2 + log N) a cell.

    All cells get one variance v, their mean or their maximum. With A = v H H^H + Cov(n) and t the
    mean of h_i^H A^-1 h_i, the estimates m + F^H H^H A^-1 (y - H F m) / t have variance 1 / t - v.
    """

    kind: ClassVar[str] = "sc-turbo"
    several_antennas: ClassVar[bool] = True
    precoder: ClassVar[str] = SingleCarrier.kind

    variance: str = setting("mean", choice("mean", "max"))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        return _kernels.ScTurbo(*_descriptions(setup), self.variance == "max", setup.rx_antennas)

    def twin(self, setup: Setup) -> Twin:
        return partial(single_carrier.turbo, setup, self.variance)


@dataclass(frozen=True)
class ScIterative(DetectorPart):
    """One iteration of Schniter and Liu (2003): each carrier from 2 radius + 1 observations.

    Its symbols are the means under the prior plus the extrinsic LLRs, so that an uncoded link
    decides on the accumulated LLRs.
    """

    kind: ClassVar[str] = "sc-iterative"
    precoder: ClassVar[str] = SingleCarrier.kind
    window: ClassVar[str] = "max-sinr"

    def kernel(self, setup: Setup) -> _kernels.Detector:
        return _kernels.ScIterative(*_descriptions(setup))

    def twin(self, setup: Setup) -> Twin:
        return partial(single_carrier.iterative, setup)
