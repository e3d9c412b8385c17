"""The one detector of single carrier, OTFS and AFDM."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...design.whole_channel import Extrapolation, extrapolation, tolerance_at
from ...reference import propagation
from ...settings import flag, or_auto, setting, whole
from ..draft import Draft
from ..part import Twin
from ..precoders.single_carrier import SPREADING_KINDS
from . import DetectorPart

_CODED_PASSES = 2
_SOLVER_TOLERANCE = 1e-2
_SPARE_DIAGONALS = 4


@dataclass(frozen=True)
class Propagation(DetectorPart):
    """Expectation propagation with one variance a block, in O(log N) a cell and solver step.

    A pass is the linear MMSE equalizer of the whole channel matrix, which the band is extrapolated
    to, and then the constellation's posterior. Without a code, `passes` defaults to the link's
    iterations, and with `peel` blocks whose decisions misfit get decision feedback.
    """

    kind: ClassVar[str] = "ep"
    precoder: ClassVar[tuple[str, ...]] = SPREADING_KINDS
    several_antennas: ClassVar[bool] = True
    window: ClassVar[str] = "none"

    passes: int | None = setting(None, or_auto(whole(1, 64)))
    peel: bool = setting(True, flag)

    def default_radius(self, link: Draft) -> int | None:
        """The smallest from which the rest of the matrix follows."""
        least = math.ceil(link.channel.max_doppler * link.carriers)
        if least > link.widest_radius:
            return None
        widest = min(least + _SPARE_DIAGONALS, link.widest_radius)
        for radius in range(least, widest):
            found = extrapolation(link.pulses, link.channel, radius, link.noise)
            if found.missed <= 2 * tolerance_at(link.noise) + 0.05 * found.floor:
                return radius
        return widest

    def leakage(self, setup: Setup) -> float:
        return self._model(setup).floor

    def _model(self, setup: Setup) -> Extrapolation:
        if setup.window is not None:
            raise ValueError("window must be 'none' for detector 'ep', which needs every sample")
        return extrapolation(setup.pulses, setup.channel, setup.band_radius, setup.noise)

    def _passes_and_peeling(self, setup: Setup) -> tuple[int, bool]:
        passes = self.passes or (_CODED_PASSES if setup.code.corrects else setup.iterations)
        return passes, self.peel and passes > 1 and not setup.code.corrects

    def kernel(self, setup: Setup, tolerance: float = _SOLVER_TOLERANCE) -> _kernels.Detector:
        model = self._model(setup)
        return _kernels.PropagationDetector(
            setup.grid_for_kernels(),
            setup.transform.for_kernels(),
            model.mixing,
            model.functions,
            model.instants,
            model.floor,
            *self._passes_and_peeling(setup),
            tolerance,
            setup.rx_antennas,
        )

    def twin(self, setup: Setup) -> Twin:
        return propagation.Detector(setup, self._model(setup), *self._passes_and_peeling(setup))
