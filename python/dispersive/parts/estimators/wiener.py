"""The rank-reduced Wiener estimator, from whole pilot symbols (Hwang and Schniter 2006)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...design.wiener import WienerTables, wiener_tables
from ...reference import wiener
from ...settings import or_auto, setting, whole
from . import EstimatorPart


@lru_cache(maxsize=1)
def _tables(setup: Setup, rank: int | None) -> WienerTables:
    """Each thread of a receiver asks for the same tables."""
    return wiener_tables(setup, rank)


@dataclass(frozen=True)
class Wiener(EstimatorPart):
    """Each symbol's band from the two nearest pilot symbols of its frame. It uses no soft data."""

    kind: ClassVar[str] = "wiener"

    rank: int | None = setting(None, or_auto(whole(1, 64)))

    def kernel(self, setup: Setup) -> Any:
        design = _tables(setup, self.rank)
        return _kernels.Wiener(
            setup.grid_for_kernels(),
            setup.band_radius,
            design.delays.tolist(),
            design.interference,
            [_kernels.WienerTable(**vars(table)) for table in design.tables],
            setup.noise,
        )

    def twin(self, setup: Setup) -> Any:
        return wiener.Wiener(setup, _tables(setup, self.rank))
