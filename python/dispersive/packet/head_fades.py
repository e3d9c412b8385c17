"""How much SNR a link's packets lose because the head can lie in a fade that the body outlasts."""

import math
from functools import partial

import numpy as np

from ..channel import Channel
from ..channel.description import paths_by_fading
from ..design.capacity import bit_information
from ..design.head import Head, occupied_band
from ..design.linalg import square_root
from ..design.table_cache import kept_number
from ..link import Link

_HEAD_NEEDS_DB = {1: -5.5, 2: -8.0}
"""In a cell, summed over the antennas: half of the heads are then read."""
_LDPC_GAP_DB, _UNCODED_GAP_DB, _GAIN_PER_MEMORY_DB = 1.8, 6.0, 0.45
"""From capacity to a frame that passes. A convolutional code gains with each bit of its memory."""
_DRAWS, _HEAD_TIMES, _BODY_TIMES, _FREQUENCIES, _MOST_PATHS = 500, 3, 24, 6, 12
_DELIVERED = 0.9
_DEEPEST_FADE_DB = 10
"""That the head meets in one packet of ten: flat Rayleigh fading's."""
_SNRS_DB = np.arange(-20.0, 41.0)


def _gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def _powers(link: Link, times: np.ndarray) -> np.ndarray:
    """(draws, times, frequencies) of the channel, summed over the antennas."""
    strongest = np.argsort(-link.channel.powers)[:_MOST_PATHS]
    channel = Channel(tuple(link.channel.paths[index] for index in strongest))
    rng, draws = np.random.default_rng(0), link.receive_antennas * _DRAWS
    frequencies = rng.uniform(*occupied_band(link.air), (draws, 1, _FREQUENCIES)) / link.carriers
    responses = np.zeros((draws, len(times), _FREQUENCIES), complex)
    for fading, paths in paths_by_fading(channel).items():
        root = square_root(fading.replace(k_factor=0).correlation(times[:, None] - times), 1e-3)
        weights = _gaussian(rng, draws, len(paths), root.shape[1])
        gains = (weights / abs(weights) if fading.spectrum == "shift" else weights) @ root.T
        turns = rng.random((draws, len(paths), 1)) + fading.los_doppler * times
        gains += math.sqrt(fading.k_factor) * np.exp(2j * np.pi * turns)
        scale = np.sqrt(channel.powers[paths] / (1 + fading.k_factor))[:, None]
        delayed = scale * np.exp(-2j * np.pi * channel.delays[paths, None] * frequencies)
        responses += gains.swapaxes(1, 2) @ delayed
    return np.sum(abs(responses.reshape(-1, _DRAWS, *responses.shape[1:])) ** 2, axis=0)


def _gap_db(link: Link) -> float:
    if link.code_part.kind == "ldpc":
        return _LDPC_GAP_DB
    generators = getattr(link.code_part, "generators", ())
    memory = max((int(each, 8).bit_length() - 1 for each in generators), default=0)
    return _UNCODED_GAP_DB - _GAIN_PER_MEMORY_DB * memory


def head_loss_db(link: Link) -> float:
    """The SNR at which nine of ten longest packets pass, less that at which their bodies would.

    A head passes by its mean power, and a body by the mean capacity of its cells.
    """
    head, bits = Head.of(link.air, link.channel), 8 * link.frame_bytes / link.air.data_cells
    capacity = bit_information(link.constellation, _SNRS_DB - _gap_db(link))
    if np.interp(bits, capacity, _SNRS_DB) > _HEAD_NEEDS_DB[head.version] + _DEEPEST_FADE_DB:
        return 0.0
    inputs = head.version, head.samples, bits, capacity, link.channel, link.receive_antennas
    drawn = partial(_drawn_loss_db, link, head, bits, capacity)
    return kept_number(drawn, "head loss", *inputs, *link.air.frame_inputs)


def _drawn_loss_db(link: Link, head: Head, bits: float, capacity: np.ndarray) -> float:
    times = np.r_[
        -head.samples * (np.arange(_HEAD_TIMES) + 0.5) / _HEAD_TIMES,
        link.symbols * link.period * (np.arange(_BODY_TIMES) + 0.5) / _BODY_TIMES,
    ]
    of_head, of_body = np.split(_powers(link, times) + 1e-9, [_HEAD_TIMES], axis=1)
    head_needs = _HEAD_NEEDS_DB[head.version] - 10 * np.log10(of_head.mean(axis=(1, 2)))
    gains_db, body_needs = 10 * np.log10(of_body.reshape(_DRAWS, -1)), np.full(_DRAWS, 10.0)
    for step in 16 / 2 ** np.arange(9):
        carried = np.interp(gains_db + body_needs[:, None], _SNRS_DB, capacity).mean(axis=1)
        body_needs += np.where(carried < bits, step, -step)
    both_need = np.maximum(head_needs, body_needs)
    return float(np.quantile(both_need, _DELIVERED) - np.quantile(body_needs, _DELIVERED))
