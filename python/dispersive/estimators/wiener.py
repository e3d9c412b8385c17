"""The rank-reduced Wiener estimator, from whole pilot symbols (Hwang and Schniter 2006)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from .. import _kernels
from ..design.wiener import WienerTables, wiener_tables
from ..reference import wiener
from ..settings import or_auto, setting, whole
from . import EstimatorPart

if TYPE_CHECKING:
    from ..link import Link
    from ..pilots import Layout


@lru_cache(maxsize=1)
def _tables(link: Link, layout: Layout, rank: int | None) -> WienerTables:
    """Each thread of a receiver asks for the same tables.

    The layout is part of the key, since a packet receiver gives equal links different pilots.
    """
    return wiener_tables(link, rank)


@dataclass(frozen=True)
class Wiener(EstimatorPart):
    """Each symbol's band from the two nearest pilot symbols of its frame. It uses no soft data."""

    kind: ClassVar[str] = "wiener"

    rank: int | None = setting(None, or_auto(whole(1, 64)))

    def kernel(self, link: Link) -> Any:
        design = _tables(link, link.layout, self.rank)
        return _kernels.Wiener(
            link.grid_for_kernels(),
            link.band_radius,
            design.delays.tolist(),
            design.interference,
            [_kernels.WienerTable(**vars(table)) for table in design.tables],
            link.noise,
        )

    def twin(self, link: Link) -> Any:
        return wiener.Wiener(link, _tables(link, link.layout, self.rank))
