"""The iterative basis-expansion estimator of Fang (2010), section 4.2.1."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ... import _kernels
from ...design.bases import BASES, MAX_FUNCTIONS
from ...design.expansion import Expansion, expand
from ...design.linalg import square_root
from ...design.resolved import Setup
from ...design.table_cache import Tables, kept_tables
from ...reference import estimators
from ...settings import choice, or_auto, setting, whole
from ..part import Twin
from . import EstimatorPart, kernel_on_each_antenna, twin_on_each_antenna

MAX_OBSERVATIONS = 1024
_MAX_TABLE_ENTRIES = 1 << 23
_LOADING = 1e-5
"""Keeps the covariance of the observations positive definite in single precision."""


@dataclass(frozen=True)
class BasisExpansion(EstimatorPart):
    """Equation (4.17), for each symbol alone: h = R_h P^H (P R_h P^H + R_d + R_n)^-1 y.

    y holds the observations of each pilot cluster and `margin` (the thesis's Δ) more on each side.
    """

    kind: ClassVar[str] = "bem"
    several_antennas: ClassVar[bool] = True

    basis: str = setting("exponential", choice(*BASES))
    functions: int | None = setting(None, or_auto(whole(1, MAX_FUNCTIONS)))
    margin: int = setting(2, whole(-MAX_OBSERVATIONS, MAX_OBSERVATIONS))

    def kernel(self, setup: Setup) -> _kernels.Estimator:
        return self._kernel(setup, self._tables(setup))

    def kept_kernel(self, setup: Setup) -> _kernels.Estimator:
        tables = kept_tables(lambda: self._tables(setup), self, *setup.design_inputs)
        return self._kernel(setup, tables)

    def _kernel(self, setup: Setup, tables: Tables) -> _kernels.Estimator:
        made: Tables = {"expansion": _kernels.Expansion(**tables["expansion"])}
        kernel = _kernels.BemEstimator(setup.grid_for_kernels(), **tables | made, noise=setup.noise)
        return kernel_on_each_antenna(kernel, setup)

    def _tables(self, setup: Setup) -> Tables:
        bins = self._bins(setup)
        distances = np.unique(np.concatenate([abs(row - row[:, None]).ravel() for row in bins]))
        if len(distances) * setup.carriers > _MAX_TABLE_ENTRIES:
            raise ValueError(
                "pilots are too many for the estimator 'bem' at this size; lower margin or use 'kl'"
            )
        expansion = self._whitened(setup)
        spectra = expansion.spectra
        # R_d[a, a - distance] is the variances convolved with one of these rows.
        pairs = [(spectra * np.roll(spectra, gap, axis=1).conj()).sum(axis=0) for gap in distances]
        return {
            "expansion": expansion.tables,
            "bins": [row.tolist() for row in bins],
            "distances": distances,
            "interference": np.fft.fft(pairs) / setup.carriers,
            "band_powers": np.outer((abs(expansion.band) ** 2).sum(axis=0), expansion.delay_powers),
            "missed": expansion.missed,
            "floor": float(expansion.floor),
        }

    def twin(self, setup: Setup) -> Twin:
        return twin_on_each_antenna(
            estimators.BasisExpansion(setup, self._bins(setup), self._whitened(setup)), setup
        )

    def _whitened(self, setup: Setup) -> Expansion:
        """Scaled so that R_h of (4.9) is the identity, with errors that add up in the band."""
        expansion = expand(setup, self.basis, self.functions)
        root = square_root(expansion.time_covariance(1))
        band = expansion.band @ root
        root = root @ np.linalg.eigh(band.conj().T @ band)[1]
        return replace(
            expansion,
            functions=root.T @ expansion.functions,
            band=expansion.band @ root,
            delay_modes=expansion.delay_modes * np.sqrt(expansion.delay_powers)[:, None],
            floor=expansion.floor + _LOADING,
        )

    def _bins(self, setup: Setup) -> list[np.ndarray]:
        """Equation (4.13), for each row of the layout."""
        if not setup.layout.pilots.any(axis=1).all():
            raise ValueError("pilots must be in every symbol for the estimator 'bem'; use 'kl'")
        observed = setup.active_carriers & ~setup.layout.is_data
        join = np.logical_or if self.margin > 0 else np.logical_and
        for _ in range(abs(self.margin)):
            observed = join.reduce([np.roll(observed, shift, axis=1) for shift in (-1, 0, 1)])
        counts = observed.sum(axis=1)
        if not 1 <= counts.min() <= counts.max() <= MAX_OBSERVATIONS:
            raise ValueError(
                f"margin must leave 1 to {MAX_OBSERVATIONS} observations of the pilots in each"
                f" symbol, but {self.margin} leaves {counts.max() if counts.min() else 0}"
            )
        return [np.flatnonzero(row) for row in observed]
