"""Tables of the rank-reduced Wiener estimator (Hwang and Schniter 2006, section 3.3).

Each path's gain over the span of the symbols is a short sum of Karhunen-Loeve functions with
white coefficients c. A pilot symbol is observed as A c + noise, and each symbol's band is the DFT
over delay of B c. All algebra is on matrices as small as c.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..channel import Channel, Path
from . import bases
from .band import spread
from .resolved import Setup

MAX_COEFFICIENTS = 2048
MAX_TABLE_VALUES = 1 << 23
MAX_SPAN = 1 << 17
MAX_SPAN_CYCLES = 16
_TOLERATED_LOSS = 0.02
"""A derived rank adds at most this share to the error of the full-rank estimate."""


@dataclass(frozen=True, eq=False)
class Table:
    """From the observations x of one or two pilot symbols, for noise of variance v:

    z = project x, whose elements are uncorrelated, of variance powers + v
    responses[t] = expand[t] (z / (powers + v))
    error[t] = floors[t] + sum shares[t] v / (powers + v)
    """

    project: np.ndarray
    """(rank, pilots * N)"""
    powers: np.ndarray
    expand: np.ndarray
    """(symbols, 2 radius + 1, delays, rank)"""
    floors: np.ndarray
    shares: np.ndarray
    """(symbols, rank)"""


@dataclass(frozen=True, eq=False)
class WienerTables:
    """band[d, k] = sum_l responses[d, l] exp(-j 2 pi k delays[l] / N)."""

    delays: np.ndarray
    interference: float
    """Power that the neighbouring symbols add to the noise of a pilot symbol."""
    tables: tuple[Table, ...]
    """Where P is the pilots' spacing: symbols 0 to P - 1 from pilot 0 alone; then, if a frame has
    a second pilot symbol, 0 to P from pilots 0 and P; and P to 2P - 1 from the same two."""


def _too_large(what: str, size: float, limit: int) -> ValueError:
    return ValueError(
        f"estimator 'wiener' would need {size:.0f} {what}, and the limit is {limit}:"
        " lower pilots.every, radius or carriers, or choose another estimator"
    )


def _karhunen_loeve(path: Path, span: int) -> np.ndarray:
    """(functions, span) F such that F^T conj(F) is the covariance of the path's gain."""
    functions = bases.basis("kl", Channel((path,)), span, tolerance=1e-8)
    values, vectors = np.linalg.eigh(bases.covariance(functions, path))
    return (functions @ (vectors * np.sqrt(values.clip(0)))).T


