"""The equalizers of single-carrier links, for y = H F s + n with H banded and F the DFT."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from .. import _kernels
from ..precoders.single_carrier import SingleCarrier, span_for_kernels
from ..reference import single_carrier
from ..settings import choice, setting
from . import DetectorPart

if TYPE_CHECKING:
    from ..link import Link


def _descriptions(link: Link) -> tuple[Any, Any, Any]:
    return link.grid_for_kernels(), link.band.for_kernels(), span_for_kernels(link)


@dataclass(frozen=True)
class ScTurbo(DetectorPart):
    """One iteration of Fang's (2010) block turbo equalizer, in O(radius^2 + log N) a cell.

    All cells get one variance v, their mean or their maximum. With A = v H H^H + Cov(n) and t the
    mean of h_i^H A^-1 h_i, the estimates m + F^H H^H A^-1 (y - H F m) / t have variance 1 / t - v.
    """

    kind: ClassVar[str] = "sc-turbo"
    precoder: ClassVar[str] = SingleCarrier.kind

    variance: str = setting("mean", choice("mean", "max"))

    def kernel(self, link: Link) -> Any:
        return _kernels.ScTurbo(*_descriptions(link), self.variance == "max")

    def twin(self, link: Link) -> Any:
        return partial(single_carrier.turbo, link, self.variance)


@dataclass(frozen=True)
class ScIterative(DetectorPart):
    """One iteration of Schniter and Liu (2003): each carrier from 2 radius + 1 observations.

    Its symbols are the means under the prior plus the extrinsic LLRs, so that an uncoded link
    decides on the accumulated LLRs.
    """

    kind: ClassVar[str] = "sc-iterative"
    precoder: ClassVar[str] = SingleCarrier.kind
    window: ClassVar[str] = "max-sinr"

    def kernel(self, link: Link) -> Any:
        return _kernels.ScIterative(*_descriptions(link))

    def twin(self, link: Link) -> Any:
        return partial(single_carrier.iterative, link)
