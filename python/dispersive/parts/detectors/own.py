"""A user's own detector."""

from dataclasses import MISSING, dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ... import _kernels
from ...design.resolved import Setup
from ...reference.soft import LLR_LIMIT
from ...settings import setting
from ..own import finite, link_for, port_shapes
from ..part import Twin
from ..user_function import UserFunction, user_function
from . import DetectorPart


@dataclass(frozen=True)
class OwnDetector(DetectorPart):
    """extrinsic, estimates = function(link, y, band, noise, prior)"""

    kind: ClassVar[str] = "own"
    precoder: ClassVar[str | None] = None
    several_antennas: ClassVar[bool] = True

    function: UserFunction = setting(MISSING, user_function("detector"))

    def kernel(self, setup: Setup) -> _kernels.Detector:
        detect = partial(self._detect, setup)
        return _kernels.PythonDetector(setup.grid_for_kernels(), *port_shapes(setup), detect)

    def twin(self, setup: Setup) -> Twin:
        return self.kernel(setup)

    def _detect(
        self, setup: Setup, y: np.ndarray, *others: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        is_data = setup.layout.is_data[setup.layout.rows_of(len(y))]
        symbols, cells = is_data.shape
        extrinsic, estimates = self.function.checked(
            self.function(link_for(setup, symbols), *finite(y, *others)),
            {
                "extrinsic": ((symbols, setup.bits_per_cell, cells), np.float32),
                "estimates": ((symbols, cells), np.complex64),
            },
        )
        return extrinsic.clip(-LLR_LIMIT, LLR_LIMIT) * is_data[:, None], estimates
