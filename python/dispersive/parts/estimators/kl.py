"""The default estimator: linear MMSE in a Karhunen-Loève basis, over neighbouring symbols."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ... import _kernels
from ...design.bases import BASES, MAX_FUNCTIONS
from ...design.expansion import Expansion, expand
from ...design.pilot_filters import PilotFilter, PilotRow, pilot_bins
from ...design.resolved import Setup
from ...design.side_by_side import side_by_side
from ...design.spans import Prior, Spacing, Span
from ...design.table_cache import Tables, kept_tables
from ...reference import estimators
from ...settings import choice, or_auto, setting, whole
from ..part import Twin
from . import EstimatorPart, kernel_on_each_antenna, twin_on_each_antenna

MAX_NEIGHBOURS = 32
_STEP = 8
"""Symbols that share one solution, so that few are worked on twice."""
_FILTER_BUDGET = 2e10
"""Multiplications to spend on pilot filters. Spans left without one iterate instead."""
_CLASS_FILTER_BUDGET = 1.5e8
"""The same for one of a packet receiver's dozen classes, which must all be ready within a second.
Iterating loses no packets, and takes about a quarter more time."""
_MAX_MODEL_ENTRIES = 1 << 22
EXCESS_ERROR = 0.03
"""The iteration stops when it adds about this share to the error of the exact solution."""


@dataclass(frozen=True)
class KarhunenLoeve(EstimatorPart):
    """Solves for the coefficients of a span of symbols at once, with soft symbols as pilots:

        z = (I + A^H W A)^-1 A^H W y,    1 / W[k] = noise + sum_d interference[d] variance[k - d]

    Each symbol's estimate rests on at least `neighbours` symbols on each side, within its frame.
    """

    kind: ClassVar[str] = "kl"
    several_antennas: ClassVar[bool] = True

    basis: str = setting("kl", choice(*BASES))
    functions: int | None = setting(None, or_auto(whole(1, MAX_FUNCTIONS)))
    neighbours: int | None = setting(None, or_auto(whole(0, MAX_NEIGHBOURS)))

    def kernel(self, setup: Setup, excess_error: float = EXCESS_ERROR) -> _kernels.Estimator:
        return self._kernel(setup, self._tables(setup, _FILTER_BUDGET), excess_error)

    def kept_kernel(self, setup: Setup) -> _kernels.Estimator:
        tables = kept_tables(
            lambda: self._tables(setup, _CLASS_FILTER_BUDGET), self, *setup.design_inputs
        )
        return self._kernel(setup, tables, EXCESS_ERROR)

    def kept_kernels(self, setups: list[Setup]) -> list[_kernels.Estimator]:
        return side_by_side(self.kept_kernel, setups)

    def _tables(self, setup: Setup, budget: float) -> Tables:
        design = self._design(setup)
        return tables_of(*design, *_pilot_filters(setup, *design, budget))

    def _kernel(self, setup: Setup, tables: Tables, excess_error: float) -> _kernels.Estimator:
        kernel = kernel_of(setup.grid_for_kernels(), tables, excess_error, setup.noise)
        return kernel_on_each_antenna(kernel, setup)

    def twin(self, setup: Setup) -> Twin:
        return twin_on_each_antenna(estimators.KarhunenLoeve(setup, *self._design(setup)), setup)

    def _design(self, setup: Setup) -> tuple[Expansion, Spacing, list[Span]]:
        if not setup.layout.pilots.any():
            raise ValueError("pilots must hold at least one pilot for the estimator 'kl'")
        expansion = expand(setup, self.basis, self.functions)
        neighbours, rows = self.neighbours, len(setup.layout.pilots)
        if neighbours is None:
            neighbours = _needed_neighbours(setup.layout.pilots != 0, expansion.shape[1])
        # Spans that all start on the same row share their pilot filters.
        step = rows * round(_STEP / rows) or _STEP
        spacing = Spacing(neighbours, step if neighbours else 1)
        longest = min(spacing.longest, setup.symbols)
        prior = Prior(expansion, longest)
        return expansion, spacing, [prior.span(symbols + 1) for symbols in range(longest)]


def make_kernel(
    grid: _kernels.Grid,
    expansion: Expansion,
    spacing: Spacing,
    spans: list[Span],
    rows: list[PilotRow],
    filters: dict[tuple[int, int], PilotFilter],
    excess_error: float,
    noise: float,
) -> _kernels.Estimator:
    """Without rows and filters it relies on the soft symbols that it is given alone."""
    tables = tables_of(expansion, spacing, spans, rows, filters)
    return kernel_of(grid, tables, excess_error, noise)


def tables_of(
    expansion: Expansion,
    spacing: Spacing,
    spans: list[Span],
    rows: list[PilotRow],
    filters: dict[tuple[int, int], PilotFilter],
) -> Tables:
    return {
        "expansion": expansion.tables,
        "interference": np.fft.fft(expansion.interference),
        "floor": float(expansion.floor),
        "neighbours": spacing.neighbours,
        "step": spacing.step,
        "spans": [_span_tables(span) for span in spans],
        "rows": [{"bins": row.bins, "matched": row.matched} for row in rows],
        "filters": [[*key, vars(made)] for key, made in filters.items()],
    }


def kernel_of(
    grid: _kernels.Grid, tables: Tables, excess_error: float, noise: float
) -> _kernels.Estimator:
    made: Tables = {
        "expansion": _kernels.Expansion(**tables["expansion"]),
        "filters": {(first, symbols): each for first, symbols, each in tables["filters"]},
    }
    return _kernels.KlEstimator(grid, **tables | made, excess_error=excess_error, noise=noise)


def _needed_neighbours(is_pilot: np.ndarray, delay_modes: int) -> int:
    """A symbol and its neighbours on one side must have pilots on enough different carriers."""
    enough = min(delay_modes, is_pilot.any(axis=0).sum())
    covered = is_pilot.copy()
    for neighbours in range(1, MAX_NEIGHBOURS):
        covered |= np.roll(is_pilot, neighbours, axis=0)
        if covered.sum(axis=1).min() >= enough:
            return neighbours
    return MAX_NEIGHBOURS


def _span_tables(span: Span) -> Tables:
    expansion = span.expansion
    powers, band_powers = span.powers([np.eye(expansion.shape[0]), expansion.band])
    return {
        "time": span.time.reshape(-1, span.time.shape[2]),
        "kept": span.kept,
        "scale": span.scale,
        "mixing": np.zeros((0, 0)) if span.mixing is None else span.mixing,
        "powers": powers,
        "band_powers": band_powers,
        "missed": expansion.missed,
    }


def _pilot_filters(
    setup: Setup, expansion: Expansion, spacing: Spacing, spans: list[Span], budget: float
) -> tuple[list[PilotRow], dict[tuple[int, int], PilotFilter]]:
    """The filters by first row and length, those of a whole frame first."""
    layout, active, count = setup.layout, setup.active_carriers, len(setup.layout.pilots)
    sizes = [len(pilot_bins(expansion, layout, row, active)) for row in range(count)]
    if max(sum(sizes) * int(np.prod(expansion.shape)), max(sizes) ** 2) > _MAX_MODEL_ENTRIES:
        return [], {}

    # Past this length, a frame ends as a shorter one does.
    repeats = min(setup.symbols, spacing.longest + int(np.lcm(spacing.step, count)))
    wanted = [observed for observed, _ in spacing.cut(setup.symbols)]
    wanted += [spacing.cut(symbols)[-1][0] for symbols in range(1, repeats + 1)]
    afforded = {}
    for first, symbols in dict.fromkeys((span.start % count, len(span)) for span in wanted):
        used = [(first + j) % count for j in range(symbols)]
        budget -= PilotFilter.cost(spans[symbols - 1], sum(sizes[row] for row in used))
        if budget < 0:
            break
        afforded[first, symbols] = used
    if not afforded:
        return [], {}
    rows = [PilotRow.of(expansion, layout, row, active, setup.noise) for row in range(count)]
    return rows, {
        key: PilotFilter.of(spans[len(used) - 1], [rows[row] for row in used], setup.noise)
        for key, used in afforded.items()
    }
