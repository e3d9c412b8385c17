"""The rank-reduced Wiener estimator, from whole pilot symbols (Hwang and Schniter 2006)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...design.table_cache import Tables, kept_tables
from ...design.wiener import WienerTables, wiener_tables
from ...reference import wiener
from ...settings import or_auto, setting, whole
from ..part import Twin
from . import EstimatorPart, kernel_on_each_antenna, twin_on_each_antenna


@lru_cache(maxsize=1)
def _tables(setup: Setup, rank: int | None) -> WienerTables:
    """Each thread of a receiver asks for the same tables."""
    return wiener_tables(setup, rank)


@dataclass(frozen=True)
class Wiener(EstimatorPart):
    """Each symbol's band from the two nearest pilot symbols of its frame. It uses no soft data."""

    kind: ClassVar[str] = "wiener"
    several_antennas: ClassVar[bool] = True

    rank: int | None = setting(None, or_auto(whole(1, 64)))

    def kernel(self, setup: Setup) -> _kernels.Estimator:
        return self._kernel(setup, self._design(setup))

    def kept_kernel(self, setup: Setup) -> _kernels.Estimator:
        tables = kept_tables(lambda: self._design(setup), self, *setup.design_inputs)
        return self._kernel(setup, tables)

    def _design(self, setup: Setup) -> Tables:
        design = _tables(setup, self.rank)
        return vars(design) | {"tables": [vars(table) for table in design.tables]}

    def _kernel(self, setup: Setup, design: Tables) -> _kernels.Estimator:
        kernel = _kernels.Wiener(
            setup.grid_for_kernels(),
            setup.band_radius,
            design["delays"].tolist(),
            design["interference"],
            [_kernels.WienerTable(**table) for table in design["tables"]],
            setup.noise,
        )
        return kernel_on_each_antenna(kernel, setup)

    def twin(self, setup: Setup) -> Twin:
        return twin_on_each_antenna(wiener.Wiener(setup, _tables(setup, self.rank)), setup)
