"""The LDPC and Viterbi decoders against gr-fec's Viterbi decoder, all giving no LLRs.

Each pair is measured twice: called without a scheduler, and as blocks between a source and a sink.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ... import _kernels
from ...parts.codes.ldpc import Ldpc
from . import Row, Work, compare
from .flowgraph import streamed

PEER = "fec.cc_decoder, length 7"
_BITS = 8448
_GENERATORS = [0o133, 0o171]
_TAIL = 6
_FRAMES_PER_CALL = 16
_REPEATS = 2400
"""So many that building the flowgraph takes a few percent of the time, on both sides."""


def _peer_code() -> Any:
    from gnuradio import fec

    mirrored = [int(f"{generator:07b}"[::-1], 2) for generator in _GENERATORS]
    return fec.cc_decoder.make(_BITS, 7, 2, mirrored, mode=fec.CC_STREAMING)


def _peer_stream(frames: int) -> tuple[np.ndarray, np.ndarray]:
    """Bits, and their noisy code bits as the bytes that cc_decoder takes."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, frames * _BITS + _TAIL)
    taps = [[int(digit) for digit in f"{generator:07b}"] for generator in _GENERATORS]
    coded = np.ravel([np.convolve(bits, row)[: len(bits)] % 2 for row in taps], "F")
    return bits[:-_TAIL], rng.normal(64 + 128 * coded, 24).clip(0, 255).astype(np.uint8)


def called_peer() -> Work:
    """Information bits through cc_decoder's own work function, which takes bare pointers."""
    signature = ctypes.PYFUNCTYPE(ctypes.py_object, *3 * [ctypes.c_void_p])
    capsule = signature(("PyCapsule_New", ctypes.pythonapi))
    code, (bits, soft) = _peer_code(), _peer_stream(_FRAMES_PER_CALL)
    decoded = np.zeros(len(bits), np.uint8)
    # Each pointer is kept with the array that it points into.
    frames = [
        [(capsule(part.ctypes.data, None, None), part) for part in (soft[2 * at :], decoded[at:])]
        for at in range(0, len(bits), _BITS)
    ]

    def work() -> float:
        for (given, _), (taken, _) in frames:
            code.generic_work(given, taken)
        return len(bits)

    work()
    if np.mean(decoded != bits) > 1e-3:
        raise ValueError("cc_decoder did not decode its input, so its speed would mean nothing")
    return work


def streamed_peer() -> float:
    """Information bits through the block around cc_decoder."""
    from gnuradio import fec

    soft = _peer_stream(1)[1][: 2 * _BITS]
    return streamed([fec.decoder(_peer_code(), 1, 1)], [soft], _REPEATS) * _BITS


def _ldpc() -> _kernels.Code:
    return Ldpc(rate="1/2", iterations=10).kernel()


def _viterbi() -> _kernels.Code:
    return _kernels.ConvolutionalCode(_GENERATORS, [True, True], False, viterbi=True)


def _row(make_code: Callable[[], _kernels.Code], is_streamed: bool) -> Row:
    from ..._blocks import FrameBlock

    # Noise alone satisfies no codeword's checks, so none stops before its last iteration.
    llr = np.random.default_rng(1).normal(0, 2, (_FRAMES_PER_CALL, 2 * _BITS)).astype(np.float32)
    decoder = _kernels.BareDecoder(make_code(), 2 * _BITS)
    if not is_streamed:
        return compare(lambda: 8 * decoder(llr).size, called_peer(), PEER, "information bits")
    bits = 8 * decoder(llr[:1]).size

    def ours() -> float:
        return streamed([FrameBlock("decoder", decoder)], [llr[0]], _REPEATS) * bits

    return compare(ours, streamed_peer, f"{PEER}, both in flowgraphs", "information bits")


ROWS = {
    "ldpc": partial(_row, _ldpc, False),
    "ldpc-stream": partial(_row, _ldpc, True),
    "viterbi": partial(_row, _viterbi, False),
    "viterbi-stream": partial(_row, _viterbi, True),
}
