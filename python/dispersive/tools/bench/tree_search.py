"""The receiver of Hwang and Schniter (2006) against LAPACK and BLAS."""

from functools import partial

import numpy as np

from ...link import Link, chain
from ...sim.burst import Sender
from . import Row, compare
from .baselines import band_solve

_SYMBOLS = 128


def _received(link: Link, frames: int) -> tuple[np.ndarray, ...]:
    """Observations, band and noise of a faded signal, since a search's work depends on them."""
    burst = Sender(link)(frames, np.random.default_rng(1))
    symbols = len(burst.cells)
    demodulator = link.precoder.demodulator(link.setup, windowed=False)
    band, noise = chain.on_symbols(link.precoder.known_channel(link.setup), symbols, burst.taps)
    return chain.on_symbols(demodulator, symbols, *burst.received), band, noise


def _tree_search(search: str) -> Row:
    link = Link.load("tree-search", detector={"kind": "tree-search", "search": search})
    observations, bands, noise = _received(link, _SYMBOLS)
    detector = link.detector_part.kernel(link.setup)
    return compare(
        lambda: detector(observations, bands, noise)[1].size,
        *band_solve(link.carriers, 4 * link.band_radius),
        "subcarriers",
    )


def _wiener() -> Row:
    """Both give the band of every symbol. The peer's speed does not depend on its values."""
    link = Link.load("tree-search-wiener", symbols=33)
    observations, bands, _ = _received(link, 4)
    estimator = link.estimator_part.kernel(link.setup)
    frames = observations.reshape(-1, link.symbols, link.carriers)
    matrix = np.ones((2 * link.carriers, 2 * bands[0].size), np.complex64)

    def peer() -> float:
        pilots = np.concatenate([frames[:, :-1:2], frames[:, 2::2]], axis=2)
        return (pilots.reshape(-1, len(matrix)) @ matrix).size / len(bands[0])

    return compare(
        lambda: len(estimator(observations)[0]) * link.carriers,
        peer,
        "the full-rank Wiener matrix by BLAS cgemm",
        "subcarriers",
    )


ROWS = {
    "tree-search": partial(_tree_search, "adaptive-t"),
    "tree-search-dfe": partial(_tree_search, "dfe"),
    "wiener": _wiener,
}
