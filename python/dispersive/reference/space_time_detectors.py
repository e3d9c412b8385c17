"""Both receivers of Fang (2010), chapter 5, with dense matrices, priors and soft output."""

import numpy as np

from ..design.resolved import Setup
from ..design.space_time import Codeword
from . import soft
from .space_time import despreading, dft, guards, precoding, real_model, sweeps, through_channel

_LEAST_VARIANCE = 1e-6
Filtered = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each cell: correction = gain (s - mean) + e, the gain, and gain / Var(e)."""


class _Detector:
    def __init__(self, setup: Setup, code: Codeword) -> None:
        self.setup, self.code = setup, code

    def filter(
        self, y: np.ndarray, taps: np.ndarray, noise: float, cells: tuple[np.ndarray, ...]
    ) -> Filtered:
        """cells holds one codeword's mean, variance and is_data, each (streams, P, K)."""
        raise NotImplementedError

    def __call__(
        self, y: np.ndarray, channel: np.ndarray, noise: np.ndarray, prior: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        limited = None if prior is None else np.clip(prior, -soft.LLR_LIMIT, soft.LLR_LIMIT)
        mean, variance = soft.cell_moments(self.setup, len(y), limited)
        is_data, _ = soft.frame_layout(self.setup, len(y))
        results = []
        for i, taps in enumerate(channel.astype(complex)):
            least = 1e-6 * np.sum(abs(taps) ** 2) / y.shape[1] + 1e-18
            cells = tuple(x[i].reshape(self.code.cell_shape) for x in (mean, variance, is_data))
            parts = self.filter(y[i], taps, max(noise[i] + self.code.leakage, least), cells)
            results.append([np.broadcast_to(x, self.code.cell_shape).ravel() for x in parts])
        correction, gain, scale = np.swapaxes(results, 0, 1)
        gain, scale = gain.real, scale.real
        llr = soft.demap(self.setup.points, (correction + gain * mean) * scale, gain * scale, prior)
        return llr * is_data[:, None], mean + is_data * correction / np.maximum(gain, 1e-20)


class Lmmse(_Detector):
    """(5.36), with one prior variance for each stream and position k."""

    def __init__(self, setup: Setup, code: Codeword) -> None:
        super().__init__(setup, code)
        self.precoding = precoding(code)

    def filter(
        self, y: np.ndarray, taps: np.ndarray, noise: float, cells: tuple[np.ndarray, ...]
    ) -> Filtered:
        mean, variance, is_data = cells
        pooled = variance.sum(axis=1) / np.maximum(is_data.sum(axis=1), 1)
        load = noise / np.where(pooled > 0, np.maximum(pooled, _LEAST_VARIANCE), 1e-12)

        model = real_model(*(through_channel(taps, matrix) for matrix in self.precoding))
        residual = np.r_[y.real, y.imag] - model @ np.r_[mean.real.ravel(), mean.imag.ravel()]
        model = model * np.tile(is_data.ravel(), 2)
        loads = np.tile(np.broadcast_to(load[:, None], mean.shape).ravel(), 2)
        solution = np.linalg.solve(model.T @ model + np.diag(loads), model.T @ residual)
        real, imaginary = solution.reshape(2, *mean.shape)

        grams = self._snapshots(taps)
        inverses = np.linalg.inv(grams + np.diag(load.ravel()))
        gain = np.einsum("ijk,ikj->j", inverses, grams).real / len(grams)
        error = noise * np.einsum("ijj->j", inverses).real / len(grams)
        shape = self.code.streams, 1, self.code.length
        return real + 1j * imaginary, gain.reshape(shape), 1 / error.reshape(shape)

    def _snapshots(self, taps: np.ndarray) -> np.ndarray:
        """(instants, streams K, streams K): the Gram matrix of the streams at each instant."""
        code = self.code
        length, span, count = code.length, code.subblock_samples, code.subblocks
        # Column k of every subblock at once: they do not overlap.
        impulses = np.tile(np.eye(span, length), (count, 1)) * sweeps(code)[..., None]
        grams = np.zeros((count, code.streams * length, code.streams * length), complex)
        for slot, entries in enumerate(code.design):
            routing = np.sign(entries)[:, None] * np.eye(code.streams)[abs(entries) - 1]
            sent = np.einsum("as,ank->ansk", routing, impulses)
            if code.is_mirrored(slot):
                sent = sent[..., ::-1]
            response = through_channel(taps, sent.reshape(*sent.shape[:2], -1))
            response = response.reshape(code.rx_antennas, count, span, -1)
            gram = np.einsum("rmnj,rmnk->mjk", response.conj(), response)
            share = np.resize(code.slot_powers[slot], count)[:, None, None]
            grams += share * (gram.conj() if code.is_mirrored(slot) else gram)
        instants = code.bins if code.sweep_step else code.slot_bins
        distance = np.arange(count) * instants / count - np.arange(instants)[:, None]
        triangles = sum(np.maximum(0, 1 - abs(distance - turn)) for turn in (0, instants))
        weights = code.slots * triangles / np.sum(triangles, axis=1, keepdims=True)
        return np.tensordot(weights, grams, 1)


def block_fading_fit(code: Codeword, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares for (5.5): the coefficients (2 Q + 1, rx, tx, L + 1), and their taps."""
    orders = np.arange(-code.doppler_guard, code.doppler_guard + 1)
    subblock = np.arange(code.samples) // code.subblock_samples
    functions = np.exp(2j * np.pi * np.outer(subblock, orders) / code.subblocks)
    coefficients = np.tensordot(functions.conj().T, taps, 1) / code.samples
    return coefficients, np.tensordot(functions, coefficients, 1)


class BlockFading(_Detector):
    """(5.14) to (5.25), or (5.30), and then one tap a bin."""

    def __init__(self, setup: Setup, code: Codeword, zero_forcing: bool) -> None:
        super().__init__(setup, code)
        self.zero_forcing = zero_forcing
        rows, span = code.slot_bins, code.subblock_samples
        self.transform = np.kron(dft(rows), dft(span))
        self.despreading = [despreading(code, slot) for slot in range(code.slots)]
        self.spectrum = self.transform @ guards(code)
        within = (code.length - 1 - np.arange(span)) % span
        self.reversal = np.kron(np.eye(rows)[::-1], np.eye(span)[within])

    def separate(self, y: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G^H of the stacked slots (streams, P' K'), and the diagonal of G^H G (P' K')."""
        code = self.code
        orders = np.arange(-code.doppler_guard, code.doppler_guard + 1)
        doppler = np.exp(-2j * np.pi * np.outer(np.arange(code.slot_bins), orders) / code.slot_bins)
        delay = np.fft.fft(coefficients, code.subblock_samples)
        responses = np.einsum("iq,qraf->raif", doppler, delay).reshape(*delay.shape[1:3], -1)
        matched = np.zeros((code.streams, len(self.transform)), complex)
        for received, of_antennas in zip(y.reshape(code.rx_antennas, -1), responses, strict=True):
            for slot, entries in enumerate(code.design):
                despread, gains = self.despreading[slot].conj().T @ received, of_antennas
                if code.is_mirrored(slot):
                    despread, gains = self.reversal @ despread.conj(), gains.conj()
                for entry, gain in zip(entries, gains, strict=True):
                    part = gain.conj() * (self.transform @ despread)
                    matched[abs(entry) - 1] += np.sign(entry) * part
        return matched, np.sum(abs(responses) ** 2, axis=(0, 1)) * code.slots / code.streams

    def filter(
        self, y: np.ndarray, taps: np.ndarray, noise: float, cells: tuple[np.ndarray, ...]
    ) -> Filtered:
        mean, variance, is_data = (x.reshape(self.code.streams, -1) for x in cells)
        coefficients, fitted = block_fading_fit(self.code, taps)
        noise += np.sum(abs(taps - fitted) ** 2) / len(y)
        matched, power = self.separate(y, coefficients)

        pooled = variance.sum(axis=1) / np.maximum(is_data.sum(axis=1), 1)
        pooled = np.maximum(pooled, _LEAST_VARIANCE)
        load = np.full(len(pooled), 1e-6 * noise) if self.zero_forcing else noise / pooled
        w = 1 / (power + load[:, None])
        correction = w * (matched - power * (mean @ self.spectrum.T)) @ self.spectrum.conj()
        gain = np.mean(power * w, axis=1)
        error = pooled * np.var(power * w, axis=1) + noise * np.mean(power * w**2, axis=1)
        scale = gain / np.maximum(error, 1e-30)
        return correction.reshape(self.code.cell_shape), gain[:, None, None], scale[:, None, None]
