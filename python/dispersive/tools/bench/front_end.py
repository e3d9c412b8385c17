"""The front end against GNU Radio's rotator and arbitrary resampler, with the same stop band."""

import numpy as np

from ...design.front_end import Tuning, receive_plan
from ...link import Link
from ...packet.front_end import band_of
from . import Row, compare
from .flowgraph import streamed

_SAMPLES, _REPEATS, _PHASES, _STOP_DB = 1 << 16, 32, 32, 70
_RATE, _LINK_RATE, _OFFSET = 2.048e6, 750e3, 3e5


def _front_end() -> Row:
    """Ours has no block of its own, so it also pays for an idle packet receiver behind it."""
    from gnuradio import blocks, filter
    from scipy import signal

    from ...blocks.packet_rx import packet_receiver

    link = Link.load("mobile")
    plan = receive_plan(band_of(link), Tuning(_RATE, _LINK_RATE, _OFFSET))
    samples = np.random.default_rng(1).normal(size=2 * _SAMPLES).astype("f4").view("c8")
    receiver = packet_receiver(link, sample_rate=_RATE, link_rate=_LINK_RATE, offset_hz=_OFFSET)

    def ours() -> float:
        return _SAMPLES * streamed([receiver], [samples], _REPEATS)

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
