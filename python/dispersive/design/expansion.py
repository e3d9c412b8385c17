"""One symbol's channel matrix, for any pair of pulses, as a few coefficients c[q, r]:

    H[(k + d) mod N, k] = sum_q sum_r c[q, r] D[q, d] U[r, k]

D is the spectrum of the functions that the gain follows during the symbol, once the pulses have
shaped it and the demodulator has folded it onto N samples. U holds the eigenvectors of the
frequency correlation over the active carriers. Powers are means over those carriers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _kernels
from ..channel import Channel, Path
from . import bases
from .band import spread
from .pulses import Pulses
from .resolved import Setup
from .scattering import paths_by_fading

MAX_TAPS = 2048
_MAX_SHAPES = 24
_EXACT = 1e-9
_ROUNDING = 1e-6
"""Single precision cannot use observations that are cleaner than this."""


def principal(covariance: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors, largest first, less those that sum to at most `tolerance`."""
    values, vectors = np.linalg.eigh(covariance)
    kept = strongest(values, tolerance)
    return np.maximum(values[kept], 1e-30), vectors[:, kept]


def gram(columns: np.ndarray) -> np.ndarray:
    """The lower triangle of columns^H columns, at half the cost of the product.

    On the upper one, eigh reads beyond its workspace with OpenBLAS 0.3.21, and at times crashes.
    """
    from scipy.linalg import get_blas_funcs

    if not columns.size:
        return np.zeros((columns.shape[1],) * 2, columns.dtype)
    name = "herk" if np.iscomplexobj(columns) else "syrk"
    return np.asarray(get_blas_funcs(name, [columns])(1, columns.T, lower=True).conj())


def strongest(powers: np.ndarray, tolerance: float) -> np.ndarray:
    """Indices, largest power first and at least one, less those that sum to at most `tolerance`."""
    order = np.argsort(powers, kind="stable")
    dropped = np.searchsorted(np.cumsum(np.maximum(powers[order], 0)), tolerance, side="right")
    return order[min(int(dropped), len(order) - 1) :][::-1]


def square_root(covariance: np.ndarray, tolerance: float = 0) -> np.ndarray:
    """F with F F^H = covariance."""
    values, vectors = principal(covariance, tolerance)
    return vectors * np.sqrt(values)


@dataclass(frozen=True, eq=False)
class Cluster:
    """The paths that share one Doppler spectrum."""

    fading: Path
    mixing: np.ndarray
    """(paths, gain functions, Q, R) from each path's unit-power gain to the coefficients."""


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
    gain_functions: np.ndarray
    """(samples, count) orthonormal; they follow a gain exactly while the receive pulse lasts."""
    period: int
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
        return np.fft.fft(np.roll(_fold(self.delay_modes, carriers), self.first_tap, axis=1))

    def gain_covariance(self, cluster: Cluster, symbols: int) -> np.ndarray:
        """(symbols, count, symbols, count) of one path's weights on the gain functions."""
        ahead = bases.covariance(
            self.gain_functions, cluster.fading, self.period * np.arange(symbols)
        )
        by_lag = np.concatenate([ahead, ahead[:0:-1].conj().swapaxes(1, 2)])
        return by_lag[np.subtract.outer(*[np.arange(symbols)] * 2)].swapaxes(1, 2)

    def time_covariance(self, symbols: int) -> np.ndarray:
        """(symbols Q, symbols Q) of the coefficients, summed over the delay modes."""
        total: np.ndarray = np.zeros(())
        for cluster in self.clusters:
            moments = np.tensordot(cluster.mixing, cluster.mixing.conj(), ((0, 3), (0, 3)))
            gains = self.gain_covariance(cluster, symbols)
            total = total + np.tensordot(gains, moments, ((1, 3), (0, 2))).swapaxes(1, 2)
        return np.reshape(total, (symbols * self.shape[0], -1))

    @property
    def tables(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("functions", "first_tap", "delay_modes", "band")
        }

    def for_kernels(self) -> _kernels.Expansion:
        return _kernels.Expansion(**self.tables)


def _fold(rows: np.ndarray, carriers: int) -> np.ndarray:
    """Sums the last axis modulo N."""
    folded = np.zeros((*rows.shape[:-1], carriers), complex)
    for start in range(0, rows.shape[-1], carriers):
        part = rows[..., start : start + carriers]
        folded[..., : part.shape[-1]] += part
    return folded


