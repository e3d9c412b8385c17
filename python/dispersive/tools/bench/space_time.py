"""The space-time receiver on emulated Jakes channels at 20 dB, through the Python call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...link import Link
from ...parts.precoders.space_time import codeword
from ...reference import space_time as dense
from ...sim.burst import Sender
from . import Row, Work, compare
from .baselines import gaussian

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


def _lmmse() -> Row:
    peer = "LAPACK ssyrk and sposv on Fang's dense real model, no soft output"
    return compare(_detection(), _dense_solution(), peer, "samples")


def _transforms() -> Work:
    """The steps of (5.14) to (5.25) on arrays of their sizes, for many codewords at once."""
    from scipy import fft

    code = codeword(Link.load("stbc"))
    count, orders = _SAMPLES // code.samples, 2 * code.doppler_guard + 1
    grid, antennas = (code.slot_bins, code.subblock_samples), code.design.shape[1]
    taps = gaussian(count, code.samples, antennas * (code.delay_guard + 1))
    functions, slots = gaussian(orders, code.samples), gaussian(count, code.slots, 1, *grid)

    def work() -> float:
        fitted = (functions @ taps).reshape(count, orders, antennas, -1).swapaxes(1, 2)
        responses = fft.fft2(fitted, grid)
        power = (responses.real**2 + responses.imag**2).sum(axis=1, keepdims=True)
        matched = (responses.conj()[:, None] * fft.fft2(slots)).sum(axis=1)
        return len(fft.ifft2(matched * (1 / (power + 0.01)))) * code.samples

    return work


def _block_fading() -> Row:
    peer = "the same fit, FFTs and one tap in NumPy and SciPy, no soft output"
    return compare(_detection(detector="stbc-fft"), _transforms(), peer, "samples")


def _growth() -> Row:
    return compare(_detection("stbc", **_TEN_TIMES), _detection(), "itself at N=288", "samples")


def _estimation() -> Row:
    link = Link.load("stbc-estimated")
    ours = _timed(link, link.estimator_part.kernel(link.setup), _received(link)[0])
    return compare(ours, _detection("stbc-estimated"), "the detector that it feeds", "samples")


ROWS = {
    "stbc": _lmmse,
    "stbc-10n": _growth,
    "stbc-fft": _block_fading,
    "stbc-bem": _estimation,
}
