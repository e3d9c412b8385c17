"""Receivers that are told what no real one knows."""

from collections.abc import Callable

import numpy as np

from ..link import Link
from .burst import Burst

Bound = Callable[[Burst], np.ndarray]
"""Returns the payload."""

BOUNDS: dict[str, Callable[[Link], Bound]] = {}
