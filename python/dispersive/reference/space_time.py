"""The space-time code as the dense matrices of Fang (2010), chapter 5."""

import numpy as np

from ..design.space_time import Codeword
from .noise import HasNoise


def dft(size: int) -> np.ndarray:
    return np.fft.fft(np.eye(size), norm="ortho")


def despreading(code: Codeword, slot: int) -> np.ndarray:
    """D_u of (5.9), (N, P' K')."""
    over_subblocks = np.kron(code.vectors[slot, :, None], np.eye(code.slot_bins))
    return np.kron(dft(code.subblocks).conj() @ over_subblocks, np.eye(code.subblock_samples))


def guards(code: Codeword) -> np.ndarray:
    """T = T_2 kron T_1, (P' K', P K)."""
    doppler = np.eye(code.slot_bins, code.bins, -code.doppler_guard)
    return np.kron(doppler, np.eye(code.subblock_samples, code.length))


def sweeps(code: Codeword) -> np.ndarray:
    """(tx, N): all ones but for phase sweeping."""
    shifts = code.sweep_step * np.arange(code.tx_antennas)
    return np.exp(2j * np.pi * np.outer(shifts, np.arange(code.samples)) / code.samples)


def precoding(code: Codeword) -> tuple[np.ndarray, np.ndarray]:
    """(5.7) and (5.28) as x_a = A[a] s + B[a] conj(s). Returns A and B, each (tx, N, cells)."""
    shape = 2, code.tx_antennas, code.samples, code.streams, code.bins * code.length
    matrices = np.zeros(shape, complex)
    for slot, entries in enumerate(code.design):
        spreading = despreading(code, slot) @ guards(code)
        mirrored = code.is_mirrored(slot)
        for antenna, entry in enumerate(entries):
            term = np.sign(entry) * (spreading[:, ::-1] if mirrored else spreading)
            matrices[int(mirrored), antenna, :, abs(entry) - 1] += term
    plain, conjugated = matrices.reshape(*shape[:3], -1) * sweeps(code)[..., None]
    return plain, conjugated


def through_channel(taps: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """(5.1) and (5.2): taps (N, rx, tx, L + 1) and columns sent (tx, N, C) -> (rx N, C)."""
    received = sum(
        np.einsum("nra,anc->rnc", taps[..., delay], np.roll(sent, delay, axis=1))
        for delay in range(taps.shape[-1])
    )
    return np.reshape(received, (-1, sent.shape[-1]))


def real_model(plain: np.ndarray, conjugated: np.ndarray) -> np.ndarray:
    """(5.33) to (5.35): the matrix from [Re s, Im s] to [Re y, Im y], for y = A s + B conj(s)."""
    columns = np.hstack([plain + conjugated, 1j * (plain - conjugated)])
    return np.vstack([columns.real, columns.imag])


def _codewords(code: Codeword, stream: np.ndarray) -> np.ndarray:
    late = np.nan_to_num(stream[code.timing :], posinf=0, neginf=0)
    return late.reshape(-1, code.samples, *stream.shape[1:])


class Modulator:
    def __init__(self, code: Codeword) -> None:
        self.plain, self.conjugated = precoding(code)

    def __call__(self, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        sent = self.plain @ cells.T + self.conjugated @ cells.T.conj()
        return tuple(of_antenna.T.ravel() for of_antenna in sent)


class Demodulator:
    def __init__(self, code: Codeword) -> None:
        self.code = code

    def __call__(self, *antennas: np.ndarray) -> np.ndarray:
        return np.hstack([_codewords(self.code, samples) for samples in antennas])


class KnownChannel(HasNoise):
    def __init__(self, code: Codeword, noise: float) -> None:
        self.code, self.noise = code, noise

    def __call__(self, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        selection = np.eye(taps.shape[-1], self.code.delay_guard + 1, -self.code.timing)
        channel = _codewords(self.code, taps) @ selection
        return channel, np.full(len(channel), self.noise)
