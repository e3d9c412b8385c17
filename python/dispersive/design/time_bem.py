"""The tables of the single-carrier channel estimator, from the channel's statistics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..channel import Channel
from . import bases
from .band import spread
from .linalg import principal, strongest
from .pulses import Pulses
from .resolved import Setup

MAX_UNKNOWNS = 512
_MAX_TAPS = 1024
_UNMODELLED_SHARE = 0.02
"""Of the noise: what the functions of time, and those of delay, may each leave out."""
_NEGLIGIBLE_POWER = 1e-7
_LEAST_NOISE = 1e-5
"""Keeps the samples' weights within what float32 can sum."""
_PRIOR_LOADING = 1e-4
_LEAST_BAND_SHARE = 1e-3
"""What a function counts for in the error at least, since a narrow band does not see them all."""


@dataclass(frozen=True, eq=False)
class TimeBem:
    """The N samples of a symbol, with x the sent ones and n counted from the first cell:

    r[n] = sum_p sum_q c[p Q + q] basis[n, q] sum_l delays[p, l] x[(n - l) mod N] + noise
    """

    delays: np.ndarray
    """(P, taps), real, with unit power on the active carriers."""
    basis: np.ndarray
    """(N, Q), such that the errors of the coefficients add up to that of the detector's band."""
    precision: np.ndarray
    """(P Q, P Q), the inverse of Cov(c)."""
    observed: np.ndarray
    """(layout rows, N), true on the samples that are used."""
    unmodelled: float
    """The power in that band that lies outside the model."""
    floor: float
    """What adds to the noise of a sample: all power outside the model, and other symbols'."""

    products: np.ndarray
    """(N, T), real, with conj(basis[n, q]) basis[n, q'] = mixing[q, q'] . products[n]."""
    mixing: np.ndarray
    interference: np.ndarray
    """(M): cells of variances v add the power Re(N ifft(interference fft(v), N)) to r."""
    responses: np.ndarray
    """(P, N), the delay functions on the carriers."""
    diagonals: np.ndarray
    """(2 radius + 1, Q), what each function puts on each diagonal, through the window."""


def receiver_lag(pulses: Pulses) -> int:
    """The receiver's N samples start this many after the first cell, and wrap around to it."""
    return len(pulses.rx) - pulses.carriers - pulses.origin


