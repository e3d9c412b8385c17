"""The channel estimator for the space-time code."""

from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.bases import MAX_FUNCTIONS
from ...design.resolved import Setup
from ...design.space_time import TapBasis, tap_basis
from ...reference import space_time_estimator
from ...settings import or_auto, setting, whole
from ..part import Twin
from . import EstimatorPart

_MISSED_OVER_NOISE = 0.01
_MOST_MISSED = 1e-4
"""Keeps the basis good for a signal that is stronger than the link expects."""


@dataclass(frozen=True)
class SpaceTimeBem(EstimatorPart):
    """LMMSE for all taps of all antennas, in a Karhunen-Loève basis over each codeword."""

    kind: ClassVar[str] = "stbc-bem"
    several_antennas: ClassVar[bool] = True
    precoder: ClassVar[str | None] = "space-time"

    functions: int | None = setting(None, or_auto(whole(1, MAX_FUNCTIONS)))

    def _basis(self, setup: Setup) -> TapBasis:
        if not setup.layout.pilots.any(axis=1).all():
            raise ValueError(
                f"pilots must be in every symbol for estimator {self.kind!r};"
                " use pilots 'stbc-impulses' or estimator 'known'"
            )
        tolerance = min(_MISSED_OVER_NOISE * setup.noise, _MOST_MISSED)
        return tap_basis(setup.codeword, setup.channel, self.functions, tolerance)

    def kernel(self, setup: Setup) -> _kernels.Estimator:
        code, basis = setup.codeword, self._basis(setup)
        return _kernels.SpaceTimeEstimator(
            setup.grid_for_kernels(),
            code.for_kernels(),
            basis.spacing,
            basis.functions,
            basis.variances,
            basis.missed,
            code.leakage,
            setup.noise,
        )

    def twin(self, setup: Setup) -> Twin:
        return space_time_estimator.Estimator(setup, setup.codeword, self._basis(setup))
