"""Curves against Doppler: packet delivery, and the pulses' signal-to-interference ratio."""

from typing import Any

from tqdm import tqdm

from ... import pulses
from ...channel import Channel
from ...link import Link
from ...packet import Receiver
from ...sim.delivery import delivery
from .experiment import Curves, Effort, Experiment

_RECEIVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "one tap": ("mobile", {"detector": "one-tap", "iterations": 1}),
    "one tap, iterated": ("mobile", {"detector": "one-tap"}),
    "banded MMSE": ("mobile", {"detector": "lmmse", "iterations": 1}),
    "SIE": ("mobile", {"detector": "sie"}),
    "IMLE": ("mobile", {"detector": "imle"}),
    "tree search": ("mobile", {"detector": "tree-search"}),
    "block turbo": ("mobile", {}),
    "block turbo, designed pulses": ("mobile-pulsed", {}),
    "single carrier, block turbo": ("mobile-sc", {}),
    "single carrier, iterative": ("mobile-sc", {"detector": "sc-iterative"}),
}


def _delivery(effort: Effort) -> Curves:
    dopplers = effort.thinned([0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4])
    curves: Curves = {}
    for label, (name, changes) in tqdm(_RECEIVERS.items(), disable=None, leave=False):
        link = Link.load(name, **changes)
        receiver, curves[label] = Receiver(link), []
        for spacings in dopplers:
            channel = Channel.build(taps=8, doppler=spacings / link.carriers)
            packets = 8 if effort.quick else 300
            result = delivery(
                link,
                channel,
                20,
                packets=packets,
                payload_bytes=1500,
                seed=effort.seed,
                receiver=receiver,
            )
            curves[label].append(
                {"doppler_spacings": spacings, "packets": packets, "delivered": result.rate}
            )
    return curves


def _pulse_sir(effort: Effort) -> Curves:
    carriers, period = 64, 72
    curves: Curves = {}
    for spacings in effort.thinned([0.01, 0.025, 0.05, 0.074, 0.1, 0.15, 0.2]):
        channel = Channel.build("brick", taps=4, doppler=spacings / carriers)
        for method in ("cp-ofdm", "gaussian", "linear", "iterated", "joint"):
            lattice = {"guard": period - carriers} if method == "cp-ofdm" else {"period": period}
            pair = pulses.design(method, channel, carriers, radius=None, **lattice)
            sir_db = pulses.interference(pair, channel).sir_db
            curves.setdefault(method, []).append({"doppler_spacings": spacings, "sir_db": sir_db})
    return curves


DELIVERY = Experiment(
    "Packets of 1,500 bytes, 8 Rayleigh taps, 20 dB, everything estimated",
    "doppler_spacings",
    ["delivered"],
    _delivery,
)
PULSES = Experiment(
    "Matz et al. (2007): N = 64, P = 72, four taps, flat Doppler spectrum",
    "doppler_spacings",
    ["sir_db"],
    _pulse_sir,
)
