"""Throughput of block turbo and of one tap, each at its best rate, beside the capacity."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from tqdm import tqdm

from ...channel import Channel
from ...link import Link
from ...packet import make_transmitter
from ...packet.ends import symbol_energy
from ...packet.rates import LADDER, NAMES
from ...sim import Point
from ...sim.delivery import payload_length
from ...sim.packets import Trial
from ...sim.workers import Runner, runner
from ..plotting import draw_throughput
from .experiment import Curves, Effort, Experiment

_LINK, _TAPS = "mobile-v2", 8
_SNR_DB, _SPACINGS = 20, 0.25
"""What each panel holds still."""
_SNRS_DB = range(26)
_DOPPLERS = (0.01, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
_OURS, _ONE_TAP = "block turbo", "one tap"
_ONE_TAP_ITERATIONS = 12
"""Twice the link's. More, or a longer span for the estimator, gain next to nothing."""
_PACKETS, _CHOOSING_PACKETS, _QUICK_PACKETS = 100, 20, 3
_HOPELESS_AFTER = 3
"""A rate that loses this many packets before it delivers one is given up."""


def rayleigh_capacity(snr: float) -> float:
    """E log2(1 + snr |h|^2) in bits, for a unit Rayleigh gain that the receiver knows."""
    from scipy.special import exp1

    return float(np.exp(1 / snr) * exp1(1 / snr) / np.log(2))


def best_rate(arrives: Callable[[str], Iterator[bool]], packets: int, guess: str) -> str:
    """The rate of the ladder that delivers the most bits in so many packets.

    `arrives` sends packets at a rate, one by one. Failures cost the most time, so the search climbs
    from the guess while anything arrives, and on its way down drops a rate once it cannot win.
    """

    def delivered_bits(mcs: str, to_beat: float) -> float:
        lost = 0
        for sent, has_arrived in zip(range(1, packets + 1), arrives(mcs), strict=False):
            lost += not has_arrived
            if lost == sent == _HOPELESS_AFTER or (packets - lost) * NAMES[mcs].bits <= to_beat:
                return 0
        return (packets - lost) * NAMES[mcs].bits

    top = LADDER.index(guess)
    while top + 1 < len(LADDER) and any(islice(arrives(LADDER[top + 1]), _HOPELESS_AFTER)):
        top += 1
    best, most = LADDER[0], 0.0
    for mcs in LADDER[top::-1]:
        if packets * NAMES[mcs].bits > most and (bits := delivered_bits(mcs, most)):
            best, most = mcs, bits
    return best


def _link(receiver: str, spacings: float) -> Link:
    """One tap counts the interference as noise, so it does best when told exactly how much."""
    if receiver == _ONE_TAP:
        exact = {"channel.taps": _TAPS, "channel.doppler_spacings": spacings}
        return Link.load(_LINK, detector="one-tap", iterations=_ONE_TAP_ITERATIONS, **exact)
    link = Link.load(_LINK)
    doppler = max(spacings / link.carriers, link.channel.max_doppler)
    return link.replace(channel=link.channel.with_doppler(doppler))


def _at_best_rate(
    run: Runner, link: Link, snr_db: float, spacings: float, guess: str, effort: Effort
) -> Point:
    channel = Channel.build(taps=_TAPS, doppler=spacings / link.carriers)
    choosing, measuring = [_QUICK_PACKETS] * 2 if effort.quick else [_CHOOSING_PACKETS, _PACKETS]

    def trial(mcs: str, seed: int) -> Trial:
        return Trial(link, channel, snr_db, mcs, payload_length(link, mcs, None), seed)

    def arrives(mcs: str) -> Iterator[bool]:
        # Other packets than those that are measured, or luck would be chosen too.
        with closing(run(trial(mcs, effort.seed + 1), choosing)) as results:
            yield from (counts["delivered"] > 0 for counts in results)

    chosen = trial(best_rate(arrives, choosing, guess), effort.seed)
    return chosen.point(run(chosen, measuring))


def _capacities(places: list[tuple[float, float]]) -> Curves:
    """The second is what is left after prefix, guard carriers, pilots and head."""
    link = Link.load(_LINK)
    transmit = make_transmitter(link)
    data_share = link.data_cells / len(transmit(bytes(transmit.max_length)))
    scales = {
        "capacity": (1, 1),
        "capacity of the data cells": (data_share, link.carriers / symbol_energy(link)),
    }
    return {
        label: [
            {
                "doppler_spacings": spacings,
                "snr_db": snr_db,
                "bits_per_sample": share * rayleigh_capacity(boost * 10 ** (snr_db / 10)),
            }
            for snr_db, spacings in places
        ]
        for label, (share, boost) in scales.items()
    }


def _measure(effort: Effort) -> Curves:
    snrs = [2, _SNR_DB] if effort.quick else _SNRS_DB
    dopplers = _DOPPLERS[:1] if effort.quick else _DOPPLERS
    places = [(float(snr_db), _SPACINGS) for snr_db in snrs]
    places += [(_SNR_DB, spacings) for spacings in dopplers if spacings != _SPACINGS]
    curves: Curves = {_OURS: [], _ONE_TAP: []}
    with runner(effort.jobs) as run:
        for receiver, points in curves.items():
            for snr_db, spacings in tqdm(places, receiver, disable=None, leave=False):
                link, guess = _link(receiver, spacings), points[-1]["mcs"] if points else LADDER[0]
                point = _at_best_rate(run, link, snr_db, spacings, guess, effort)
                points.append({"doppler_spacings": spacings} | point)
    return curves | _capacities(places)


def _one_tap_is_enough_until(curves: Curves, against: str) -> float:
    """The last place at which it falls short by at most a tenth, or by at most 1 dB."""
    ours, one_tap = (
        {point[against]: point["bits_per_sample"] for point in curves[name]}
        for name in (_OURS, _ONE_TAP)
    )
    with_more_power = one_tap if against == "snr_db" else {}
    return max(
        (
            place
            for place, bits in ours.items()
            if one_tap[place] >= 0.9 * bits or with_more_power.get(place + 1, 0) >= bits
        ),
        default=0,
    )


class _Throughput(Experiment):
    def draw(self, figure: Any, curves: Curves) -> None:
        panels = [
            ("snr_db", "doppler_spacings", _SPACINGS, f"Doppler of {_SPACINGS} carrier spacings"),
            ("doppler_spacings", "snr_db", _SNR_DB, f"SNR of {_SNR_DB} dB"),
        ]
        for axes, (against, still, value, title) in zip(
            figure.subplots(1, 2, sharey=True), panels, strict=True
        ):
            shown = {
                label: sorted((p for p in points if p[still] == value), key=itemgetter(against))
                for label, points in curves.items()
            }
            enough = _one_tap_is_enough_until(shown, against)
            label = "one tap is enough: within 10% or 1 dB"
            axes.axvspan(0, enough, color="C1", alpha=0.13, lw=0, label=label)
            draw_throughput(axes, shown, against)
            axes.set_title(title, fontsize="medium")
            axes.label_outer()
        figure.axes[1].get_legend().remove()


THROUGHPUT = _Throughput(
    f"{_LINK} from IQ samples alone, {_TAPS} Rayleigh taps, each receiver at its best rate",
    "snr_db",
    ["bits_per_sample"] * 2,
    _measure,
)
