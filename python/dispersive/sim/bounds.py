"""Receivers that are told what no real one knows. Each detects and decodes once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..design.band import spread
from ..link import Link, chain
from ..reference.modem import pulsed_carriers
from ..reference.soft import frame_layout
from ..reference.spreading import across_symbols
from .burst import Burst

Bound = Callable[[Burst], np.ndarray]
"""Returns the payload."""

MAX_DENSE_CELLS = 2048


def _noise_alone(burst: Burst) -> np.ndarray:
    taps = burst.taps[:, 0, 0]
    recent = sliding_window_view(np.pad(burst.sent[0], (taps.shape[1] - 1, 0)), taps.shape[1])
    return burst.received[0] - np.einsum("nl,nl->n", taps, recent[:, ::-1])


class _Bound:
    def __init__(self, link: Link) -> None:
        if link.antennas != (1, 1):
            raise ValueError("bound needs a link with one antenna at each end")
        self.link = link
        self.demapper, self.decoder = chain.make_soft_demapper(link), chain.make_decoder(link)

    def detect(self, burst: Burst) -> tuple[np.ndarray, np.ndarray]:
        """Unbiased estimates of the cells, and the reciprocals of their error variances."""
        raise NotImplementedError

    def __call__(self, burst: Burst) -> np.ndarray:
        estimates, precision = (part.reshape(burst.cells.shape) for part in self.detect(burst))
        return self.decoder(self.demapper(estimates, 1 / precision))[0]


def _positive(precision: np.ndarray) -> np.ndarray:
    return np.maximum(precision, 1e-20)


class _Cancellation(_Bound):
    """IMLE's window of 2 radius + 1 observations, with the interference in it removed exactly.

    `local` removes only what comes through the band (Das and Schniter 2004, section V).
    """

    def __init__(self, link: Link, local: bool) -> None:
        from scipy.linalg import toeplitz

        if link.precoder.kind != "none":
            raise ValueError(
                f"bound must be matched-filter or dense-mmse with precoder {link.precoder.kind!r}"
            )
        super().__init__(link)
        self.local = local
        self.demodulator = link.precoder.demodulator(link.setup, windowed=True)
        self.known_channel = link.precoder.known_channel(link.setup)
        column = link.noise * link.band.colour
        column[0] += link.band.leakage if local else 0
        self.inverse = np.linalg.pinv(toeplitz(column), hermitian=True)

    def detect(self, burst: Burst) -> tuple[np.ndarray, np.ndarray]:
        symbols, radius = len(burst.cells), self.link.band.radius
        offsets = range(-radius, radius + 1)
        band, _ = chain.on_symbols(self.known_channel, symbols, burst.taps)
        if self.local:
            left = chain.on_symbols(self.demodulator, symbols, *burst.received)
            left -= sum(np.roll(band[:, d + radius] * burst.cells, d, axis=1) for d in offsets)
        else:
            left = chain.on_symbols(self.demodulator, symbols, _noise_alone(burst))
        windows = np.stack([np.roll(left, -d, axis=1) for d in offsets], axis=1)
        filters = (self.inverse @ band).conj()
        precision = _positive((filters * band).sum(axis=1).real)
        return burst.cells + (filters * windows).sum(axis=1) / precision, precision


class _FullMatrix(_Bound):
    """z = H s + white noise, where z holds all that the receive pulse lets through.

    z and s are a block's: one symbol, or all that the precoder spreads over.
    """

    def __init__(self, link: Link) -> None:
        from scipy.linalg import orth

        super().__init__(link)
        cells, pulses = link.layout.cells, link.pulses
        self.across, air = across_symbols(link.air), link.air
        self.size = cells * air.block
        if self.size > MAX_DENSE_CELLS:
            unit = "carriers" if air.block == 1 else "cells in a block"
            raise ValueError(f"this bound takes at most {MAX_DENSE_CELLS} {unit}, not {self.size}")
        if air.block > 1:
            air = replace(air, spreading=replace(air.transform, block=1))
        self.samples = np.flatnonzero(pulses.rx)
        basis = orth(pulsed_carriers(pulses, pulses.rx)[self.samples])
        self.analysis = basis.conj().T.astype(np.complex64)
        # The modulator itself says what each cell sends, whatever the precoder.
        modulator = link.precoder.modulator(air)
        sent = [chain.modulate(modulator, cell[None])[0] for cell in np.eye(cells)]
        silence = np.zeros((link.channel.taps - 1, cells), np.complex64)
        self.synthesis = np.vstack([silence, np.transpose(sent)])[: len(pulses.rx) + len(silence)]

    def _symbols(self, block: int) -> np.ndarray:
        return block * len(self.across) + np.arange(len(self.across))

    def observed(self, stream: np.ndarray, block: int) -> np.ndarray:
        starts = self._symbols(block) * self.link.period
        return np.concatenate([self.analysis @ stream[start + self.samples] for start in starts])

    def matrix(self, burst: Burst, block: int) -> np.ndarray:
        each = zip(self.across.astype(np.complex64), self._symbols(block), strict=True)
        return np.vstack([np.kron(mix, self._of_symbol(burst, symbol)) for mix, symbol in each])

    def _of_symbol(self, burst: Burst, symbol: int) -> np.ndarray:
        taps = burst.taps[symbol * self.link.period + self.samples, 0, 0, ::-1]
        convolution = np.zeros((len(taps), len(self.synthesis)), np.complex64)
        columns = self.samples[:, None] + np.arange(taps.shape[1])
        np.put_along_axis(convolution, columns, taps, axis=1)
        return self.analysis @ (convolution @ self.synthesis)


class _MatchedFilter(_FullMatrix):
    """Each cell as if no other had been sent."""

    def detect(self, burst: Burst) -> tuple[np.ndarray, np.ndarray]:
        noise = _noise_alone(burst)
        estimates = burst.cells.reshape(-1, self.size).copy()
        energy = np.zeros(estimates.shape)
        for block in range(len(estimates)):
            matrix = self.matrix(burst, block)
            energy[block] = _positive((abs(matrix) ** 2).sum(axis=0))
            estimates[block] += self.observed(noise, block) @ matrix.conj() / energy[block]
        return estimates, energy / self.link.noise


class _DenseMmse(_FullMatrix):
    """The linear MMSE receiver with no band approximation. Other symbols count as noise."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.noise = link.noise + spread(link.pulses, link.channel).other_symbols

    def detect(self, burst: Burst) -> tuple[np.ndarray, np.ndarray]:
        is_data, pilots = frame_layout(self.link.air, len(burst.cells))
        is_data, pilots = is_data.reshape(-1, self.size), pilots.reshape(-1, self.size)
        estimates, precision = np.zeros(is_data.shape, complex), np.ones(is_data.shape)
        for block, data in enumerate(is_data):
            matrix = self.matrix(burst, block).astype(complex)
            cancelled = self.observed(burst.received[0], block) - matrix @ pilots[block]
            matched = matrix[:, data].conj().T
            inverse = np.linalg.inv(matched @ matrix[:, data] + self.noise * np.eye(data.sum()))
            error = self.noise * inverse.diagonal().real
            gain = _positive(1 - error)
            estimates[block, data] = inverse @ (matched @ cancelled) / gain
            precision[block, data] = gain / error
        return estimates, precision


BOUNDS: dict[str, Callable[[Link], Bound]] = {
    "matched-filter": _MatchedFilter,
    "local-cancellation": partial(_Cancellation, local=True),
    "global-cancellation": partial(_Cancellation, local=False),
    "dense-mmse": _DenseMmse,
}
