"""OTFS and AFDM at N = 256, 16-QAM, 8 taps, fd = 0.25 carrier spacings and 12 dB."""

from functools import partial
from typing import Any

import numpy as np

from ...link import Link, chain
from ...sim.burst import Sender
from . import Row, Work, compare
from .baselines import band_solve

_CARRIERS, _TAPS, _SYMBOLS, _SAMPLES = 256, 8, 32, 1 << 16
_PRECODERS: dict[str, Any] = {"otfs": {"kind": "otfs", "doppler_bins": 16}, "afdm": "afdm"}


def _link(precoder: Any, carriers: int = _CARRIERS, **changes: Any) -> Link:
    channel: Any = {"taps": _TAPS, "doppler_spacings": 0.25}
    settings: Any = {"snr_db": 12, "constellation": "16qam", "code": "ldpc", "iterations": 6}
    settings |= changes
    return Link(channel=channel, carriers=carriers, symbols=_SYMBOLS, precoder=precoder, **settings)


def _detection(kind: str, carriers: int = _CARRIERS) -> Work:
    """One pass without priors, which takes the solver the most steps."""
    link = _link(_PRECODERS[kind], carriers, pilots="none", detector={"kind": "ep", "passes": 1})
    burst = Sender(link)(-(-_SAMPLES // (_SYMBOLS * carriers)), np.random.default_rng(1))
    observations = link.precoder.demodulator(link.setup, windowed=False)(*burst.received)
    band, noise = link.precoder.known_channel(link.setup)(burst.taps)
    detector = link.detector_part.kernel(link.setup)

    def work() -> float:
        detector(observations, band, noise)
        return observations.size

    return work


def _reception(link: Link) -> Work:
    """Counts payload bits, since the links' pilots differ."""
    burst = Sender(link)(-(-_SAMPLES // (_SYMBOLS * link.carriers)), np.random.default_rng(1))
    inputs = [link.precoder.demodulator(link.setup, w)(*burst.received) for w in (True, False)]
    receiver = chain.make_turbo(link)

    def work() -> float:
        if not np.array_equal(receiver(*inputs), burst.payload):
            raise RuntimeError("the receiver lost a frame")
        return 8 * burst.payload.size

    return work


def _detector(kind: str) -> Row:
    """Over the samples, the same equations are a band as wide as the delays, but for corners."""
    return compare(_detection(kind), *band_solve(_CARRIERS, _TAPS - 1), "cells")


def _receiver(kind: str) -> Row:
    ofdm = _link("none", pilots={"kind": "comb", "spacing": 8, "stagger": 2})
    peer = "our OFDM receiver with the same channel and code"
    return compare(_reception(_link(_PRECODERS[kind])), _reception(ofdm), peer, "payload bits")


def _growth(kind: str) -> Row:
    long, short = (_reception(_link(_PRECODERS[kind], n)) for n in (10 * _CARRIERS, _CARRIERS))
    return compare(long, short, f"itself at N={_CARRIERS}", "payload bits")


ROWS = {
    f"{kind}{suffix}": partial(row, kind)
    for suffix, row in (("", _detector), ("-receiver", _receiver), ("-receiver-10n", _growth))
    for kind in _PRECODERS
}
