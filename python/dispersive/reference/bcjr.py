"""Terminated feed-forward convolutional codes, and the BCJR decoder over the whole trellis."""

import numpy as np

from .soft import LLR_LIMIT


def _taps(generators: list[int]) -> np.ndarray:
    """(outputs, memory + 1): column i multiplies the input of i steps ago."""
    length = max(generators).bit_length()
    return np.array([[int(digit) for digit in f"{g:0{length}b}"] for g in generators])


def encode(generators: list[int], bits: np.ndarray) -> np.ndarray:
    """(steps, outputs): the input convolved with each generator, modulo 2."""
    return np.stack([np.convolve(bits, taps)[: len(bits)] % 2 for taps in _taps(generators)], 1)


def decode(
    generators: list[int], coded: np.ndarray, log_map: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Posterior LLRs of the inputs (steps), and extrinsic ones of `coded` (steps, outputs)."""
    taps = _taps(generators)
    states = 1 << taps.shape[1] - 1
    add = np.logaddexp if log_map else np.maximum
    # A branch is the recent inputs, the newest in bit 0.
    branches = np.arange(2 * states)
    history = branches[:, None] >> np.arange(taps.shape[1]) & 1
    emitted = history @ taps.T % 2
    before, after = branches >> 1, branches % states
    gamma = -np.asarray(coded, float) @ emitted.T

    alpha = np.full((len(coded) + 1, states), -1e9)
    beta = alpha.copy()
    alpha[0, 0] = beta[-1, 0] = 0
    for t in range(len(coded)):
        alpha[t + 1] = add.reduce((alpha[t, before] + gamma[t]).reshape(2, states), axis=0)
        beta[-2 - t] = add.reduce((beta[-1 - t, after] + gamma[-1 - t]).reshape(states, 2), axis=1)
    metric = alpha[:-1, before] + gamma + beta[1:, after]

    def posterior(bit: np.ndarray) -> np.ndarray:
        return add.reduce(metric[:, bit == 0], axis=1) - add.reduce(metric[:, bit == 1], axis=1)

    extrinsic = np.stack([posterior(bit) for bit in emitted.T], axis=1) - coded
    information = posterior(history[:, 0])
    return np.clip(information, -LLR_LIMIT, LLR_LIMIT), np.clip(extrinsic, -LLR_LIMIT, LLR_LIMIT)
