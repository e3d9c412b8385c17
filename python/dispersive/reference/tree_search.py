"""Tree search on dense matrices, one symbol at a time. Metrics are in nats."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..design.resolved import Setup
from . import soft
from .modem import matrix_of

_LEAST_NOISE = 1e-5


def adaptive_threshold(distance: float, epsilon: float) -> float:
    """Equation (28) of Hwang and Schniter (2006), where two paths lie this far apart."""
    from scipy.special import log_ndtr, ndtri_exp

    a = distance / math.sqrt(2)
    return max(2 * a * (-ndtri_exp(math.log(epsilon) + log_ndtr(-a)) - a), 1e-6)


class _Tree:
    """y = H s + n with noise of variance 1. A level is one real axis of a data cell, last first.

    Cells that a path has not reached count as Gaussian, with their mean and variance.
    """

    def __init__(
        self, y: np.ndarray, h: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> None:
        self.mean, self.variance = mean, variance
        self.gram, self.matched = h.conj().T @ h, h.conj().T @ (y - h @ mean)
        self.inverse_pivots = np.zeros(len(mean))
        for j, v in enumerate(variance):
            self.inverse_pivots[j] = v / (self.gram[j, j].real * v + 1)
            weights = self.inverse_pivots[j] * self.gram[j, j + 1 :].conj()
            self.gram[j + 1 :, j + 1 :] -= np.outer(weights, self.gram[j, j + 1 :])
            self.matched[j + 1 :] -= weights * self.matched[j]

    def weakest_column(self, j: int, is_data: np.ndarray) -> float:
        """Equation (24): the least norm among the columns of R from cell j on."""
        above = abs(np.triu(self.gram, 1)) ** 2 * self.inverse_pivots[:, None]
        diagonal = self.gram.diagonal().real + 1 / np.maximum(self.variance, 1e-9)
        return math.sqrt((diagonal + above[j:].sum(axis=0))[j:][is_data[j:]].min())

    def residual(self, j: int, cells: np.ndarray) -> np.ndarray:
        """What the matched filter leaves for cell j once the later cells (..., N) are cancelled."""
        return self.matched[j] - (cells - self.mean)[..., j + 1 :] @ self.gram[j, j + 1 :]


class _Problem:
    """One symbol's tree with its alphabet. A path is an array of positions, one a level."""

    def __init__(
        self, tree: _Tree, is_data: np.ndarray, setup: Setup, prior: np.ndarray, width: int
    ) -> None:
        self.tree, self.is_data, self.width = tree, is_data, width
        self.axes = min(setup.bits_per_cell, 2)
        bits = setup.bits_per_cell // self.axes
        order = np.argsort(setup.points[: 1 << bits].real)
        self.values = setup.points[order].real
        self.bits = order[:, None] >> np.arange(bits) & 1
        self.cell = np.repeat(np.flatnonzero(is_data)[::-1], self.axes)
        self.axis = np.arange(len(self.cell)) % self.axes
        self.prior = prior.reshape(self.axes, bits, -1)[self.axis, :, self.cell]
        self.depth = len(self.cell)
        self.operations = 0

    def couplings(self, j: int) -> int:
        """How many later cells the V-shaped factor ties to cell j."""
        return min(2 * self.width, len(self.is_data) - 1 - j)

    def cells(self, paths: np.ndarray) -> np.ndarray:
        cells = np.tile(np.where(self.is_data, 0j, self.tree.mean), (len(paths), 1))
        for level, positions in enumerate(paths.T):
            cells[:, self.cell[level]] += self.values[positions] * 1j ** self.axis[level]
        return cells

    def branches(self, paths: np.ndarray) -> np.ndarray:
        """(paths, positions) what each child adds to its parent's metric."""
        tree, level = self.tree, paths.shape[1]
        j, turn = self.cell[level], 1j ** -float(self.axis[level])
        residual = turn * tree.residual(j, self.cells(paths))[:, None]
        offsets = self.values - (turn * tree.mean[j]).real
        power = residual.real**2 if self.axes == 2 else abs(residual) ** 2
        cancelling = 0 if self.axis[level] else 4 * self.couplings(j)
        self.operations += len(paths) * (cancelling + 2 + 2 * len(self.values))
        return (
            tree.gram[j, j].real * offsets**2
            - 2 * offsets * residual.real
            + tree.inverse_pivots[j] * power
            + self.bits @ self.prior[level]
        )


