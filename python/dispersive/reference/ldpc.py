"""The 5G NR LDPC codes as docs/reference/ldpc.md defines them, decoded by layered sum-product."""

import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ..design.ldpc_graphs import base_graph
from .codes import Coder
from .soft import LLR_LIMIT

LIFTING_SETS = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
"""Each lifting size, and the set that it is in."""
INFORMATION_COLUMNS = {1: 22, 2: 10}


@cache
def checks(graph: int, lifting: int) -> list[np.ndarray]:
    """For each row of the base graph, (entries, lifting): the bits that each check adds up."""
    entries = np.array(base_graph(graph))
    shifts = entries[:, 2 + LIFTING_SETS[lifting], None]
    bits = entries[:, 1, None] * lifting + (np.arange(lifting) + shifts) % lifting
    return [bits[entries[:, 0] == row] for row in range(entries[-1, 0] + 1)]


def codeword(graph: int, information: np.ndarray) -> np.ndarray:
    """c with H c = 0 that starts with `information`, filler bits included."""
    size = len(information)
    lifting = size // INFORMATION_COLUMNS[graph]
    rows = checks(graph, lifting)
    word = np.pad(information, (0, len(rows) * lifting))
    # Summed over the first four rows, each check holds one parity bit an odd number of times.
    core = np.vstack(rows[:4])
    word[np.bitwise_xor.reduce(np.where(core >= size, core, 0))] = word[core].sum(axis=0) % 2
    for bits in rows[:3] + rows[4:]:
        word[bits[-1]] = word[bits[:-1]].sum(axis=0) % 2
    return word


def _phi(size: np.ndarray) -> np.ndarray:
    """-ln tanh(x / 2), which is its own inverse."""
    return np.log1p(2 / np.expm1(np.clip(size, 1e-30, 100)))


def _check_messages(inputs: np.ndarray) -> np.ndarray:
    """2 atanh of the product of tanh(x / 2) over the other inputs of each check."""
    signs, others = np.where(inputs < 0, -1, 1), 1 - np.eye(len(inputs))
    return signs * signs.prod(axis=0) * _phi(others @ _phi(abs(inputs)))


class Segment:
    """One codeword, which carries `size` bits in `sent` bits."""

    def __init__(self, graph: int, lifting: int, size: int, sent: int) -> None:
        self.graph, self.size = graph, size
        self.parity_start = INFORMATION_COLUMNS[graph] * lifting
        rows = checks(graph, lifting)
        self.length = self.parity_start + len(rows) * lifting
        self.places = np.resize(np.r_[2 * lifting : size, self.parity_start : self.length], sent)
        self.rows = rows[:4] + [bits for bits in rows[4:] if bits[-1, 0] <= self.places.max()]

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return codeword(self.graph, np.pad(bits, (0, self.parity_start - self.size)))[self.places]

    def iterate(self, llr: np.ndarray, state: dict[str, Any], iterations: int) -> None:
        """Leaves "messages", "posterior" and "passed" in the state."""
        posterior = np.bincount(self.places, llr, self.length)
        posterior[self.size : self.parity_start] = np.inf
        messages = state.setdefault("messages", [np.zeros(bits.shape) for bits in self.rows])
        for bits, message in zip(self.rows, messages, strict=True):
            posterior[bits] += message
        for _ in range(iterations):
            for bits, message in zip(self.rows, messages, strict=True):
                inputs = posterior[bits] - message
                message[:] = _check_messages(inputs)
                posterior[bits] = inputs + message
            signs = np.sign(posterior) * (abs(posterior) > 1e-20)
            passed = all((signs[bits].prod(axis=0) > 0).all() for bits in self.rows)
            state.update(posterior=posterior, passed=passed)
            if passed:
                break

    def extrinsic(self, llr: np.ndarray, state: dict[str, Any]) -> np.ndarray:
        posterior = state["posterior"][self.places]
        return LLR_LIMIT * np.sign(posterior) if state["passed"] else posterior - llr


def segments(rate: Fraction, bits: int) -> list[Segment]:
    size = math.floor(rate * bits / 8) if bits >= 10 else 0
    block = 8 * size
    if block <= 308 or (block <= 3840 and rate <= Fraction(67, 100)) or rate <= Fraction(1, 4):
        graph, columns = 2, 10 if block > 640 else 9 if block > 560 else 8 if block > 192 else 6
    else:
        graph, columns = 1, 22
    count = math.ceil(block / (384 * INFORMATION_COLUMNS[graph]))
    sizes = [8 * ((size + i) // count) for i in range(count)]
    lifting = min(z for z in LIFTING_SETS if columns * z >= max(sizes, default=0))
    return [Segment(graph, lifting, sizes[i], (bits + i) // count) for i in range(count)]


def ldpc(rate: Fraction, iterations: int, bits: int) -> Coder:
    words = segments(rate, bits)
    if not words:
        nothing = np.zeros(0, np.uint8), np.zeros(bits), False
        return Coder(0, lambda payload: np.zeros(bits, np.uint8), lambda llr, state: nothing)
    carried = np.cumsum([word.size for word in words])
    sent = np.cumsum([len(word.places) for word in words])

    def encode(payload: np.ndarray) -> np.ndarray:
        shares = np.split(np.unpackbits(payload), carried[:-1])
        return np.concatenate(list(map(Segment.encode, words, shares)))

    def decode(llr: np.ndarray, state: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
        shares = np.split(np.nan_to_num(llr).clip(-LLR_LIMIT, LLR_LIMIT), sent[:-1])
        states = state.setdefault("codewords", [{"passed": False} for _ in words])
        decided = []
        for word, share, own in zip(words, shares, states, strict=True):
            if not own["passed"]:
                word.iterate(share, own, iterations)
            decided.append(own["posterior"][: word.size] < 0)
        extrinsic = np.concatenate(list(map(Segment.extrinsic, words, shares, states)))
        passed = all(own["passed"] for own in states)
        return np.packbits(np.concatenate(decided)), extrinsic.clip(-LLR_LIMIT, LLR_LIMIT), passed

    return Coder(int(carried[-1]) // 8, encode, decode)
