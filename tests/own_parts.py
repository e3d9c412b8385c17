"""Parts as a user writes them, from docs/reference/own-parts.md alone."""

import numpy as np


def divide(link, y, band, noise, prior):
    """One tap, for QPSK and any number of antennas."""
    h = band[..., link.band.radius, :]
    matched = h.conj() * y / (noise[..., None] + link.band.leakage)
    gain = abs(h) ** 2 / (noise[..., None] + link.band.leakage)
    if y.ndim == 3:
        matched, gain = matched.sum(axis=1), gain.sum(axis=1)
    return np.sqrt(8) * np.stack([matched.real, matched.imag], axis=1), matched / (gain + 1e-12)


def smooth(link, y, mean, variance):
    """The main diagonal of CP-OFDM, by linear MMSE from each symbol's pilots."""
    delays = link.channel.delays + link.channel.latency
    frequencies = np.arange(link.carriers) / link.carriers - 0.5
    paths = np.exp(-2j * np.pi * np.outer(frequencies, delays)) * np.sqrt(link.channel.powers)
    channel = np.zeros((len(y), 2 * link.band.radius + 1, link.carriers), complex)
    for symbol, pilots in enumerate(link.layout.pilots[link.layout.rows_of(len(y))]):
        seen = paths * pilots[:, None]
        gram = seen.conj().T @ seen + (link.noise + 0.01) * np.eye(len(delays))
        channel[symbol, link.band.radius] = paths @ np.linalg.solve(gram, seen.conj().T @ y[symbol])
    return channel, np.full(len(y), link.noise + 0.01), np.full(len(y), 0.01)


def thrice(bits):
    size = bits // 24

    def encode(payload):
        return np.pad(np.tile(np.unpackbits(payload), 3), (0, bits - 24 * size))

    def decode(llr):
        copies = llr[: 24 * size].reshape(3, -1)
        total = copies.sum(axis=0)
        return np.packbits(total < 0), np.pad((total - copies).ravel(), (0, bits - 24 * size))

    return size, encode, decode


def broken(link, y, band, noise, prior):
    return 1 / 0
