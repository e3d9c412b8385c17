"""The turbo receiver on streams without packets: its threads, and input next to zero."""

import time

import numpy as np

from ... import _kernels
from ...link import Link, chain
from ...sim.burst import Sender
from . import Row, Work, compare

_FRAMES = 48


def _observations(link: Link, gain: float = 1.0) -> list[np.ndarray]:
    (samples,) = Sender(link)(_FRAMES, np.random.default_rng(1)).received
    return [
        link.precoder.demodulator(link.setup, windowed)(samples * gain)
        for windowed in (True, False)
    ]


def _reception(threads: int = 1, gain: float = 1.0) -> Work:
    link = Link.load("ofdm-coded", symbols=32)
    receiver = _kernels.in_parallel([chain.make_turbo(link) for _ in range(threads)])
    observations = _observations(link, gain)

    def work() -> float:
        receiver(*observations)
        return _FRAMES * link.symbols * link.period

    return work


def _threads() -> Row:
    unit = "samples per second of the wall clock"
    return compare(
        _reception(2), _reception(), "itself on one thread", unit, clock=time.perf_counter
    )


def _denormals() -> Row:
    return compare(_reception(gain=1e-40), _reception(), "itself on an ordinary signal", "samples")


ROWS = {"turbo-threads": _threads, "turbo-denormals": _denormals}
