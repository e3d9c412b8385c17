"""One symbol's channel matrix, for any pair of pulses, as a few coefficients c[q, r]:

    H[(k + d) mod N, k] = sum_q sum_r c[q, r] D[q, d] U[r, k]

D is the spectrum of the functions that the gain follows during the symbol, once the pulses have
shaped it and the demodulator has folded it onto N samples. U holds the eigenvectors of the
frequency correlation over the active carriers. Powers are means over those carriers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..channel import Channel, Path
from ..channel.description import paths_by_fading
from . import bases
from .band import spread
from .linalg import gram, principal, real_if_so, square_root, strongest
from .pulses import Pulses
from .resolved import Setup
from .scattering import distinct_segments, fold, shifted, without_delays

MAX_TAPS = 2048
_MAX_SHAPES = 24
_MOST_DOUBLE_TAPS, _LEAST_SINGLE_TOLERANCE = 128, 1e-5
"""Beyond both, delay modes are found in single precision, which takes half the time."""
_EXACT, _LOADING = 1e-9, 1e-12
_ROUNDING = 1e-6
"""Single precision cannot use observations that are cleaner than this."""


@dataclass(frozen=True, eq=False)
class Cluster:
    """The paths that share one Doppler spectrum. With weights w on the gain functions, path p gives

    c[q, r] = sum_s sum_f w[f] projected[s, f, q] sum_l filters[p, l] shares[s, l] duals[l, r]
    """

    fading: Path
    filters: np.ndarray
    """(paths, taps) at their rms gains, on the taps that they reach."""
    shares: np.ndarray
    """(shapes, taps) what each tap has of each shape that the pulses give a gain."""
    duals: np.ndarray
    """(taps, R)"""
    shape_moments: np.ndarray
    """(shapes, shapes) the covariance of the sums over l, added over paths and delay modes."""
    projected: np.ndarray
    """(shapes, gain functions, Q)"""

    @staticmethod
    def of(
        fading: Path, filters: np.ndarray, phases: np.ndarray, shares: np.ndarray, duals: np.ndarray
    ) -> Cluster:
        """From tables over all taps and a phase for each path, with no `projected` yet."""
        reached = np.flatnonzero(filters.any(axis=0))
        filters, shares, duals = filters[:, reached], shares[:, reached], duals[reached]
        taps = (filters.T @ filters.conj()) * gram(duals.T).T
        moments = shares @ taps @ shares.conj().T
        return Cluster(fading, filters * phases[:, None], shares, duals, moments, np.zeros(0))

    @property
    def moments(self) -> np.ndarray:
        """(gain functions, Q, gain functions, Q) the same for the sums over s."""
        mixed = np.tensordot(self.shape_moments, self.projected.conj(), 1)
        return np.tensordot(self.projected, mixed, (0, 0))


class _Gains:
    """The part of a design that no delay affects, and that a receiver's classes therefore share."""

    def __init__(self, flat: Channel, length: int, period: int) -> None:
        self.functions = bases.basis("kl", flat, length, tolerance=_EXACT)
        """(samples, count) orthonormal. They follow a gain exactly under the receive pulse."""
        self._period = period
        self._known: dict[tuple[Path, int], np.ndarray] = {}

    def ahead(self, fading: Path, symbols: int) -> np.ndarray:
        """(symbols, count, count) between a path's weights on them and those of earlier symbols."""
        if (fading, symbols) not in self._known:
            shifts = self._period * np.arange(symbols)
            self._known[fading, symbols] = bases.covariance(self.functions, fading, shifts)
        return self._known[fading, symbols]


_shared_gains = lru_cache(maxsize=4)(_Gains)


@dataclass(frozen=True, eq=False)
class Expansion:
    functions: np.ndarray
    """(Q, N) orthogonal, of mean power 1."""
    first_tap: int
    delay_modes: np.ndarray
    """(R, taps) from first_tap on; U is their DFT, orthogonal and of mean power 1."""
    delay_powers: np.ndarray
    """(R) the share of the power in each."""
    band: np.ndarray
    """(2 radius + 1, Q) as D, but through the receive window."""
    interference: np.ndarray
    """(N) the mean of |H[k + d, k]|^2, indexed by d mod N."""
    missed: float
    """The power that no choice of coefficients can follow."""
    floor: float
    """What disturbs an observation besides noise and its own symbol's cells."""
    tolerance: float
    """The power that an approximation may cost."""
    gains: _Gains
    clusters: list[Cluster]
    is_separable: bool
    """Whether all delay modes fade alike, and independently."""

    @property
    def shape(self) -> tuple[int, int]:
        """(Q, R)"""
        return len(self.functions), len(self.delay_modes)

    @cached_property
    def spectra(self) -> np.ndarray:
        """D (Q, N)"""
        return np.fft.fft(self.functions) / len(self.interference)

    @cached_property
    def responses(self) -> np.ndarray:
        """U (R, N)"""
        carriers = len(self.interference)
        return np.fft.fft(np.roll(fold(self.delay_modes, carriers), self.first_tap, axis=1))

    def gain_covariance(self, cluster: Cluster, symbols: int) -> np.ndarray:
        """(symbols, count, symbols, count) of one path's weights on the gain functions."""
        ahead = self.gains.ahead(cluster.fading, symbols)
        by_lag = np.concatenate([ahead, ahead[:0:-1].conj().swapaxes(1, 2)])
        return by_lag[np.subtract.outer(*[np.arange(symbols)] * 2)].swapaxes(1, 2)

    def time_covariance(self, symbols: int) -> np.ndarray:
        """(symbols Q, symbols Q) of the coefficients, summed over the delay modes."""
        total: np.ndarray = np.zeros(())
        for cluster in self.clusters:
            gains = self.gain_covariance(cluster, symbols)
            total = total + np.tensordot(gains, cluster.moments, ((1, 3), (0, 2))).swapaxes(1, 2)
        return np.reshape(total, (symbols * self.shape[0], -1))

    @property
    def tables(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("functions", "first_tap", "delay_modes", "band")
        }


