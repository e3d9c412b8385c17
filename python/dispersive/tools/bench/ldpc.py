"""The LDPC decoder against gr-fec's Viterbi decoder, both in flowgraphs, both giving no LLRs."""

import numpy as np

from ... import _kernels
from ...parts.codes.ldpc import Ldpc
from . import Row, compare
from .flowgraph import streamed

_BITS = 8448
REPEATS = 2400
"""So many that building the flowgraph takes a few percent of the time, on both sides."""


def viterbi_peer() -> float:
    """Information bits through cc_decoder, from soft bits that are already bytes."""
    from gnuradio import fec

    soft = np.random.default_rng(1).integers(0, 256, 2 * _BITS, np.uint8)
    code = fec.cc_decoder.make(_BITS, 7, 2, [79, 109], mode=fec.CC_STREAMING)
    return streamed([fec.decoder(code, 1, 1)], [soft], REPEATS) * _BITS


def _ldpc() -> Row:
    from ..._blocks import FrameBlock

    # Noise alone satisfies no codeword's checks, so none stops before its last iteration.
    llr = np.random.default_rng(1).normal(0, 2, 2 * _BITS).astype(np.float32)
    code = Ldpc(rate="1/2", iterations=10)

    def ours() -> float:
        block = FrameBlock("ldpc", _kernels.BareDecoder(code.kernel(), len(llr)))
        return streamed([block], [llr], REPEATS) * _BITS

    return compare(ours, viterbi_peer, "fec.cc_decoder, length 7", "information bits")


ROWS = {"ldpc": _ldpc}
