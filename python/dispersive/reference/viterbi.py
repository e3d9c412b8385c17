"""The Viterbi decoder of a terminated feed-forward code."""

from collections.abc import Sequence

import numpy as np


def viterbi(llr: np.ndarray, generators: Sequence[int]) -> np.ndarray:
    """llr (steps, outputs) -> the bits (steps) that maximise sum (1 - 2 c) llr, from state 0 to 0.

    A state holds the last bits, the newest highest. Of two equal paths, that with a 0 dropped wins.
    """
    memory = max(generators).bit_length() - 1
    states = 1 << memory
    registers = np.arange(2 * states).reshape(states, 2)
    signs = np.array(
        [[[(-1) ** int(r & g).bit_count() for g in generators] for r in two] for two in registers]
    )
    metric, dropped = np.where(np.arange(states) == 0, 0, -np.inf), []
    for values in llr:
        paths = metric[registers % states] + signs @ values
        dropped.append(paths.argmax(axis=1))
        metric = paths.max(axis=1)
    state, bits = 0, []
    for choices in reversed(dropped):
        bits.append(state >> memory - 1)
        state = registers[state, choices[state]] % states
    return np.array(bits[::-1], np.uint8)
