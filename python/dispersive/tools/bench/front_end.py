"""The front end against GNU Radio's rotator and arbitrary resampler, with the same stop band."""

import numpy as np

from ... import _kernels
from ...design.front_end import Tuning, receive_plan
from ...link import Link
from ...packet.front_end import band_of
from . import Row, compare
from .flowgraph import streamed

_SAMPLES, _REPEATS, _PHASES, _STOP_DB = 1 << 16, 32, 32, 70


def _front_end() -> Row:
    """Our side also removes DC and watches for a neighbour. The peer also pays for its source."""
    from gnuradio import blocks, filter
    from scipy import signal

    plan = receive_plan(band_of(Link.load("mobile")), Tuning(2.048e6, 750e3, 3e5))
    samples = np.random.default_rng(1).normal(size=2 * _SAMPLES).astype("f4").view("c8")
    kernel = _kernels.FrontEnd(plan)

    def ours() -> float:
        for _ in range(_REPEATS):
            kernel.push(samples[None])
        return _REPEATS * _SAMPLES

    count, beta = signal.kaiserord(_STOP_DB, 2 * (plan.stop - plan.flat) / _PHASES)
    taps = signal.firwin(count, (plan.flat + plan.stop) / _PHASES, window=("kaiser", beta))
    chain = [
        blocks.rotator_cc(2 * np.pi * plan.shift_before),
        filter.pfb_arb_resampler_ccf(1 / plan.step, (_PHASES * taps).tolist(), _PHASES),
    ]

    def peer() -> float:
        return _SAMPLES * streamed(chain, [samples], _REPEATS)

    return compare(ours, peer, "rotator_cc and pfb_arb_resampler_ccf", "samples", 5)


ROWS = {"front-end": _front_end}
