"""The channel over a span of neighbouring symbols, as independent unknowns of unit variance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .expansion import Expansion, gram, principal, square_root, strongest

_MAX_JOINT_ENTRIES = 1 << 22
"""Of the table that couples delay with Doppler. Beyond it they count as independent."""
_MAX_DOUBLE_ENTRIES = 1 << 16
"""A larger such table is worked on in the kernel's own precision, which takes half the time."""
_FEW_COLUMNS = 200
"""Of its square root. With more, their eigenvectors take most of the time that a design needs."""


def _reduced(root: np.ndarray, tolerance: float) -> np.ndarray:
    """Orthogonal columns with the same root @ root^H, but for `tolerance` of its trace."""
    # NumPy's would work in double precision.
    from scipy.linalg import eigh

    powers, vectors = eigh(gram(root), driver="evd", check_finite=False)
    return np.asarray(root @ vectors[:, strongest(powers, tolerance)])


@dataclass(frozen=True, eq=False)
class Span:
    """From the unknowns z to the coefficients of each symbol j:

    x.flat[kept] = z * scale, or z @ mixing;    c[j, q, r] = sum_i time[j, q, i] x[i, r].
    """

    expansion: Expansion
    time: np.ndarray
    kept: np.ndarray
    scale: np.ndarray
    mixing: np.ndarray | None

    @property
    def unknowns(self) -> int:
        return len(self.scale)

    def coefficients(self, unknowns: np.ndarray | None = None) -> np.ndarray:
        """(count, symbols, Q, R) for unknowns (count, Z), by default for each one alone."""
        z = np.eye(self.unknowns) if unknowns is None else unknowns
        symbols, functions, rank = self.time.shape
        x = np.zeros((len(z), rank * self.expansion.shape[1]), complex)
        x[:, self.kept] = z * self.scale if self.mixing is None else z @ self.mixing
        flat = np.tensordot(self.time, x.reshape(len(z), rank, -1), (2, 1))
        return flat.transpose(2, 0, 1, 3)

    @cached_property
    def _by_unknown(self) -> np.ndarray:
        """(symbols, Q, R, Z) the coefficients for each unknown alone, if there is a mixing."""
        assert self.mixing is not None
        x = np.zeros(
            (self.time.shape[2] * self.expansion.shape[1], self.unknowns), self.mixing.dtype
        )
        x[self.kept] = self.mixing.T
        return np.tensordot(
            self.time.astype(x.dtype), x.reshape(self.time.shape[2], -1, self.unknowns), 1
        )

    def observed(self, symbol: int, model: np.ndarray) -> np.ndarray:
        """(observations, Z) from a model (observations, Q, R) of one symbol's coefficients."""
        if self.mixing is not None:
            own = self._by_unknown[symbol]
            return np.tensordot(model.astype(own.dtype), own, 2).astype(complex)
        reduced = self.time[symbol].T @ model
        kept = reduced.reshape(len(model), reduced.shape[1] * reduced.shape[2])[:, self.kept]
        return kept * self.scale

    def powers(self, view: np.ndarray, unknowns: np.ndarray | None = None) -> np.ndarray:
        """(symbols, count) the power of view @ c[j], for the same unknowns."""
        if unknowns is None and self.mixing is None:
            by_function = (abs(view @ self.time) ** 2).sum(axis=1)
            return by_function[:, self.kept // self.expansion.shape[1]] * self.scale**2
        root = np.asarray(np.linalg.qr(view, "r"))
        if self.mixing is None:
            assert unknowns is not None
            symbols, _, rank = self.time.shape
            x = np.zeros((rank * self.expansion.shape[1], len(unknowns)), np.complex64)
            x[self.kept] = (unknowns * self.scale).T
            viewed = (root @ self.time).reshape(-1, rank).astype(x.dtype)
            parts = (
                (viewed @ x.reshape(rank, -1))
                .view(np.float32)
                .reshape(symbols, -1, 2 * len(unknowns))
            )
            return np.einsum("jik,jik->jk", parts, parts).reshape(symbols, -1, 2).sum(axis=2)
        each = self._by_unknown
        seen = (root.astype(each.dtype) @ each.reshape(*each.shape[:2], -1)).reshape(
            -1, self.unknowns
        )
        if unknowns is not None:
            seen = seen @ unknowns.T.astype(each.dtype)
        return (seen.real**2 + seen.imag**2).reshape(len(each), -1, seen.shape[1]).sum(axis=1)


class Prior:
    """Makes the spans of up to `symbols` symbols."""

    def __init__(self, expansion: Expansion, symbols: int) -> None:
        self.expansion, self.tolerance = expansion, expansion.tolerance / 4
        self.covariance = expansion.time_covariance(symbols)
        self.root = None if expansion.is_separable else self._joint_root(symbols)

    def _joint_root(self, symbols: int) -> np.ndarray | None:
        """(symbols, Q, R, columns), a square root of the covariance of all coefficients."""
        expansion, parts, entries = self.expansion, [], 0
        # The gain functions are orthonormal, so a unit-power gain has this much energy on them.
        tolerance = self.tolerance * len(expansion.gain_functions) / 4
        for cluster in expansion.clusters:
            gains = expansion.gain_covariance(cluster, symbols)
            root = square_root(gains.reshape(symbols * gains.shape[1], -1), tolerance)
            entries += symbols * root.shape[1] * cluster.mixing[:, 0].size
            if entries > _MAX_JOINT_ENTRIES:
                return None
            part = np.tensordot(root.reshape(symbols, gains.shape[1], -1), cluster.mixing, (1, 1))
            parts.append(part.transpose(0, 3, 4, 1, 2).reshape(symbols, *expansion.shape, -1))
        joint = np.concatenate(parts, axis=-1)
        if joint.size <= _MAX_DOUBLE_ENTRIES:
            return joint
        joint = joint.astype(np.complex64)
        if joint.shape[-1] <= _FEW_COLUMNS:
            return joint
        # Each span costs the cube of the columns, so those that no span needs go first.
        flat = joint.reshape(-1, joint.shape[-1])
        return _reduced(flat, self.tolerance / 4).reshape(*joint.shape[:-1], -1)

    def span(self, symbols: int) -> Span:
        functions = self.expansion.shape[0]
        size = symbols * functions
        time_powers, time = principal(self.covariance[:size, :size], self.tolerance)
        time = time.reshape(symbols, functions, -1)
        if self.root is None:
            powers = np.outer(time_powers, self.expansion.delay_powers).ravel()
            kept = np.sort(strongest(powers, self.tolerance))
            return Span(self.expansion, time, kept, np.sqrt(powers[kept]), None)
        root = np.tensordot(
            time.conj().astype(self.root.dtype), self.root[:symbols], ((0, 1), (0, 1))
        )
        root = root.reshape(-1, root.shape[-1])
        kept = np.sort(strongest((abs(root) ** 2).sum(axis=1), self.tolerance))
        root = root[kept]
        if len(root) < root.shape[1]:
            mixing = square_root(root @ root.conj().T, self.tolerance)
        elif root.shape[1] > _FEW_COLUMNS:
            mixing = _reduced(root, self.tolerance)
        else:
            mixing = root @ principal(root.conj().T @ root, self.tolerance)[1]
        return Span(self.expansion, time, kept, np.ones(mixing.shape[1]), mixing.T)


@dataclass(frozen=True)
class Spacing:
    """How a frame is cut: `step` symbols at a time, estimated from `neighbours` more each side."""

    neighbours: int
    step: int

    @property
    def longest(self) -> int:
        return self.step + 2 * self.neighbours

    def cut(self, symbols: int) -> list[tuple[range, range]]:
        """For each span of a frame, the symbols that it observes and those that it estimates."""
        spans = []
        for start in range(0, max(symbols - 2 * self.neighbours, 1), self.step):
            stop = min(start + self.longest, symbols)
            first = start + self.neighbours if start else 0
            last = stop - self.neighbours if stop < symbols else stop
            spans.append((range(start, stop), range(first, last)))
        return spans
