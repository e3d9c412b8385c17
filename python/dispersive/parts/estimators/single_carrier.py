"""The channel estimator of single-carrier links."""

from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.bases import BASES, MAX_FUNCTIONS
from ...design.resolved import Setup
from ...design.table_cache import kept_tables
from ...design.time_bem import TimeBem, time_bem
from ...reference import single_carrier
from ...settings import choice, or_auto, setting, whole
from ..part import Twin
from ..precoders.single_carrier import SingleCarrier, span_for_kernels
from . import EstimatorPart, kernel_on_each_antenna, twin_on_each_antenna


@dataclass(frozen=True)
class ScBem(EstimatorPart):
    """Fang's (2010) iterative time-domain estimator (4.27), solved for the coefficients.

    Each tap is a sum of `functions` (2Q + 1) basis functions over one symbol. It reads the samples
    that the pilot clusters reach and `margin` more on each side, or all if margin is None.
    """

    kind: ClassVar[str] = "sc-bem"
    several_antennas: ClassVar[bool] = True
    precoder: ClassVar[str | None] = SingleCarrier.kind

    basis: str = setting("kl", choice(*BASES))
    functions: int | None = setting(None, or_auto(whole(1, MAX_FUNCTIONS)))
    margin: int | None = setting(None, or_auto(whole(-32768, 32768)))

    def model(self, setup: Setup) -> TimeBem:
        return time_bem(setup, self.basis, self.functions, self.margin)

    def kernel(self, setup: Setup) -> _kernels.Estimator:
        return self._kernel(setup, self.model(setup))

    def kept_kernel(self, setup: Setup) -> _kernels.Estimator:
        tables = kept_tables(lambda: vars(self.model(setup)), self, *setup.design_inputs)
        return self._kernel(setup, TimeBem(**tables))

    def _kernel(self, setup: Setup, model: TimeBem) -> _kernels.Estimator:
        grid, span = setup.grid_for_kernels(), span_for_kernels(setup)
        kernel = _kernels.ScBem(grid, span, model, setup.noise)
        return kernel_on_each_antenna(kernel, setup)

    def twin(self, setup: Setup) -> Twin:
        return twin_on_each_antenna(single_carrier.BemEstimator(setup, self.model(setup)), setup)