class _Walk:
    """A depth-first walk, which keeps the best whole path that it meets."""

    def __init__(self, problem: _Problem, offsets: np.ndarray, start: np.ndarray) -> None:
        self.problem, self.offsets = problem, offsets
        self.path = start.copy()
        self.metrics = np.zeros(problem.depth + 1)
        self.costs = np.zeros((problem.depth, len(problem.values)))
        self.ranks = np.zeros(problem.depth, int)
        for level, position in enumerate(start):
            self._enter(level)
            self.metrics[level + 1] = self.metrics[level] + self.costs[level, position]
        self.best_path, self.best = start, self.metrics[-1]
        self._enter(0)

    def _enter(self, level: int) -> None:
        self.costs[level] = self.problem.branches(self.path[None, :level])[0] + self.offsets[level]
        self.ranks[level] = 0

    def _ahead(self, level: int) -> float:
        return self.metrics[level] + [*sorted(self.costs[level]), np.inf][self.ranks[level]]

    def _reaches_leaf(self, level: int) -> bool:
        self.metrics[level + 1] = self._ahead(level)
        self.path[level] = np.argsort(self.costs[level], kind="stable")[self.ranks[level]]
        if level + 1 < self.problem.depth:
            self._enter(level + 1)
            return False
        if self.metrics[-1] < self.best:
            self.best_path, self.best = self.path.copy(), self.metrics[-1]
        return True

    def sphere(self, work_limit: int) -> bool:
        level = 0
        for _ in range(work_limit):
            if self._ahead(level) >= self.best:
                if level == 0:
                    return True
                level -= 1
                self.ranks[level] += 1
            elif self._reaches_leaf(level):
                self.ranks[level] += 1
            else:
                level += 1
        return False

    def fano(self, work_limit: int) -> bool:
        level = threshold = 0
        for _ in range(work_limit):
            if self._ahead(level) <= threshold:
                if self.metrics[level] > threshold - 1:
                    threshold = math.ceil(self._ahead(level))
                if self._reaches_leaf(level):
                    return True
                level += 1
            elif level == 0 or self.metrics[level - 1] > threshold:
                threshold += 1
                self.ranks[level] = 0
            else:
                level -= 1
                self.ranks[level] += 1
        self.ranks[level] = 0
        while not self._reaches_leaf(level):
            level += 1
        return False


