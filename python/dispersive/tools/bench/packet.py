"""The packet receiver in a flowgraph, from IQ samples to checked packets that come back to back."""

import time
from functools import partial
from typing import Any

import numpy as np

from ...channel import Channel
from ...link import Link
from ...packet import make_transmitter
from ...sim.delivery import faded_bursts
from ..interrupts import run_flowgraph
from . import Row, Work, compare
from .stock_ofdm import RUNS, stock_reception

_SAMPLES, _REPEATS = 450_000, 4
_RATE = {"constellation": "16qam"}
"""With mobile-v2's own code rate of 1/2."""


def _fading(spacings: float, carriers: int = 256) -> Channel:
    return Channel.build(taps=8, doppler=spacings / carriers)


def _reception(
    link: Link, channel: Channel, snr_db: float, least: float = 0.9, most: float = 1, **block: Any
) -> Work:
    """Of the longest packets. It is an error if the share delivered is not within the bounds."""
    from gnuradio import blocks, gr

    from ...blocks.packet_rx import packet_receiver

    length = make_transmitter(link).max_length
    packets = max(_SAMPLES // (link.symbols * link.period), 4)
    # No gaps: the search alone is far cheaper than a packet.
    pieces = faded_bursts(
        link, channel, snr_db, packets=packets, payload_bytes=length, longest_gap=0
    )
    rows = np.atleast_2d(np.concatenate(list(pieces), axis=-1)).astype(complex)
    top, receiver, total = gr.top_block(), packet_receiver(link, **block), _REPEATS * rows.shape[1]
    sources = [blocks.vector_source_c(row.tolist(), True) for row in rows]
    heads = [blocks.head(gr.sizeof_gr_complex, total) for _ in rows]
    for port, chain in enumerate(zip(sources, heads, strict=True)):
        top.connect(*chain, (receiver, port))

    def work() -> float:
        before = receiver.delivered()
        for source, head in zip(sources, heads, strict=True):
            source.rewind()
            head.reset()
        run_flowgraph(top)
        share = (receiver.delivered() - before) / (_REPEATS * packets)
        if not least <= share <= most:
            raise ValueError(f"the receiver delivered {share:.0%}, so its speed would mean nothing")
        return total

    return work


def _version_1() -> Work:
    return _reception(Link.load("mobile"), _fading(0.15), 20)


def _version_2(snr_db: float, changes: dict[str, Any] | None = None, **more: Any) -> Work:
    link = Link.load("mobile-v2", **_RATE, **changes or {})
    return _reception(link, _fading(0.25, link.carriers), snr_db, **more)


def _against_stock() -> Row:
    peer = "digital.ofdm_rx: the same grid and burst length, uncoded, clean channel"
    return compare(_version_1(), stock_reception(Link.load("mobile")), peer, "samples", RUNS - 1)


def _against_version_1() -> Row:
    return compare(_version_2(13), _version_1(), "our row receiver", "samples", 7)


def _changed(peer_name: str, common: dict[str, Any], **changes: Any) -> Row:
    ours, peer = _version_2(13, common | changes), _version_2(13, common)
    return compare(ours, peer, f"itself {peer_name}", "samples", 5)


def _threads() -> Row:
    two, one = (_version_2(10, threads=count) for count in (2, 1))
    unit = "samples per second of the wall clock"
    return compare(two, one, "itself on one thread", unit, 7, time.perf_counter)


def _overload() -> Row:
    """Every header is read, and every packet fails, though its SNR is not hopeless."""
    failing = _version_2(6, least=0, most=0)
    return compare(failing, _version_2(13), "itself at 13 dB, where all pass", "samples", 3)


def _link_rate(name: str, threshold_db: float) -> Row:
    link = Link.load(name)
    good, poor = (_reception(link, link.channel, db, 0.7) for db in (_GOOD_DB, threshold_db))
    return compare(poor, good, f"itself at {_GOOD_DB} dB, not {threshold_db}", "samples", 3)


_GOOD_DB = 20
_THRESHOLD_DB = {
    "mobile": 9.5,
    "mobile-pulsed": 10,
    "mobile-sc": 7.5,
    "mobile-v2": 3.5,
    "hf": 8,
    "hf-v2": 0.5,
    "underwater": 3,
}
"""Where about nine packets in ten arrive, at the link's own rate and on its own channel."""
_UNCAPPED = {"clock_ppm": 1}
"""Only a receiver that follows the clock takes long packets."""

ROWS = {
    "receiver": _against_stock,
    "receiver-v2": _against_version_1,
    "packet-threads": _threads,
    "receiver-overload": _overload,
    "receiver-antennas": partial(_changed, "with one antenna", {}, rx_antennas=2),
    "receiver-10-symbols": partial(_changed, "with a tenth as many", _UNCAPPED, symbols=660),
    "receiver-10n": partial(_changed, "at N=256", _UNCAPPED, carriers=2560, guard_carriers=160),
    **{f"link-{name}": partial(_link_rate, name, db) for name, db in _THRESHOLD_DB.items()},
}
