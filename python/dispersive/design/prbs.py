"""A pseudo-random sequence that is part of the air format, so no library may change it."""

import numpy as np


def random_words(count: int, seed: int) -> np.ndarray:
    """(count) uint64: the outputs of SplitMix64 started at the seed."""
    state = np.uint64(seed) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(
        0x9E3779B97F4A7C15
    )
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


def random_qpsk(count: int, seed: int) -> np.ndarray:
    """(count) powers of j."""
    return np.array([1, 1j, -1, -1j])[random_words(count, seed) >> np.uint64(62)]