def _responses(filters: np.ndarray, carriers: int) -> np.ndarray:
    """(filters, N) in ascending frequency."""
    periods = -(-filters.shape[1] // carriers)
    return np.fft.fftshift(np.fft.fft(filters, periods * carriers)[:, ::periods], axes=1)


def _delay_functions(
    setup: Setup, responses: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """(P, taps), and the share (paths, P) that each path has in each.

    Whole delays are their own functions. Fractional ones have long tails but few degrees of
    freedom, so they get the principal components of the paths' responses on the active carriers.
    """
    filters, powers = setup.channel.filters, setup.channel.powers
    if (np.count_nonzero(filters, axis=1) == 1).all():
        taps = strongest(setup.channel.tap_powers, tolerance)
        return (taps[:, None] == np.arange(filters.shape[1])) * 1.0, filters[:, taps]
    gram = (responses @ responses.conj().T).real / responses.shape[1]
    strengths, vectors = principal(gram * np.sqrt(np.outer(powers, powers)), tolerance)
    combinations = vectors.T * np.sqrt(powers / strengths[:, None])
    return combinations @ filters, gram @ combinations.T


def _time_functions(
    channel: Channel, carriers: int, name: str, count: int | None, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """(N, Q), and each path's covariance (paths, Q, Q) in them.

    They are turned within their span until their coefficients are uncorrelated, and those that
    the channel gives no power are left out.
    """
    functions = bases.basis(name, channel, carriers, count, tolerance)
    covariance = bases.covariance(functions, channel) / carriers
    _, turn = principal(covariance.sum(axis=0), _NEGLIGIBLE_POWER)
    return np.sqrt(carriers) * functions @ turn, turn.conj().T @ covariance @ turn


def _products(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = basis.shape[1]
    pairs = (basis.conj()[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    parts = np.hstack([pairs.real, pairs.imag])
    sequences, strengths, _ = np.linalg.svd(parts, full_matrices=False)
    rank = int((strengths > 1e-7 * strengths[0]).sum())
    products = np.pad(sequences[:, :rank], [(0, 0), (0, -rank % _kernels.PRODUCT_GROUP)])
    return products, (pairs.T @ products).reshape(count, count, -1)


def _observed(setup: Setup, margin: int | None) -> np.ndarray:
    """Fang (2010), (4.21): what the pilot clusters reach, and `margin` on each side."""
    layout, carriers = setup.layout, setup.carriers
    if not layout.pilots.any(axis=1).all():
        raise ValueError("pilots must give every symbol a pilot for the estimator 'sc-bem'")
    if margin is None:
        return np.ones((len(layout.pilots), carriers), bool)

    def grown(mask: np.ndarray, low: int, high: int) -> np.ndarray:
        shifts = range(low, min(high + 1, low + carriers))
        return np.logical_or.reduce([np.roll(mask, shift, axis=1) for shift in shifts])

    cell = np.round(np.arange(carriers) * layout.cells / carriers).astype(int) % layout.cells
    arrivals = np.round(setup.channel.delays + setup.channel.latency).astype(int)
    reached = grown(~layout.is_data[:, cell], arrivals.min(), arrivals.max())
    observed = grown(reached, -margin, margin) if margin >= 0 else ~grown(~reached, margin, -margin)
    if not observed.any(axis=1).all():
        raise ValueError(f"margin must leave some samples of the pilot clusters, not {margin}")
    return observed


def _interference(setup: Setup, responses: np.ndarray) -> np.ndarray:
    cells = responses.shape[1]
    profile = setup.channel.powers @ abs(np.fft.ifft(responses, 2 * cells)) ** 2
    lags = np.fft.fft(profile)[:cells] * 2 / setup.carriers
    return np.r_[lags[0], 2 * lags[1:]]


def _band_rows(setup: Setup) -> np.ndarray:
    """(2 radius + 1, N) from a gain over the receiver's samples to the diagonals that it fills."""
    carriers, radius = setup.carriers, setup.band.radius
    n = np.arange(carriers) + receiver_lag(setup.pulses)
    turns = np.outer(np.arange(-radius, radius + 1), n) / carriers
    return setup.windowed_pulses.rx[-carriers:].conj() * np.exp(-2j * np.pi * turns) / carriers


def time_bem(setup: Setup, basis: str, functions: int | None, margin: int | None) -> TimeBem:
    channel, carriers = setup.channel, setup.carriers
    if channel.taps > _MAX_TAPS:
        raise ValueError(f"channel must have at most {_MAX_TAPS} taps for the estimator 'sc-bem'")
    observed = _observed(setup, margin)
    tolerance = float(np.clip(_UNMODELLED_SHARE * setup.noise, 1e-6, 1e-3))
    responses = _responses(channel.filters, carriers)[:, setup.active_carriers]
    delays, shares = _delay_functions(setup, responses, tolerance)
    in_time, path_covariance = _time_functions(channel, carriers, basis, functions, tolerance)
    unknowns = len(delays) * in_time.shape[1]
    if unknowns > MAX_UNKNOWNS:
        raise ValueError(
            f"functions times the channel's delays must not exceed {MAX_UNKNOWNS} for the estimator"
            f" 'sc-bem', not {in_time.shape[1]} * {len(delays)}"
        )
    by_path = shares[:, :, None, None] * path_covariance[:, None]
    covariance = np.tensordot(shares, by_path, (0, 0)).swapaxes(1, 2).reshape(unknowns, -1)
    powers = covariance.diagonal().real
    loading = _PRIOR_LOADING * powers + _NEGLIGIBLE_POWER / unknowns
    on_active = np.mean(abs(responses) ** 2, axis=1)
    unmodelled = max(float(channel.powers @ on_active - powers.sum()), 0.0)

    # The fit errs most at the symbol's ends, where the window hides it from the detector.
    rows = _band_rows(setup)
    leaked = rows @ in_time
    missed_in_time = channel.powers - np.einsum("pqq->p", path_covariance).real
    missed_in_band = bases.power((rows - leaked @ in_time.conj().T / carriers).conj().T, channel)
    # Triangular, so that a weak function's large precision stays off the stronger ones' diagonal.
    seen = leaked.conj().T @ leaked + _LEAST_BAND_SHARE * np.eye(leaked.shape[1])
    scaling = np.linalg.inv(np.linalg.cholesky(seen).conj().T)
    of_all = np.kron(np.eye(len(delays)), scaling)
    rolled = np.roll(in_time @ scaling, receiver_lag(setup.pulses), axis=0)
    return TimeBem(
        delays,
        rolled,
        of_all.conj().T @ np.linalg.inv(covariance + np.diag(loading)) @ of_all,
        observed,
        max(unmodelled + float(on_active @ (missed_in_band - missed_in_time)), 0.0),
        unmodelled + spread(setup.pulses, channel).other_symbols + _LEAST_NOISE,
        *_products(rolled),
        _interference(setup, responses),
        _responses(delays, carriers),
        leaked @ scaling,
    )
