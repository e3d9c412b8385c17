"""The multicarrier detectors, each from prior to extrinsic LLRs through the Python call."""

from functools import partial
from typing import Any

import numpy as np

from ...link import Link
from . import Row, Work, compare
from .baselines import band_solve, gaussian, small_solves

_CARRIERS, _MANY_CARRIERS, _RADIUS, _GUARD = 256, 8192, 3, 8
_SYMBOLS = 64


def _link(detector: Any, carriers: int = _CARRIERS, **changes: Any) -> Link:
    channel: Any = {"taps": 8, "doppler_spacings": 0.15}
    settings: dict[str, Any] = {"radius": _RADIUS, "symbols": _SYMBOLS, "pilots": "none"} | changes
    return Link(channel=channel, carriers=carriers, detector=detector, **settings)


def _detection(link: Link) -> Work:
    """Counts the active carriers only."""
    detector, symbols = link.detector_part.kernel(link.setup), link.symbols
    observations = gaussian(symbols, link.carriers)
    band = gaussian(symbols, 2 * link.band.radius + 1, link.carriers) / 4
    noise = np.full(symbols, link.noise, np.float32)
    prior = 3 * gaussian(symbols, link.bits_per_cell, link.carriers).real
    carriers = link.data_cells

    def work() -> float:
        detector(observations, band, noise, prior)
        return carriers

    return work


def _block_turbo(guard: int, subdiagonals: int) -> Row:
    ours = _detection(_link("block-turbo", guard_carriers=guard))
    return compare(ours, *band_solve(_CARRIERS, subdiagonals), "subcarriers")


def _serial(detector: str, radius: int) -> Row:
    ours = _detection(_link(detector, radius=radius))
    return compare(ours, *small_solves(2 * radius + 1), "subcarriers")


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
