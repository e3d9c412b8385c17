"""The space-time receiver on emulated Jakes channels at 20 dB, through the Python call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...link import Link
from ...parts.precoders.space_time import codeword
from ...reference import space_time as dense
from ...sim.burst import Sender
from . import Row, Work, compare

_SAMPLES = 32 * 2880
_TEN_TIMES = {"precoder.doppler_bins": 148, "precoder.doppler_guard": 6}
"""2880 samples a codeword in place of 288, with guards for the same Doppler."""


def _received(link: Link) -> tuple[np.ndarray, ...]:
    """Observations, channel and noise."""
    burst = Sender(link)(_SAMPLES // (link.period * link.symbols), np.random.default_rng(1))
    observations = link.precoder.demodulator(link.setup, windowed=False)(*burst.received)
    return observations, *link.precoder.known_channel(link.setup)(burst.taps)


def _timed(link: Link, kernel: Callable[..., Any], *arrays: np.ndarray) -> Work:
    def work() -> float:
        kernel(*arrays)
        return len(arrays[0]) * link.period

    return work


def _detection(scenario: str = "stbc", **changes: Any) -> Work:
    link = Link.load(scenario, **changes)
    return _timed(link, link.detector_part.kernel(link.setup), *_received(link))


def _dense_solution() -> Work:
    """(5.36) in its cheaper, normal-equation form. Building the real model is not counted."""
    from scipy.linalg.blas import ssyrk
    from scipy.linalg.lapack import sposv

    link = Link.load("stbc")
    y, taps, _ = (array[0] for array in _received(link))
    parts = (dense.through_channel(taps, matrix) for matrix in dense.precoding(codeword(link)))
    model = np.asfortranarray(dense.real_model(*parts), np.float32)
    stacked = np.r_[y.real, y.imag]

    def work() -> float:
        gram = ssyrk(1.0, model, trans=True)
        gram[np.diag_indices_from(gram)] += link.noise
        if sposv(gram, stacked @ model, overwrite_a=True)[2]:
            raise RuntimeError("sposv failed")
        return link.period

    return work


def _against_dense(detector: str) -> Row:
    peer = "LAPACK ssyrk and sposv on the real model, no soft output"
    return compare(_detection(detector=detector), _dense_solution(), peer, "samples")


def _growth() -> Row:
    return compare(_detection("stbc", **_TEN_TIMES), _detection(), "itself at N=288", "samples")


def _estimation() -> Row:
    link = Link.load("stbc-estimated")
    ours = _timed(link, link.estimator_part.kernel(link.setup), _received(link)[0])
    return compare(ours, _detection("stbc-estimated"), "the detector that it feeds", "samples")


ROWS = {
    "stbc": partial(_against_dense, "stbc-lmmse"),
    "stbc-10n": _growth,
    "stbc-fft": partial(_against_dense, "stbc-fft"),
    "stbc-bem": _estimation,
}
