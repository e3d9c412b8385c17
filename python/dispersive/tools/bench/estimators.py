"""The multicarrier estimators, from observations to the band through the Python call."""

from functools import partial
from typing import Any

import numpy as np

from ...design.expansion import expand
from ...link import Link, chain
from ...sim.burst import Sender
from . import Row, Work, compare
from .baselines import normal_equations

_PACKET = {"channel": {"taps": 12, "doppler_spacings": 0.15}, "guard_carriers": 16, "symbols": 66}
_DVBT = {
    "channel": {"taps": 64, "doppler_spacings": 0.15},
    "carriers": 2048,
    "guard_carriers": [172, 171],
    "pilots": {"kind": "comb", "spacing": 12, "stagger": 4},
    "symbols": 30,
}


def _estimation(link: Link, soft: bool) -> Work:
    """The soft symbols are those of a real first iteration, since they decide the cost."""
    estimator = link.estimator_part.kernel(link.setup)
    received = Sender(link)(1, np.random.default_rng(1)).received
    plain, windowed = (
        chain.on_symbols(link.precoder.demodulator(link.setup, windowed), link.symbols, *received)
        for windowed in (False, True)
    )
    known = ()
    if soft:
        extrinsic, _ = link.detector_part.kernel(link.setup)(windowed, *estimator(plain)[:2])
        known = chain.make_soft_mapper(link)(extrinsic + chain.make_decoder(link)(extrinsic)[1])

    def work() -> float:
        estimator(plain, *known)
        return plain.size

    return work


def _kl(settings: dict[str, Any], soft: bool) -> Row:
    """The peer solves one symbol's model, and uses no neighbours."""
    link = Link(**settings)
    rows = link.active_carriers.sum() if soft else np.count_nonzero(link.layout.pilots[0])
    shape = int(rows), int(np.prod(expand(link.setup, "kl", None).shape))
    peer = normal_equations(*shape, link.carriers)
    return compare(_estimation(link, soft), *peer, "subcarriers")


def _bem() -> Row:
    """The peer forms P P^H + R_d of (4.17) as one product, given P and the rows of D."""
    link, observations = Link.load("ofdm-coded", estimator="bem"), 50
    functions, modes = expand(link.setup, "exponential", None).shape
    peer = normal_equations(functions * (modes + link.carriers), observations, link.carriers)
    return compare(_estimation(link, True), *peer, "subcarriers")


ROWS = {
    "estimator": partial(_kl, _PACKET, True),
    "estimator-pilots": partial(_kl, _PACKET, False),
    "estimator-dvbt": partial(_kl, _DVBT, True),
    "estimator-dvbt-pilots": partial(_kl, _DVBT, False),
    "estimator-bem": _bem,
}
