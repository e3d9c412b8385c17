"""The sizes and tables of a space-time codeword (Fang 2010, chapter 5), and its taps' basis."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..channel import Channel
from . import bases

CODE_VECTORS = ("hadamard", "time-division", "frequency-division")

_REAL_DESIGN = [[1, 2, 3], [-2, 1, -4], [-3, 4, 1], [-4, -3, 2]]
DESIGNS = {2: [[1, 2], [-2, 1]], 3: 2 * _REAL_DESIGN}
"""By transmit antennas: (slots, antennas) of signed stream numbers, as in (5.7) and (5.27)."""

_CYCLES_BETWEEN_KNOTS = 0.02
_INTERPOLATION_ERROR = 1e-6
"""The power that straight lines between such knots miss of a Jakes channel."""
_LEAST_VARIANCE = 1e-12


def code_vectors(name: str, slots: int) -> np.ndarray:
    """(slots, slots), unitary, one vector a row."""
    index = np.arange(slots)
    if name == "frequency-division":
        return np.eye(slots)
    if name == "time-division":
        return np.exp(-2j * np.pi * np.outer(index, index) / slots) / math.sqrt(slots)
    vectors = np.ones((1, 1))
    while len(vectors) < slots:
        vectors = np.kron([[1, 1], [1, -1]], vectors) / math.sqrt(2)
    return vectors


@dataclass(frozen=True, eq=False)
class Codeword:
    """Cells (streams, P, K), sent in M = slots P' subblocks of K' = K + L samples.

    The second half of the slots are mirrored: reversed and conjugated. Phase sweeping has one slot.
    """

    bins: int
    """P"""
    length: int
    """K"""
    doppler_guard: int
    """Q"""
    delay_guard: int
    """L"""
    rx_antennas: int
    design: np.ndarray
    vectors: np.ndarray
    timing: int
    """The receiver's lag in samples, and so the first of the L + 1 taps that it uses."""
    leakage: float
    """The power that the other taps add to an observation."""

    @property
    def slots(self) -> int:
        return len(self.design)

    @property
    def tx_antennas(self) -> int:
        return int(self.design.shape[1])

    @property
    def streams(self) -> int:
        return int(self.design.max())

    @property
    def sweep_step(self) -> int:
        """Doppler bins from one antenna's signal to the next one's."""
        return 2 * self.doppler_guard + 1 if self.slots == 1 else 0

    @property
    def slot_bins(self) -> int:
        """P'"""
        return self.bins + 2 * self.doppler_guard + (self.tx_antennas - 1) * self.sweep_step

    @property
    def subblocks(self) -> int:
        return self.slots * self.slot_bins

    @property
    def subblock_samples(self) -> int:
        return self.length + self.delay_guard

    @property
    def samples(self) -> int:
        return self.subblocks * self.subblock_samples

    @property
    def cell_shape(self) -> tuple[int, int, int]:
        return self.streams, self.bins, self.length

    @property
    def channel_shape(self) -> tuple[int, int, int, int]:
        return self.samples, self.rx_antennas, self.tx_antennas, self.delay_guard + 1

    @property
    def slot_powers(self) -> np.ndarray:
        """(slots, slots): the share of slot u in subblock m is [u, m mod slots]."""
        return abs(np.fft.ifft(self.vectors, norm="ortho")) ** 2

    def is_mirrored(self, slot: int) -> bool:
        return 2 * slot >= self.slots

    def for_kernels(self) -> _kernels.SpaceTimeCode:
        sizes = self.bins, self.length, self.doppler_guard, self.delay_guard, self.rx_antennas
        return _kernels.SpaceTimeCode(*sizes, self.design, self.vectors)


@dataclass(frozen=True, eq=False)
class TapBasis:
    """Tap l is sum_q functions[n, q] c[l, q], with straight lines from knot to knot."""

    spacing: int
    functions: np.ndarray
    """(knots, size) at every `spacing`-th sample, each of unit mean power."""
    variances: np.ndarray
    """(L + 1, size) of the coefficients, which are taken to be independent."""
    missed: float
    """One antenna's channel power outside the basis."""


def tap_basis(code: Codeword, channel: Channel, size: int | None, tolerance: float) -> TapBasis:
    """Karhunen-Loève over one codeword: `size` functions, or enough to miss `tolerance`."""
    widest = _CYCLES_BETWEEN_KNOTS / max(channel.max_doppler, 1e-12)
    spacing = math.ceil(code.samples / math.ceil(code.samples / max(1, math.floor(widest))))
    span = math.ceil(code.samples / spacing) * spacing + 1
    functions = bases.basis("kl", channel, span, size, max(tolerance, _INTERPOLATION_ERROR))
    of_paths = np.einsum("pqq->pq", bases.covariance(functions, channel)).real / span
    gains = np.pad(channel.filters**2, [(0, 0), (0, code.delay_guard)])
    variances = gains[:, code.timing :][:, : code.delay_guard + 1].T @ of_paths
    return TapBasis(
        spacing,
        functions[::spacing] * math.sqrt(span),
        np.maximum(variances, _LEAST_VARIANCE),
        max(1 - float(of_paths.sum()), 0.0) + _INTERPOLATION_ERROR,
    )