class _Symbol:
    """The samples under the receive pulse, and how the demodulator folds them."""

    def __init__(self, pulses: Pulses) -> None:
        self.pulses = pulses
        support = np.flatnonzero(pulses.rx)
        self.samples = np.arange(support[0], support[-1] + 1)

    def fold(self, rows: np.ndarray) -> np.ndarray:
        rotation = self.samples[0] - self.pulses.origin
        return np.roll(fold(rows, self.pulses.carriers), rotation, axis=-1)

    def products(self, weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The Gram matrix of fold(weights[:, None] * gains), where only samples N apart meet."""
        scaled = weights * np.linalg.norm(gains, axis=0)
        total: np.ndarray = scaled @ scaled.conj().T
        for lag in range(self.pulses.carriers, len(self.samples), self.pulses.carriers):
            together = (gains[:, lag:] * gains[:, :-lag].conj()).sum(axis=0)
            part = (weights[:, lag:] * together) @ weights[:, :-lag].conj().T
            total = total + part + part.conj().T
        return total

    def weights(self, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of conj(rx[n]) tx[n - tap], and which of them each tap has."""
        tx = shifted(self.pulses.tx, taps[-1] - self.samples[0], np.ptp(taps) + len(self.samples))
        rx = self.pulses.rx[self.samples].conj()
        starts, which = distinct_segments(tx, taps[-1] - taps, len(rx))
        return rx * np.lib.stride_tricks.sliding_window_view(tx, len(rx))[starts], which

    def window(self, windowed: Pulses) -> np.ndarray:
        """(N) the receive window, which repeats every N samples, in the folded order."""
        rx = self.pulses.rx[self.samples]
        energy = self.fold(abs(rx) ** 2).real
        return self.fold(windowed.rx[self.samples].conj() * rx) / np.where(energy > 0, energy, 1)


def _tap_root(filters: list[np.ndarray], shaped: list[np.ndarray]) -> np.ndarray:
    """(taps, columns) a square root of the taps' covariance.

    For each cluster, every product of a row of `filters` and one of `shaped` is independent.
    """
    pairs = list(zip(filters, shaped, strict=True))
    taps = filters[0].shape[1]
    if sum(len(one) * len(other) for one, other in pairs) <= taps:
        return np.concatenate([(one[:, None] * other).reshape(-1, taps) for one, other in pairs]).T
    covariance = np.zeros((taps, taps), np.result_type(*filters, *shaped))
    for pair in pairs:
        reached = np.flatnonzero(pair[0].any(axis=0))
        one, other = (part[:, reached] for part in pair)
        covariance[np.ix_(reached, reached)] += (one.T @ one.conj()) * (other.T @ other.conj())
    # Any root will do, and this one takes a tenth of the time that eigenvectors would.
    loading = _LOADING * max(covariance.trace().real, _EXACT)
    return np.linalg.cholesky(covariance + loading * np.eye(taps))


def _delay_modes(
    root: np.ndarray, taps: np.ndarray, active: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The modes (taps, R) of taps with covariance root root^H, their duals, and their powers.

    Last comes the power of all modes, with those that the tolerance leaves out.
    """
    overlap = np.fft.ifft(active) / active.mean()
    metric = overlap[np.subtract.outer(taps, taps) % len(active)]
    if len(taps) > _MOST_DOUBLE_TAPS and tolerance > _LEAST_SINGLE_TOLERANCE:
        root, metric = root.astype(np.complex64), metric.astype(np.complex64)
    products = root.conj().T @ metric @ root
    powers, vectors = principal(products, tolerance)
    modes = root @ vectors / np.sqrt(powers)
    duals, total = (metric @ modes).conj(), products.diagonal().real.sum(dtype=float)
    return modes.astype(complex), duals.astype(complex), powers.astype(float), float(total)


def expand(setup: Setup, basis: str, count: int | None) -> Expansion:
    """The link's channel with `count` functions of a basis for each path's gain in each symbol."""
    channel, carriers, symbol = setup.channel, setup.carriers, _Symbol(setup.pulses)
    tap_powers = channel.tap_powers
    taps = np.flatnonzero(tap_powers > 1e-14)
    if len(taps) > MAX_TAPS:
        raise ValueError(f"channel must have at most {MAX_TAPS} taps with power to be estimated")
    powers = spread(setup.pulses, channel)
    tolerance = np.clip(0.02 * setup.noise, _ROUNDING, 2e-4) + 0.02 * powers.other_symbols
    fadings = paths_by_fading(channel)
    flat = without_delays(channel)
    chosen = bases.basis(basis, flat, len(symbol.samples), count, tolerance)
    shared = _shared_gains(flat, len(symbol.samples), setup.pulses.period)
    exact, gains = shared.functions, [shared.ahead(fading, 1)[0] for fading in fadings]
    gain_roots = [square_root(covariance) for covariance in gains]

    # Outside a cyclic prefix each tap sees the gain through other weights; a few shapes span them.
    weights, which = symbol.weights(taps)
    share = np.bincount(which, tap_powers[taps])
    strength = np.sqrt(abs(np.tensordot(flat.powers, gains, 1).diagonal()))
    seen = symbol.products(weights, (strength * exact).T)
    seen *= np.sqrt(np.outer(share, share)) / carriers
    shape_powers, blend = principal(seen, tolerance / 4)
    blend = blend[:, :_MAX_SHAPES]
    missed = seen.trace().real - shape_powers[:_MAX_SHAPES].sum()
    shaped_weights = (blend.conj().T * np.sqrt(share)) @ weights
    shapes = symbol.fold(shaped_weights[:, None] * exact.T)  # (shapes, gain functions, N)
    centring = real_if_so(np.exp(2j * np.pi * (carriers // 2 * taps % carriers) / carriers))
    filters = np.sqrt(channel.powers)[:, None] * channel.filters[:, taps] * centring
    shares = (blend / np.sqrt(share[:, None]))[which].T

    faded = [(gain_root.T @ shapes).reshape(len(shapes), -1) for gain_root in gain_roots]
    root = _tap_root(
        [filters[paths] for paths in fadings.values()],
        [square_root(each @ each.conj().T / carriers).T @ shares for each in faded],
    )
    modes, duals, delay_powers, total = _delay_modes(
        root, taps, setup.active_carriers, tolerance / 4
    )

    # A gain's phase is free. With this one, products of paths over the band are nearly real.
    middle = (np.flatnonzero(setup.active_carriers).mean() - carriers // 2) / carriers
    phases = np.exp(2j * np.pi * middle * channel.delays)
    clusters = [
        Cluster.of(each, filters[paths], phases[paths], shares, duals)
        for each, paths in fadings.items()
    ]

    # The functions are the principal directions of the gains, as far as the basis follows them.
    moments = sum(
        np.kron(cluster.shape_moments, covariance)
        for cluster, covariance in zip(clusters, gains, strict=True)
    )
    followed = symbol.fold(shaped_weights[:, None] * (chosen @ (chosen.conj().T @ exact)).T)
    samples = square_root(np.asarray(moments)).T @ followed.reshape(-1, carriers)
    function_powers, mixtures = principal(samples @ samples.conj().T / carriers, _EXACT)
    needed = max(min(len(strongest(function_powers, tolerance)), _MAX_SHAPES), count or 0)
    functions = (mixtures.conj().T @ samples / np.sqrt(function_powers)[:, None])[:needed]

    projected = np.tensordot(shapes, functions.conj(), (2, 1)) / carriers
    clusters = [replace(cluster, projected=projected) for cluster in clusters]
    for cluster, covariance in zip(clusters, gains, strict=True):
        total -= np.einsum("fqgq,fg", cluster.moments, covariance).real
    missed = max(float(missed + total), 0.0)

    on_taps = np.zeros((len(delay_powers), taps[-1] - taps[0] + 1), complex)
    on_taps[:, taps - taps[0]] = modes.T
    delay_modes = fold(on_taps, min(on_taps.shape[1], carriers))
    windowed = np.fft.fft(functions * symbol.window(setup.windowed_pulses)) / carriers
    return Expansion(
        functions=functions,
        first_tap=int(taps[0] % carriers),
        delay_modes=delay_modes,
        delay_powers=delay_powers / delay_powers.sum(),
        band=windowed[:, np.arange(-setup.band_radius, setup.band_radius + 1)].T,
        interference=powers.carriers,
        missed=missed,
        floor=missed + powers.other_symbols + _ROUNDING,
        tolerance=float(tolerance),
        gains=shared,
        clusters=clusters,
        is_separable=len(clusters) == len(shapes) == 1,
    )
