"""The transmitter of IEEE 802.11a, clause 17.3 of the standard of 1999, step by step."""

from fractions import Fraction

import numpy as np

_RATE_BITS = {
    "bpsk-1/2": "1101",
    "bpsk-3/4": "1111",
    "qpsk-1/2": "0101",
    "qpsk-3/4": "0111",
    "16qam-1/2": "1001",
    "16qam-3/4": "1011",
    "64qam-2/3": "0001",
    "64qam-3/4": "0011",
}
_CELL_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
_SENT = {"1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}
_FREQUENCIES = np.arange(-26, 27)
_IS_PILOT = np.isin(_FREQUENCIES, (-21, -7, 7, 21))
_IS_DATA = ~_IS_PILOT & (_FREQUENCIES != 0)

SHORT, LONG = np.zeros(53, complex), np.where(_FREQUENCIES == 0, 0.0, 1.0)
"""On the carriers -26 to 26."""
SHORT[np.isin(_FREQUENCIES, (-24, -16, -4, 12, 16, 20, 24))] = np.sqrt(13 / 6) * (1 + 1j)
SHORT[np.isin(_FREQUENCIES, (-20, -12, -8, 4, 8))] = -np.sqrt(13 / 6) * (1 + 1j)
LONG[np.isin(_FREQUENCIES, (-24, -23, -20, -18, -11, -10, -7, -5))] = -1
LONG[np.isin(_FREQUENCIES, (2, 3, 6, 8, 10, 11, 12, 13, 14, 17, 18, 20, 22))] = -1


def _scrambler(state: int, count: int) -> np.ndarray:
    """x^7 + x^4 + 1, from a state whose lowest bit is x^1."""
    bits = [state >> age & 1 for age in range(6, -1, -1)]
    for _ in range(count):
        bits.append(bits[-7] ^ bits[-4])
    return np.array(bits[7:])


def _data_cells(bits: np.ndarray, mcs: str) -> np.ndarray:
    """(symbols, 48): coded, punctured, interleaved and mapped."""
    modulation, rate = mcs.split("-")
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    coded = np.stack([np.convolve(bits, g)[: len(bits)] % 2 for g in taps], axis=1).ravel()
    coded = coded[np.resize(_SENT[rate], len(coded)) == 1]

    size, per_axis = 48 * _CELL_BITS[modulation], max(_CELL_BITS[modulation] // 2, 1)
    k = np.arange(size)
    i = size // 16 * (k % 16) + k // 16
    j = per_axis * (i // per_axis) + (i + size - 16 * i // size) % per_axis
    gray = coded.reshape(-1, size)[:, np.argsort(j)].reshape(-1, per_axis)
    levels = 2 * (np.cumsum(gray, axis=1) % 2) @ 2 ** np.arange(per_axis)[::-1] - (2**per_axis - 1)
    if modulation == "bpsk":
        return levels.reshape(-1, 48)
    return (levels[::2] + 1j * levels[1::2]).reshape(-1, 48) / np.sqrt(2 * (4**per_axis - 1) / 3)


def frame_cells(psdu: bytes, mcs: str, state: int, reserved: int = 0) -> np.ndarray:
    """(symbols, 53): SIGNAL and the data, with their pilots."""
    signal = [*map(int, _RATE_BITS[mcs]), reserved, *(len(psdu) >> bit & 1 for bit in range(12))]
    signal += [sum(signal) % 2] + [0] * 6

    modulation, rate = mcs.split("-")
    per_symbol, tail = int(48 * _CELL_BITS[modulation] * Fraction(rate)), 16 + 8 * len(psdu)
    bits = np.unpackbits(np.frombuffer(bytes(2) + psdu, np.uint8), bitorder="little")
    bits = np.pad(bits, (0, 6 + -(tail + 6) % per_symbol))
    scrambled = bits ^ _scrambler(state, len(bits))
    scrambled[tail : tail + 6] = 0

    data = np.vstack([_data_cells(np.array(signal), "bpsk-1/2"), _data_cells(scrambled, mcs)])
    cells = np.zeros((len(data), 53), complex)
    cells[:, _IS_DATA] = data
    cells[:, _IS_PILOT] = np.outer(1 - 2 * _scrambler(127, len(data)), [1, 1, 1, -1])
    return cells


def modulate(cells: np.ndarray) -> np.ndarray:
    """Both trainings and then cells (symbols, 53), with unit power. Edges overlap by a sample."""
    parts = [(SHORT, 0, 160), (LONG, 32, 160), *((symbol, 16, 80) for symbol in cells)]
    samples, at = np.zeros(321 + 80 * len(cells), complex), 0
    for values, guard, length in parts:
        time = np.arange(length + 1) - guard
        wave = np.exp(2j * np.pi * np.outer(time, _FREQUENCIES) / 64) @ values / np.sqrt(52)
        wave[[0, -1]] /= 2
        samples[at : at + length + 1] += wave
        at += length
    return samples
