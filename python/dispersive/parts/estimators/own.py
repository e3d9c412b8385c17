"""A user's own channel estimator."""

from dataclasses import MISSING, dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ... import _kernels
from ...design.resolved import Setup
from ...settings import setting
from ..own import finite, link_for, port_shapes
from ..part import Twin
from ..user_function import UserFunction, user_function
from . import EstimatorPart


@dataclass(frozen=True)
class OwnEstimator(EstimatorPart):
    """channel, noise, error = function(link, y, mean, variance)"""

    kind: ClassVar[str] = "own"
    precoder: ClassVar[str | None] = None
    several_antennas: ClassVar[bool] = True

    function: UserFunction = setting(MISSING, user_function("estimator"))

    def kernel(self, setup: Setup) -> _kernels.Estimator:
        grid, estimate = setup.grid_for_kernels(), partial(self._estimate, setup)
        return _kernels.PythonEstimator(grid, *port_shapes(setup), estimate, setup.noise)

    def twin(self, setup: Setup) -> Twin:
        return self.kernel(setup)

    def _estimate(
        self, setup: Setup, assumed: np.ndarray, y: np.ndarray, *cells: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        leading = y.shape[:-1]
        channel, noise, error = self.function.checked(
            self.function(link_for(setup, len(y), assumed), *finite(y, *cells)),
            {
                "channel": ((*leading, *port_shapes(setup)[1]), np.complex64),
                "noise": (leading, np.float32),
                "error": (leading, np.float32),
            },
        )
        if min(noise.min(), error.min()) < 0:
            raise ValueError(f"{self.function} returned a noise or an error below 0")
        return channel, np.maximum(error, noise - assumed)
