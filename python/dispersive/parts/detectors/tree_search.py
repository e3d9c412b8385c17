"""Sequence detection by tree search (Hwang and Schniter 2006)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import _kernels
from ...design.resolved import Setup
from ...reference import tree_search
from ...settings import choice, flag, number, or_auto, setting, whole
from ..part import Twin
from . import DetectorPart

MAX_RADIUS = 32
_SURVIVORS = {"dfe": 1, "m": 8, "t": 32, "adaptive-t": 8, "fano": 1, "sphere": 8}
_WORK_PER_CARRIER = 1000


def threshold_curve(epsilon: float) -> np.ndarray:
    """Equation (28) in nats, 2a (Q^-1(epsilon Q(a)) - a), as a polynomial in (a - 4) / (a + 4).

    The highest power comes first.
    """
    from scipy.special import log_ndtr, ndtri_exp

    nodes = np.polynomial.chebyshev.chebpts1(24)
    a = 4 * (1 + nodes) / (1 - nodes)
    return np.polyfit(nodes, -2 * a * (ndtri_exp(np.log(epsilon) + log_ndtr(-a)) + a), 12)


@dataclass(frozen=True)
class TreeSearch(DetectorPart):
    """MMSE-GDFE preprocessing, then a search. Metrics are squared distances over the noise.

    counters() of the kernel and the twin holds running totals: symbols with data, operations (real
    multiply-accumulates), survivors (each symbol's mean list size) and work_limit_hits.
    """

    kind: ClassVar[str] = "tree-search"
    window: ClassVar[str] = "none"

    search: str = setting("adaptive-t", choice(*_SURVIVORS))
    survivors: int | None = setting(None, or_auto(whole(1, 256)))
    threshold: float = setting(10.0, number(0.001, 1e6))
    epsilon: float = setting(1e-5, number(1e-30, 0.5))
    bias: float = setting(0.5, number(0, 100))
    work_limit: int | None = setting(None, or_auto(whole(1, 10**9)))
    ordering: bool = setting(True, flag)

    def _settings(self, setup: Setup) -> dict[str, Any]:
        if setup.constellation not in ("bpsk", "qpsk", "16qam", "64qam"):
            raise ValueError(
                "constellation must be bpsk, qpsk, 16qam or 64qam for detector 'tree-search',"
                f" not {setup.constellation!r}"
            )
        if setup.band_radius > MAX_RADIUS:
            raise ValueError(
                f"radius must be 0 to {MAX_RADIUS} for detector 'tree-search',"
                f" not {setup.band_radius}"
            )
        is_dfe = self.search == "dfe"
        return {
            "search": "m" if is_dfe else self.search,
            "survivors": 1 if is_dfe else self.survivors or _SURVIVORS[self.search],
            "threshold": self.threshold,
            "bias": self.bias,
            "work_limit": self.work_limit or _WORK_PER_CARRIER * setup.carriers,
            "ordering": self.ordering,
        }

    def kernel(self, setup: Setup) -> _kernels.Detector:
        settings = self._settings(setup)
        return _kernels.TreeSearch(
            setup.grid_for_kernels(),
            setup.band.for_kernels(),
            threshold_curve=threshold_curve(self.epsilon),
            **settings,
        )

    def twin(self, setup: Setup) -> Twin:
        return tree_search.TreeSearch(setup, epsilon=self.epsilon, **self._settings(setup))
