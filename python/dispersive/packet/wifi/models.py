"""The receiver's trackers, and the order in which a frame is tried on them."""

import math
from functools import cache

import numpy as np

from ... import _kernels
from ...design.pulses import Pulses
from ..bank import Attempt, ChannelClass, ChannelModel
from .delays import delay_models
from .format import (
    CARRIERS,
    GUARD,
    IS_DATA,
    IS_USED,
    MOST_SYMBOLS,
    PERIOD,
    RATES,
    Wifi,
    bits_of,
    points_of,
)

_HIGHWAY_HZ = 500.0
"""The rms Doppler spread that the first attempt is made for."""
_SLOW, _FAST = 0.25, 2.5
"""Other attempts' spreads, relative to that."""
_AGILITY = 0.6
_WIDER = 2
"""Steps to the delay model that is tried when the sounded one fails."""
_LEAST_NOISE = 5e-4
"""The training repeats, so it hides the distortion that the data will have."""


def tracker_variances(doppler: float) -> tuple[float, float]:
    """The slope and the agility for this rms Doppler spread, in cycles per sample.

    A gain that turns by w a symbol has a slope of w, which changes by w^2 for about 1 / w symbols.
    """
    turn = 2 * math.pi * doppler * PERIOD
    return turn**2, _AGILITY * turn**3


def grid_of(mcs: str, symbols: int = MOST_SYMBOLS) -> _kernels.Grid:
    """Each frame says which cells it knows: the training, SIGNAL and the pilots."""
    is_data = IS_DATA[None].astype(float)
    return _kernels.Grid(is_data, 0 * is_data, points_of(mcs), symbols)


def _demodulator(antennas: int) -> _kernels.FrameKernel:
    pulses = Pulses(CARRIERS, PERIOD, GUARD, np.ones(PERIOD), 1.0 * (np.arange(PERIOD) >= GUARD))
    return _kernels.demodulate_each_antenna(_kernels.Demodulator(pulses.for_kernels()), antennas)


def make_receiver(wifi: Wifi, monitor: bool = False) -> _kernels.BurstReceiver:
    """The burst receiver's kernel for this format."""
    antennas, tracks = wifi.rx_antennas, wifi.estimator == "tracker"
    grids, band = [grid_of(mcs) for mcs in RATES], _kernels.BandModel(CARRIERS, np.ones(1), 0)
    schemes = [
        (_kernels.OneTap(grid, band, antennas), _kernels.WifiCode(scheme))
        for scheme, grid in enumerate(grids)
    ]
    loop = _kernels.TurboLoop(schemes, wifi.iterations if tracks else 1)
    demodulator = _demodulator(antennas)
    delays = [model.for_kernels() for model in delay_models()]
    models: list[ChannelModel] = []

    @cache
    def model(delay: int, pace: float) -> int:
        variances = tracker_variances(pace * _HIGHWAY_HZ / wifi.bandwidth)
        # Only a tracker gives hopeless frames up: the other has no retries to save.
        trackers = [
            _kernels.WifiTracker(grid, delays[delay], *variances, tracks * bits_of(mcs), antennas)
            for mcs, grid in zip(RATES, grids, strict=True)
        ]
        models.append(ChannelModel(demodulator, demodulator, loop, trackers))
        return len(models) - 1

    def attempts(delay: int) -> list[Attempt]:
        first = model(delay, float(tracks))
        wider = min(delay + _WIDER, len(delays) - 1)
        others = [model(wider, 1.0), model(delay, _SLOW), model(wider, _FAST)] if tracks else []
        return [
            Attempt(first, least_noise=_LEAST_NOISE),
            Attempt(first, least_noise=_LEAST_NOISE, keeps_dc=True),
            *(Attempt(other, least_noise=_LEAST_NOISE) for other in others if other != first),
            Attempt(first, least_noise=_LEAST_NOISE, heeds_errors=True),
        ]

    classes = [ChannelClass(d.span, math.inf, attempts(i)) for i, d in enumerate(delay_models())]
    reader, scout = (_kernels.WifiReader(delays, 1e-6 * wifi.clock_ppm) for _ in range(2))
    active = [*np.flatnonzero(IS_USED)]
    return _kernels.BurstReceiver(reader, scout, models, classes, monitor, [], active)
