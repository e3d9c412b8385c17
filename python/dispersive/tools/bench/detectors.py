"""The multicarrier detectors, each from prior to extrinsic LLRs through the Python call."""

from functools import partial
from typing import Any

import numpy as np

from ...link import Link
from . import Row, Work, compare

_CARRIERS, _MANY_CARRIERS, _RADIUS, _GUARD = 256, 8192, 3, 8
_SYMBOLS = 64


def _gaussian(*shape: int) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0]


def _link(detector: Any, carriers: int = _CARRIERS, **changes: Any) -> Link:
    channel: Any = {"taps": 8, "doppler_spacings": 0.15}
    settings: dict[str, Any] = {"radius": _RADIUS, "symbols": _SYMBOLS, "pilots": "none"} | changes
    return Link(channel=channel, carriers=carriers, detector=detector, **settings)


def _detection(link: Link) -> Work:
    """Counts the active carriers only."""
    detector, symbols = link.detector_part.kernel(link.setup), link.symbols
    observations = _gaussian(symbols, link.carriers)
    band = _gaussian(symbols, 2 * link.band.radius + 1, link.carriers) / 4
    noise = np.full(symbols, link.noise, np.float32)
    prior = 3 * _gaussian(symbols, link.bits_per_cell, link.carriers).real
    carriers = link.data_cells

    def work() -> float:
        detector(observations, band, noise, prior)
        return carriers

    return work


def _band_solve(subdiagonals: int) -> Work:
    """The systems of many symbols as one block-diagonal band, which hides the call's cost."""
    from scipy.linalg.lapack import cpbsv

    rows = 16 * _CARRIERS
    band = _gaussian(rows, subdiagonals + 1).T
    band[0] = 4 * subdiagonals
    band[np.arange(subdiagonals + 1)[:, None] + np.arange(rows) % _CARRIERS >= _CARRIERS] = 0
    right = _gaussian(rows, 1)

    def work() -> float:
        if cpbsv(band, right, lower=True)[2]:
            raise RuntimeError("cpbsv failed")
        return rows

    return work


def _block_turbo(guard: int, subdiagonals: int) -> Row:
    ours = _detection(_link("block-turbo", guard_carriers=guard))
    peer = f"LAPACK cpbsv, {subdiagonals} subdiagonals, the solve alone"
    return compare(ours, _band_solve(subdiagonals), peer, "subcarriers")


def _local_solves(radius: int) -> Work:
    size, carriers = 2 * radius + 1, 16 * _CARRIERS
    covariances = _gaussian(carriers, size, size) + np.eye(size, dtype=np.float32) * 4 * size
    columns = _gaussian(carriers, size, 1)

    def work() -> float:
        np.linalg.solve(covariances, columns)
        return carriers

    return work


def _serial(detector: str, radius: int) -> Row:
    size = 2 * radius + 1
    peer = f"numpy.linalg.solve, one {size}x{size} system a carrier, the solves alone"
    ours = _detection(_link(detector, radius=radius))
    return compare(ours, _local_solves(radius), peer, "subcarriers")


def _growth(detector: str, guard: int) -> Row:
    """The same number of cells in each call, so both stream their input from the same cache."""
    large, small = (
        _link(detector, size, guard_carriers=guard, symbols=16 * _MANY_CARRIERS // size)
        for size in (_MANY_CARRIERS, _CARRIERS)
    )
    return compare(_detection(large), _detection(small), "itself at N=256", "subcarriers")


ROWS = {
    "block-turbo": partial(_block_turbo, _GUARD, 2 * _RADIUS),
    "block-turbo-cyclic": partial(_block_turbo, 0, 4 * _RADIUS),
    "block-turbo-8192": partial(_growth, "block-turbo", _GUARD),
    "block-turbo-cyclic-8192": partial(_growth, "block-turbo", 0),
    "sie": partial(_serial, "sie", _RADIUS),
    "imle": partial(_serial, "imle", 2),
    "imle-8192": partial(_growth, "imle", 0),
    "tree-search-8192": partial(_growth, "tree-search", 0),
}
