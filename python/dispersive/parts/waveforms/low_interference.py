"""Pulse pairs that keep ISI and ICI low, so that one tap will do (Matz et al. 2007)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from ...design import frames, optimise
from ...design.cache import cached
from ...design.optimise import Pair, Problem
from ...design.pulses import Pulses
from ...settings import flag, number, or_auto, setting, whole
from ..draft import Draft
from .designed import Designed, design_noise, design_snr, normalised
from .guarded import shortest_guard

MAX_CARRIERS = 8192
_JOINT_SNR_DB = 25.0


def _width(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value.strip().lower() == "best":
        return "best"
    try:
        return float(number(0.25, 4)(name, value))
    except ValueError:
        raise ValueError(f"{name} must be 0.25 to 4 or 'best', not {value!r}") from None


@dataclass(frozen=True)
class _LowInterference(Designed):
    def _design(self, problem: Problem, link: Draft) -> Pair:
        raise NotImplementedError

    def _noise(self, link: Draft) -> float | None:
        return None

    def pulses(self, link: Draft) -> Pulses:
        carriers = whole(2, MAX_CARRIERS)(f"carriers with {self.kind} pulses", link.carriers)
        redundancy = max(shortest_guard(link.channel), -(-carriers // 8))
        period = self._period(link, carriers + redundancy)
        problem = Problem(link.channel, carriers, period, self._length(period, 4 * period))

        def design() -> Pair:
            # Its matrices are too small for BLAS threads, which would only spin.
            with threadpool_limits(1):
                return self._design(problem, link)

        tx, rx = cached(design, link.channel, self, carriers, period, self._noise(link))
        origin = max(problem.length - carriers, 0) // 2
        return normalised(carriers, period, origin, tx, np.r_[np.zeros(problem.lag), rx])


@dataclass(frozen=True)
class _FromPrototype(_LowInterference):
    width: float | str = setting(1.0, _width)
    dual: bool = setting(False, flag)

    def _prototype(self) -> Callable[..., np.ndarray]:
        raise NotImplementedError

    def _design(self, problem: Problem, link: Draft) -> Pair:
        def pair_at(width: float | str) -> Pair:
            prototype = partial(self._prototype(), width=width)
            return optimise.from_prototype(problem, prototype, self.dual)

        return (
            optimise.best_width(problem, pair_at) if self.width == "best" else pair_at(self.width)
        )


@dataclass(frozen=True)
class Gaussian(_FromPrototype):
    """Orthogonalised (12), or with `dual` sent as it is and received with its dual (11)."""

    kind: ClassVar[str] = "gaussian"

    def _prototype(self) -> Callable[..., np.ndarray]:
        return frames.gaussian


@dataclass(frozen=True)
class Spline(_FromPrototype):
    """Like the Gaussian, from `order` convolved rectangles."""

    kind: ClassVar[str] = "spline"

    order: int = setting(3, whole(2, 8))

    def _prototype(self) -> Callable[..., np.ndarray]:
        return partial(frames.spline, order=self.order)


@dataclass(frozen=True)
class Linear(_LowInterference):
    kind: ClassVar[str] = "linear"

    def _design(self, problem: Problem, link: Draft) -> Pair:
        return optimise.linear(problem)


@dataclass(frozen=True)
class Iterated(_LowInterference):
    kind: ClassVar[str] = "iterated"

    rounds: int = setting(6, whole(1, 64))

    def _design(self, problem: Problem, link: Draft) -> Pair:
        return optimise.iterated(problem, self.rounds)


@dataclass(frozen=True)
class Joint(_LowInterference):
    """A higher design SNR buys SIR with signal power."""

    kind: ClassVar[str] = "joint"

    design_snr_db: float | str | None = setting(None, or_auto(design_snr))

    def _noise(self, link: Draft) -> float:
        given = self.design_snr_db
        return design_noise(_JOINT_SNR_DB if given is None else given, link)

    def _design(self, problem: Problem, link: Draft) -> Pair:
        return optimise.joint(problem, self._noise(link))