@dataclass
class TreeSearch:
    setup: Setup
    search: str
    survivors: int
    threshold: float
    epsilon: float
    bias: float
    work_limit: int
    ordering: bool

    def __post_init__(self) -> None:
        names = ("symbols", "operations", "survivors", "work_limit_hits")
        self._totals: dict[str, float] = dict.fromkeys(names, 0)
        self._is_depth_first = self.search in ("fano", "sphere")

    def counters(self) -> dict[str, float]:
        return dict(self._totals)

    def _threshold(self, problem: _Problem, level: int) -> float:
        if self.search != "adaptive-t":
            return self.threshold if self.search == "t" else np.inf
        weakest = problem.tree.weakest_column(problem.cell[level], problem.is_data)
        return adaptive_threshold(weakest * np.diff(problem.values)[0], self.epsilon)

    def _breadth_first(self, problem: _Problem) -> np.ndarray:
        """(levels, positions) the least by which a path through each trailed at its end."""
        size = len(problem.values)
        scores = np.full((problem.depth, size), np.inf)
        paths, metrics, overflowed = np.zeros((1, 0), int), np.zeros(1), False
        for level in range(problem.depth):
            metrics = (metrics[:, None] + problem.branches(paths)).ravel()
            order = np.argsort(metrics, kind="stable")
            paths, metrics = (
                np.c_[paths[order // size], order % size],
                metrics[order] - min(metrics),
            )
            inside = int(np.sum(metrics <= self._threshold(problem, level)))
            kept = min(inside, self.survivors)
            overflowed |= inside > kept
            ended = kept if level + 1 < problem.depth else 0
            np.minimum.at(scores, (np.arange(level + 1), paths[ended:]), metrics[ended:, None])
            paths, metrics = paths[:kept], metrics[:kept]
            self._totals["survivors"] += kept / problem.depth
        self._totals["work_limit_hits"] += overflowed and self.search == "t"
        return scores

    def _refine(self, problem: _Problem, scores: np.ndarray) -> None:
        priors = problem.prior @ problem.bits.T
        if self.search == "sphere":
            offsets = (problem.values**2 - priors).max(axis=1)
        else:
            offsets = (1 - 2 * self.bias) / problem.axes - priors.min(axis=1)
        walk = _Walk(problem, offsets, scores.argmin(axis=1))
        listed = walk.best
        finished = (walk.sphere if self.search == "sphere" else walk.fano)(self.work_limit)
        self._totals["work_limit_hits"] += not finished
        changed = np.flatnonzero(walk.best_path != scores.argmin(axis=1))
        scores[changed, walk.best_path[changed]] = (walk.best - listed) / max(len(changed), 1)

    def _decide(self, problem: _Problem) -> tuple[np.ndarray, np.ndarray]:
        scores = self._breadth_first(problem)
        if self._is_depth_first:
            self._refine(problem, scores)
        cells, diagonals = len(problem.is_data), problem.width + 1
        ties = np.array([problem.couplings(j) for j in range(cells)])
        preprocessing = 2 * diagonals * (diagonals + 3) * cells + 2 * int(ties @ (ties + 3))
        self._totals["operations"] += problem.operations + preprocessing
        self._totals["symbols"] += 1

        posterior = [
            scores[:, bit == 1].min(axis=1) - scores[:, bit == 0].min(axis=1)
            for bit in problem.bits.T
        ]
        llr = np.zeros((problem.axes, len(posterior), cells))
        llr[problem.axis, :, problem.cell] = np.transpose(posterior) - problem.prior
        return llr.reshape(-1, cells), problem.cells(scores.argmin(axis=1)[None])[0]

    def __call__(
        self,
        observations: np.ndarray,
        channel: np.ndarray,
        noise: np.ndarray,
        prior: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        setup, count, model = self.setup, len(observations), self.setup.band
        extrinsic = np.zeros((count, setup.bits_per_cell, setup.carriers))
        known = extrinsic.copy() if prior is None else prior.clip(-soft.LLR_LIMIT, soft.LLR_LIMIT)
        is_data, symbols = soft.frame_layout(setup, count)
        mean, variance = soft.cell_moments(setup, count, None if self._is_depth_first else prior)
        for i in np.flatnonzero(is_data.any(axis=1)):
            matrix = matrix_of(channel[i])
            energies = np.sum(abs(matrix) ** 2, axis=0)
            root = np.argmax(energies * is_data[i]) if self.ordering else -1
            order = np.roll(np.arange(setup.carriers), -1 - root)
            total = noise[i] * model.colour[0].real + model.leakage
            scale = max(total, _LEAST_NOISE * energies.max() + 1e-30) ** -0.5
            h = scale * matrix[:, order]
            tree = _Tree(
                scale * observations[i].astype(complex), h, mean[i, order], variance[i, order]
            )
            problem = _Problem(tree, is_data[i, order], setup, known[i][:, order], 2 * model.radius)
            extrinsic[i][:, order], symbols[i, order] = self._decide(problem)
        return extrinsic.clip(-soft.LLR_LIMIT, soft.LLR_LIMIT), symbols