class _Model:
    """The link's channel over some symbols, as linear maps of the white coefficients."""

    def __init__(self, setup: Setup, symbols: int) -> None:
        self.setup, self.carriers, self.period = setup, setup.carriers, setup.pulses.period
        channel = setup.channel
        span = (symbols - 1) * self.period + len(setup.pulses.rx)
        if span > MAX_SPAN:
            raise _too_large("samples of the channel", span, MAX_SPAN)
        if channel.max_doppler * span > MAX_SPAN_CYCLES:
            raise _too_large("Doppler cycles", channel.max_doppler * span, MAX_SPAN_CYCLES)
        shapes = [path.replace(delay=0, power=1) for path in channel.paths]
        distinct = {shape: _karhunen_loeve(shape, span) for shape in set(shapes)}
        self.bases = [distinct[shape] for shape in shapes]
        self.filters = channel.filters * np.sqrt(channel.powers)[:, None]
        # Taps N apart meet the carriers alike, so they share a response.
        self.delays = np.unique(np.flatnonzero(channel.tap_powers) % self.carriers)
        self.size = sum(len(basis) for basis in self.bases)
        if self.size > MAX_COEFFICIENTS:
            raise _too_large("channel coefficients", self.size, MAX_COEFFICIENTS)
        values = self.size * (
            symbols * (2 * setup.band_radius + 1) * len(self.delays) + 2 * setup.carriers
        )
        if values > MAX_TABLE_VALUES:
            raise _too_large("table values", values, MAX_TABLE_VALUES)

    def _gains(self, basis: np.ndarray, symbol: int) -> np.ndarray:
        return basis[:, symbol * self.period :][:, : len(self.setup.pulses.rx)]

    def observed(self, symbol: int) -> np.ndarray:
        """(N, coefficients) A for a pilot symbol, with the interference outside the band too."""
        pulses, carriers = self.setup.pulses, self.carriers
        cycle = np.fft.ifft(np.fft.ifftshift(self.setup.layout.pilots[0]), norm="ortho")
        sent = pulses.tx * cycle[(np.arange(len(pulses.tx)) - pulses.origin) % carriers]
        length = len(pulses.rx)
        sent = np.r_[sent, np.zeros(length)][:length]
        lead = -pulses.origin % carriers
        columns = []
        for basis, response in zip(self.bases, self.filters, strict=True):
            delayed = np.convolve(sent, np.trim_zeros(response, "b"))[:length]
            received = self._gains(basis, symbol) * (pulses.rx.conj() * delayed)
            padded = np.pad(received, [(0, 0), (lead, -(lead + length) % carriers)])
            columns.append(padded.reshape(len(basis), -1, carriers).sum(axis=1))
        return np.fft.fftshift(np.fft.fft(np.vstack(columns), norm="ortho"), axes=1).T

    def responses(self, symbol: int) -> np.ndarray:
        """(2 radius + 1, delays, coefficients) B for a symbol, through the receive window."""
        pulses, radius = self.setup.windowed_pulses, self.setup.band_radius
        turns = np.outer(np.arange(-radius, radius + 1), np.arange(len(pulses.rx)) - pulses.origin)
        carriers = pulses.rx.conj() * np.exp(-2j * np.pi * turns / self.carriers) / self.carriers
        padded_tx = np.r_[pulses.tx, 0]
        blocks = []
        for basis, response in zip(self.bases, self.filters, strict=True):
            block = np.zeros((len(carriers), len(self.delays), len(basis)), complex)
            gains = self._gains(basis, symbol).T
            for tap in np.flatnonzero(response):
                at = np.clip(np.arange(len(pulses.rx)) - tap, -1, len(pulses.tx))
                row = np.searchsorted(self.delays, tap % self.carriers)
                block[:, row] += (carriers * (response[tap] * padded_tx[at])) @ gains
            blocks.append(block)
        # Carrier k has the frequency k - N // 2.
        centring = np.exp(2j * np.pi * self.delays * (self.carriers // 2) / self.carriers)
        return np.concatenate(blocks, axis=2) * centring[:, None]

    def error_metric(self) -> np.ndarray:
        """(delays, delays) W such that |W responses|^2 is the mean power of the active columns."""
        kernel = np.fft.fft(self.setup.active_carriers) / self.setup.active_carriers.sum()
        values, vectors = np.linalg.eigh(
            kernel[(self.delays - self.delays[:, None]) % self.carriers]
        )
        return np.sqrt(values.clip(0))[:, None] * vectors.conj().T


def _energies(values: np.ndarray) -> np.ndarray:
    """(symbols, last axis)"""
    return np.sum(abs(values) ** 2, axis=(1, 2))


def _table(
    observed: np.ndarray,
    responses: np.ndarray,
    metric: np.ndarray,
    has_data: np.ndarray,
    noise: float,
    rank: int | None,
) -> Table:
    """The best estimate of that rank for the symbols with data, at that noise."""
    powers, modes = np.linalg.eigh(observed.conj().T @ observed)
    seen = powers > 1e-10 * powers[-1]
    powers, modes = powers[seen], modes[:, seen]
    weighted = metric @ responses

    wanted = weighted[has_data].reshape(-1, len(modes))
    from_white = wanted @ (modes * np.sqrt(powers / (powers + noise)))
    gains, directions = np.linalg.eigh(from_white.conj().T @ from_white)
    if rank is None:
        least_error = np.sum(abs(wanted) ** 2) - gains.sum()
        rank = max(1, int(np.sum(np.cumsum(gains) > _TOLERATED_LOSS * least_error)))
    subspace, _ = np.linalg.qr(directions[:, -rank:] / np.sqrt(powers + noise)[:, None])

    # Uncorrelated within the subspace, so that a new noise variance changes only a diagonal.
    kept, rotation = np.linalg.eigh(subspace.conj().T @ (powers[:, None] * subspace))
    subspace = subspace @ rotation
    project = (observed @ (modes @ (subspace / np.sqrt(powers)[:, None]))).conj().T
    covariance = modes @ (subspace * np.sqrt(powers)[:, None])
    shares = _energies(weighted @ covariance) / kept
    floors = (_energies(weighted).sum(axis=1) - shares.sum(axis=1)).clip(0)
    return Table(project, kept, responses @ covariance, floors, shares)


def wiener_tables(setup: Setup, rank: int | None) -> WienerTables:
    """rank counts per path, or per tap where those are fewer. None derives it."""
    layout = setup.layout
    every = len(layout.is_data)
    if layout.is_data[0].any() or not layout.pilots[0].any():
        raise ValueError("estimator 'wiener' needs whole pilot symbols: set pilots = 'symbols'")
    has_second = setup.symbols > every
    symbols = np.arange(2 * every if has_second else setup.symbols)
    model = _Model(setup, len(symbols))
    interference = spread(setup.pulses, setup.channel).other_symbols
    responses = np.array([model.responses(symbol) for symbol in symbols])
    metric = model.error_metric()
    total_rank = rank and rank * min(len(setup.channel.paths), len(model.delays))

    def table(observed: np.ndarray, targets: np.ndarray) -> Table:
        noise = setup.noise + interference
        return _table(observed, responses[targets], metric, targets % every > 0, noise, total_rank)

    first = model.observed(0)
    tables = [table(first, symbols[:every])]
    if has_second:
        both = np.vstack([first, model.observed(every)])
        tables += [table(both, symbols[: every + 1]), table(both, symbols[every:])]
    # Keeps a noise of 0 from amplifying the rounding of the weakest elements.
    rounding = 1e-10 * max(table.powers.max() for table in tables)
    return WienerTables(model.delays, interference + rounding, tuple(tables))
