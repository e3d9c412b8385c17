"""The channel over a span of neighbouring symbols, as independent unknowns of unit variance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .expansion import Cluster, Expansion
from .linalg import as_reals, is_nearly_real, orthogonal_rows, principal, square_root, strongest

_MAX_JOINT_ENTRIES = 1 << 22
"""Of the table that couples delay with Doppler. Beyond it they count as independent."""
_MAX_DOUBLE_ENTRIES = 1 << 16
"""A larger such table is worked on in the kernel's own precision, which takes half the time."""
_FEW_COLUMNS = 200
"""Of its square root. With more, their eigenvectors take most of the time that a design needs."""
_THINNING = 1 / 8
"""Of a span's tolerance: what each factor of a table with more columns may lose beforehand."""
_MOST_ROWS_AT_ONCE = 200
_EXACT = 1e-10
_CACHED_VALUES = 1 << 15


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

    def _spread_out(self, values: np.ndarray) -> np.ndarray:
        """(count, rank, R) x from its kept values."""
        rank, modes = self.time.shape[2], self.expansion.shape[1]
        # Gathering is several times as fast as scattering.
        places = np.full(rank * modes, -1)
        places[self.kept] = np.arange(len(self.kept))
        x = values.take(places, axis=1)
        x[:, places < 0] = 0
        return x.reshape(len(x), rank, modes)

    def observed(self, models: list[np.ndarray]) -> np.ndarray:
        """(observations, Z) from a model (observations, Q, R) of each symbol's coefficients."""
        if self.mixing is None:
            ranks, modes = np.divmod(self.kept, self.expansion.shape[1])
            pairs = zip(models, self.time[:, :, ranks] * self.scale, strict=True)
            parts = [(model.take(modes, axis=2) * own).sum(axis=1) for model, own in pairs]
        else:
            x = self._spread_out(self.mixing)
            pairs = zip(models, np.tensordot(self.time.astype(x.dtype), x.T, (2, 1)), strict=True)
            parts = [np.tensordot(model.astype(x.dtype), own, 2) for model, own in pairs]
        return np.concatenate(parts)

    def powers(self, views: list[np.ndarray], unknowns: np.ndarray | None = None) -> np.ndarray:
        """(views, symbols, count) the power of view @ c[j], for the same unknowns."""
        viewed = [view @ self.time for view in views]
        if self.mixing is not None:
            values = self.mixing
            if unknowns is not None:
                values = unknowns.astype(values.dtype) @ values
        elif unknowns is not None:
            values = (unknowns * self.scale).astype(np.complex64)
        else:
            by_function = np.array([(abs(each) ** 2).sum(axis=1) for each in viewed])
            return by_function[:, :, self.kept // self.expansion.shape[1]] * self.scale**2
        # Each power is a weighted sum over x x^H, which all symbols and views share.
        forms = np.concatenate([each.conj().swapaxes(1, 2) @ each for each in viewed])
        weights = as_reals(forms.conj().reshape(len(forms), -1).astype(values.dtype))
        found, step = [], _CACHED_VALUES // len(self.kept) + 1
        for first in range(0, len(values), step):
            x = self._spread_out(values[first : first + step])
            found.append(weights @ as_reals((x.conj() @ x.swapaxes(1, 2)).reshape(len(x), -1)).T)
        return np.maximum(np.concatenate(found, axis=1), 0).reshape(len(views), len(self.time), -1)


def _principal_sums(products: np.ndarray, tolerance: float) -> np.ndarray:
    """Orthonormal rows of weights that keep all but `tolerance` of rows with that Gram matrix."""
    return principal(products.real if is_nearly_real(products) else products, tolerance)[1].conj().T


@dataclass(frozen=True, eq=False)
class _Factors:
    """A cluster's coefficients, from independent values v of unit variance:

    c[j, q, r] = sum_g sum_p v[g, p] sum_s gains[g, s, j, q] profiles[p, s, r]

    Neither g nor p has more values than matter, since a span costs the cube of their product.
    """

    gains: np.ndarray
    profiles: np.ndarray
    shape_moments: np.ndarray
    tolerance: float

    @staticmethod
    def of(cluster: Cluster, root: np.ndarray, tolerance: float, dtype: type) -> _Factors:
        """root (symbols, gain functions, G) is that of a path's weights."""
        gains = np.tensordot(root, cluster.projected, (1, 1)).transpose(1, 2, 0, 3)
        shapes = np.tensordot(gains, gains.conj(), ((0, 2, 3), (0, 2, 3)))
        filters, shares, duals = cluster.filters, cluster.shares, cluster.duals
        if len(filters) > 1:
            taps = (shares.T @ shapes @ shares.conj()) * (duals @ duals.conj().T)
            products = filters @ taps @ filters.conj().T
            filters = _principal_sums(products, tolerance) @ filters
        shaped = filters.astype(dtype)[:, None] * shares.astype(dtype)
        profiles = np.tensordot(shaped, duals.astype(dtype), 1)
        return _Factors(gains, profiles, cluster.shape_moments, tolerance)

    def along(self, time: np.ndarray) -> np.ndarray:
        """(count, rank R) the x of a span with those functions, for independent values."""
        gains = np.tensordot(self.gains[:, :, : len(time)], time.conj(), 2)
        weighted = np.tensordot(gains, self.shape_moments, (1, 0))
        products = np.tensordot(weighted, gains.conj(), ((1, 2), (2, 1)))
        gains = np.tensordot(_principal_sums(products, self.tolerance), gains, 1)
        x = gains.astype(self.profiles.dtype).swapaxes(1, 2)[:, None] @ self.profiles
        return x.reshape(len(gains) * len(self.profiles), -1)


class Prior:
    """Makes the spans of up to `symbols` symbols."""

    def __init__(self, expansion: Expansion, symbols: int) -> None:
        self.expansion, self.tolerance = expansion, expansion.tolerance / 4
        self.covariance = expansion.time_covariance(symbols)
        self._joint = [] if expansion.is_separable else self._joint_factors(symbols)

    def _joint_factors(self, symbols: int) -> list[_Factors]:
        """Of each cluster, or none if they are too large."""
        expansion, roots, columns = self.expansion, [], 0
        # The gain functions are orthonormal, so a unit-power gain has this much energy on them.
        tolerance = self.tolerance * len(expansion.gains.functions) / 4
        for cluster in expansion.clusters:
            gains = expansion.gain_covariance(cluster, symbols)
            root = square_root(gains.reshape(symbols * gains.shape[1], -1), tolerance)
            columns += root.shape[1] * len(cluster.filters)
            entries = symbols * math.prod(expansion.shape) * columns
            if entries > _MAX_JOINT_ENTRIES:
                return []
            roots.append(root.reshape(symbols, gains.shape[1], -1))
        dtype, spare = np.complex128 if entries <= _MAX_DOUBLE_ENTRIES else np.complex64, _EXACT
        if entries > _MAX_DOUBLE_ENTRIES and columns > _FEW_COLUMNS:
            spare = _THINNING * self.tolerance / len(roots)
        return [
            _Factors.of(cluster, root, spare, dtype)
            for cluster, root in zip(expansion.clusters, roots, strict=True)
        ]

    def span(self, symbols: int) -> Span:
        functions = self.expansion.shape[0]
        size = symbols * functions
        time_powers, time = principal(self.covariance[:size, :size], self.tolerance)
        time = time.reshape(symbols, functions, -1)
        if not self._joint:
            powers = np.outer(time_powers, self.expansion.delay_powers).ravel()
            kept = np.sort(strongest(powers, self.tolerance))
            return Span(self.expansion, time, kept, np.sqrt(powers[kept]), None)
        parts = [factors.along(time) for factors in self._joint]
        x = parts[0] if len(parts) == 1 else np.concatenate(parts)
        powers = np.einsum("zk,zk->k", as_reals(x), as_reals(x))
        kept = np.sort(strongest(powers[::2] + powers[1::2], self.tolerance))
        mixing = self._orthogonal(x.take(kept, axis=1))
        return Span(self.expansion, time, kept, np.ones(len(mixing)), mixing)

    def _orthogonal(self, rows: np.ndarray) -> np.ndarray:
        """Within one cluster, rows of different profiles are all but orthogonal already.

        Taking many rows in groups keeps their covariance, and leaves a few percent more unknowns.
        """
        if len(self._joint) > 1 or len(rows) <= _MOST_ROWS_AT_ONCE:
            return orthogonal_rows(rows, self.tolerance)
        profiles, width = len(self._joint[0].profiles), rows.shape[1]
        count = min(2 * len(rows) // _MOST_ROWS_AT_ONCE, profiles)
        groups = np.array_split(rows.reshape(-1, profiles, width), count, axis=1)
        return np.concatenate(
            [orthogonal_rows(each.reshape(-1, width), self.tolerance / count) for each in groups]
        )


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
