"""The decoder against gr-trellis, both in flowgraphs, both giving information and coded LLRs."""

from functools import partial

import numpy as np

from ... import _kernels
from . import Row, compare
from .flowgraph import streamed

_STEPS = 8192


def _bcjr(log_map: bool) -> Row:
    from gnuradio import trellis

    from ..._blocks import FrameBlock

    llr = np.random.default_rng(1).normal(2, 2, (_STEPS, 2)).astype(np.float32)
    costs = (llr @ [[0, 0, 1, 1], [0, 1, 0, 1]]).astype(np.float32)
    rule = trellis.TRELLIS_SUM_PRODUCT if log_map else trellis.TRELLIS_MIN_SUM
    code = trellis.fsm(1, 2, [7, 5])

    def ours() -> float:
        block = FrameBlock("bcjr", _kernels.Bcjr([7, 5], log_map, _STEPS))
        return streamed([block], [llr.ravel()], 1000) * _STEPS

    def peer() -> float:
        block = trellis.siso_f(code, _STEPS, 0, 0, True, True, rule)
        return streamed([block], [np.zeros(2 * _STEPS, np.float32), costs.ravel()], 30) * _STEPS

    return compare(ours, peer, "trellis.siso_f, same algorithm", "information bits")


ROWS = {"bcjr": partial(_bcjr, False), "bcjr-logmap": partial(_bcjr, True)}
