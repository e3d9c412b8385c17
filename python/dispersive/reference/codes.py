"""The codes, for frames of a given number of coded bits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import bcjr


class Coder(NamedTuple):
    payload_bytes: int
    encode: Callable[[np.ndarray], np.ndarray]
    """payload (payload_bytes) -> coded bits (bits)"""
    decode: Callable[[np.ndarray, dict[str, Any]], tuple[np.ndarray, np.ndarray, bool]]
    """LLRs (bits), the frame's state -> payload, extrinsic LLRs (bits), whether its checks hold"""


def uncoded(bits: int) -> Coder:
    return Coder(
        bits // 8,
        lambda payload: np.unpackbits(payload, count=bits),
        lambda llr, state: (np.packbits(llr[: bits // 8 * 8] < 0), np.zeros(bits), False),
    )


def convolutional(generators: list[int], pattern: np.ndarray, log_map: bool, bits: int) -> Coder:
    """As many whole steps as fit, the last of them zeros. pattern (period, generators) repeats."""
    sent = np.resize(pattern, (bits, len(generators)))
    sent = sent[np.cumsum(sent.sum(axis=1)) <= bits]
    steps, used = len(sent), sent.sum()
    size = max(steps - (max(generators).bit_length() - 1), 0) // 8

    def encode(payload: np.ndarray) -> np.ndarray:
        coded = bcjr.encode(generators, np.unpackbits(payload, count=steps))
        return np.pad(coded[sent], (0, bits - used))

    def decode(llr: np.ndarray, state: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
        coded = np.zeros(sent.shape)
        coded[sent] = llr[:used]
        information, extrinsic = bcjr.decode(generators, coded, log_map)
        payload = np.packbits(information[: 8 * size] < 0)
        return payload, np.pad(extrinsic[sent], (0, bits - used)), False

    return Coder(size, encode, decode)
