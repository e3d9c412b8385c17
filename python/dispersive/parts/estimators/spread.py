"""The channel estimator of OTFS and AFDM, which single carrier can use too."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ... import _kernels
from ...design.expansion import Expansion, expand
from ...design.layout import Layout
from ...design.resolved import Setup
from ...design.spans import Prior, Spacing, Span
from ...design.spreading import Spreading
from ...design.table_cache import Tables
from ...reference import spreading
from ..part import Twin
from ..precoders.single_carrier import SPREADING_KINDS
from . import kernel_on_each_antenna, twin_on_each_antenna
from .kl import KarhunenLoeve, kernel_of, tables_of

_NEIGHBOURS, _STEP = 3, 10
"""One impulse a symbol tells a symbol's slope only through its neighbours."""
_PROBED_CELLS = 7


def cell_interference(transform: Spreading, expansion: Expansion) -> np.ndarray:
    """(M) the mean power that the channel takes from a cell to the one d further on, mod M."""
    function_powers = expansion.time_covariance(1).diagonal().real
    total = np.zeros(transform.cells)
    for cell in (2 * np.arange(_PROBED_CELLS) + 1) * transform.cells // (2 * _PROBED_CELLS):
        sent = transform.to_carriers(np.arange(transform.cells) == cell)
        delayed = np.fft.ifft(sent * expansion.responses)
        for function, power in zip(expansion.functions, function_powers, strict=True):
            arrived = transform.from_carriers(np.fft.fft(function * delayed))
            total += power * np.roll(expansion.delay_powers @ abs(arrived) ** 2, -cell)
    return total / _PROBED_CELLS


@dataclass(frozen=True)
class SpreadKl(KarhunenLoeve):
    """The estimator 'kl' behind a precoder U, with the observations weighted among the cells:

        W = U diag(w) U^H,    1 / w[m] = noise + sum_d interference[d] variance[m - d]

    So a pilot's guard counts for much at first, and the data as they become known. The basis
    follows delays and Doppler shifts that lie on no grid.
    """

    kind: ClassVar[str] = "spread-kl"
    precoder: ClassVar[tuple[str, ...]] = SPREADING_KINDS

    def _tables(self, setup: Setup, budget: float) -> Tables:
        expansion, spacing, spans = self._design(setup)
        return {
            "carriers": tables_of(expansion, spacing, spans, [], {}),
            "cells": np.fft.fft(cell_interference(setup.transform, expansion))[None],
        }

    def _kernel(self, setup: Setup, tables: Tables, excess_error: float) -> _kernels.Estimator:
        transform, own = setup.transform.for_kernels(), tables["carriers"]
        weighting = _kernels.CellWeighting(transform, tables["cells"], len(own["spans"]))
        carriers = Layout(setup.active_carriers[None], np.zeros((1, setup.carriers), complex))
        grid = replace(setup, layout=carriers).grid_for_kernels()
        inner = kernel_of(grid, own | {"weighting": weighting}, excess_error, setup.noise)
        kernel = _kernels.SpreadEstimator(setup.grid_for_kernels(), transform, inner, setup.noise)
        return kernel_on_each_antenna(kernel, setup)

    def twin(self, setup: Setup) -> Twin:
        expansion, spacing, spans = self._design(setup)
        interference = cell_interference(setup.transform, expansion)
        twin = spreading.Estimator(setup, expansion, spacing, spans, interference)
        return twin_on_each_antenna(twin, setup)

    def _design(self, setup: Setup) -> tuple[Expansion, Spacing, list[Span]]:
        if not setup.layout.pilots.any():
            raise ValueError("pilots must hold at least one pilot for the estimator 'spread-kl'")
        expansion = expand(setup, self.basis, self.functions)
        neighbours = _NEIGHBOURS if self.neighbours is None else self.neighbours
        spacing = Spacing(neighbours, _STEP if neighbours else 1)
        longest = min(spacing.longest, setup.symbols)
        # The detector extrapolates the band, so the error counts on all diagonals.
        prior = Prior(replace(expansion, band=np.eye(expansion.shape[0])), longest)
        return expansion, spacing, [prior.span(symbols + 1) for symbols in range(longest)]