class _Symbol:
    """The samples under the receive pulse, and how the demodulator folds them."""

    def __init__(self, pulses: Pulses) -> None:
        self.pulses = pulses
        support = np.flatnonzero(pulses.rx)
        self.samples = np.arange(support[0], support[-1] + 1)

    def fold(self, rows: np.ndarray) -> np.ndarray:
        rotation = self.samples[0] - self.pulses.origin
        return np.roll(_fold(rows, self.pulses.carriers), rotation, axis=-1)

    def weights(self, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows of conj(rx[n]) tx[n - tap], and which of them each tap has."""
        tx, rx = np.r_[self.pulses.tx, 0], self.pulses.rx[self.samples].conj()
        rows: dict[bytes, int] = {}
        which = []
        for tap in taps:
            at = self.samples - tap
            row = rx * tx[np.where((at >= 0) & (at < len(tx)), at, -1)] + 0j
            which.append(rows.setdefault(row.tobytes(), len(rows)))
        return np.array([np.frombuffer(row, complex) for row in rows]), np.array(which)

    def window(self, windowed: Pulses) -> np.ndarray:
        """(N) the receive window, which repeats every N samples, in the folded order."""
        rx = self.pulses.rx[self.samples]
        energy = self.fold(abs(rx) ** 2).real
        return self.fold(windowed.rx[self.samples].conj() * rx) / np.where(energy > 0, energy, 1)


def _delay_modes(
    root: np.ndarray, taps: np.ndarray, active: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The modes (taps, R) of taps with covariance root root^H, their duals, and their powers."""
    if root.shape[1] > len(root):
        root = square_root(root @ root.conj().T)
    overlap = np.fft.ifft(active) / active.mean()
    metric = overlap[np.subtract.outer(taps, taps) % len(active)]
    powers, vectors = principal(root.conj().T @ metric @ root, tolerance)
    modes = root @ vectors / np.sqrt(powers)
    return modes, (metric @ modes).conj(), powers


def expand(setup: Setup, basis: str, count: int | None) -> Expansion:
    """The link's channel with `count` functions of a basis for each path's gain in each symbol."""
    channel, carriers, symbol = setup.channel, setup.carriers, _Symbol(setup.pulses)
    taps = np.flatnonzero(channel.tap_powers > 1e-14)
    if len(taps) > MAX_TAPS:
        raise ValueError(f"channel must have at most {MAX_TAPS} taps with power to be estimated")
    powers = spread(setup.pulses, channel)
    tolerance = np.clip(0.02 * setup.noise, _ROUNDING, 2e-4) + 0.02 * powers.other_symbols
    fadings = paths_by_fading(channel)
    shares = np.array([channel.powers[paths].sum() for paths in fadings.values()])
    flat = Channel(tuple(f.replace(power=p) for f, p in zip(fadings, shares, strict=True)))
    chosen = bases.basis(basis, flat, len(symbol.samples), count, tolerance)
    exact = bases.basis("kl", flat, len(symbol.samples), tolerance=_EXACT)
    gains = [bases.covariance(exact, fading) for fading in fadings]
    gain_roots = [square_root(covariance) for covariance in gains]

    # Outside a cyclic prefix each tap sees the gain through other weights; a few shapes span them.
    weights, which = symbol.weights(taps)
    share = np.bincount(which, channel.tap_powers[taps])
    strength = np.sqrt(abs(np.tensordot(shares, gains, 1).diagonal()))
    seen = symbol.fold(weights[:, None] * (strength * exact).T).reshape(len(weights), -1)
    seen *= np.sqrt(share[:, None] / carriers)
    shape_powers, blend = principal(seen @ seen.conj().T, tolerance / 4)
    blend = blend[:, :_MAX_SHAPES]
    missed = np.linalg.norm(seen) ** 2 - shape_powers[:_MAX_SHAPES].sum()
    shaped_weights = (blend.conj().T * np.sqrt(share)) @ weights
    shapes = symbol.fold(shaped_weights[:, None] * exact.T)  # (shapes, gain functions, N)
    centring = np.exp(2j * np.pi * (carriers // 2 * taps % carriers) / carriers)
    filters = np.sqrt(channel.powers)[:, None] * channel.filters[:, taps] * centring
    profiles = (
        filters[:, None] * (blend / np.sqrt(share[:, None]))[which].T
    )  # (paths, shapes, taps)

    roots = []
    for paths, gain_root in zip(fadings.values(), gain_roots, strict=True):
        faded = (gain_root.T @ shapes).reshape(len(shapes), -1)
        roots.append(square_root(faded @ faded.conj().T / carriers).T @ profiles[paths])
    root = np.concatenate([part.reshape(-1, len(taps)) for part in roots]).T
    modes, duals, delay_powers = _delay_modes(root, taps, setup.active_carriers, _EXACT)
    total = delay_powers.sum()
    kept = len(strongest(delay_powers, tolerance / 4))
    # As one product: OpenBLAS 0.3.21 reads beyond the end of a complex vector times a matrix.
    profiles = np.tensordot(profiles, duals[:, :kept], 1)
    modes, delay_powers = modes[:, :kept], delay_powers[:kept]

    # The functions are the principal directions of the gains, as far as the basis follows them.
    moments = sum(
        np.kron(np.tensordot(profiles[paths], profiles[paths].conj(), ((0, 2), (0, 2))), covariance)
        for paths, covariance in zip(fadings.values(), gains, strict=True)
    )
    followed = symbol.fold(shaped_weights[:, None] * (chosen @ (chosen.conj().T @ exact)).T)
    samples = square_root(np.asarray(moments)).T @ followed.reshape(-1, carriers)
    function_powers, mixtures = principal(samples @ samples.conj().T / carriers, _EXACT)
    needed = max(min(len(strongest(function_powers, tolerance)), _MAX_SHAPES), count or 0)
    functions = (mixtures.conj().T @ samples / np.sqrt(function_powers)[:, None])[:needed]

    projected = shapes @ functions.conj().T / carriers
    clusters = [
        Cluster(fading, np.tensordot(profiles[paths], projected, (1, 0)).transpose(0, 2, 3, 1))
        for fading, paths in fadings.items()
    ]
    for cluster, gain_root in zip(clusters, gain_roots, strict=True):
        total -= np.linalg.norm(np.tensordot(cluster.mixing, gain_root, (1, 0))) ** 2
    missed = max(float(missed + total), 0.0)

    delay_modes = np.zeros((kept, min(taps[-1] - taps[0] + 1, carriers)), complex)
    np.add.at(delay_modes.T, (taps - taps[0]) % carriers, modes)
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
        gain_functions=exact,
        period=setup.pulses.period,
        clusters=clusters,
        is_separable=len(clusters) == len(shapes) == 1,
    )
