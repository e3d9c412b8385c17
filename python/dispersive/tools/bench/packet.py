"""The packet receiver against GNU Radio's OFDM receiver, each in a flowgraph."""

from typing import Any

import numpy as np

from ...link import Link
from ...sim.delivery import faded_bursts
from ..interrupts import run_flowgraph
from . import Row, Work, compare

_PACKETS = 24
_PEER_PACKETS, _PEER_BYTES, _PEER_RUNS = 800, 96, 6


def _ours() -> Work:
    from gnuradio import blocks, gr

    from ...blocks.packet_rx import packet_receiver

    link = Link.load("mobile")
    channel = Link.load("mobile", **{"channel.taps": 8, "channel.doppler_spacings": 0.15}).channel
    # No gaps: the search alone is far cheaper than a packet.
    pieces = faded_bursts(link, channel, 20, packets=_PACKETS, payload_bytes=1500, longest_gap=0)
    samples, repeats = np.concatenate(list(pieces)), 8
    source, receiver = blocks.vector_source_c(samples.tolist(), True), packet_receiver(link)
    head, top = blocks.head(gr.sizeof_gr_complex, repeats * len(samples)), gr.top_block()
    top.connect(source, head, receiver)

    def work() -> float:
        before = receiver.delivered()
        source.rewind()
        head.reset()
        run_flowgraph(top)
        if receiver.delivered() - before < 0.9 * repeats * _PACKETS:
            raise ValueError("the receiver lost packets, so its speed would mean nothing")
        return repeats * len(samples)

    return work


def _peer() -> Work:
    from gnuradio import blocks, digital, gr

    data = np.random.default_rng(1).integers(0, 256, _PEER_PACKETS * _PEER_BYTES).tolist()
    top, sent = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_b(data),
        blocks.stream_to_tagged_stream(1, 1, _PEER_BYTES, "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        sent,
    )
    run_flowgraph(top)
    samples = sent.data()

    def flowgraph() -> Any:
        made = gr.top_block()
        receiver = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
        made.connect(blocks.vector_source_c(samples), receiver, blocks.null_sink(1))
        return made

    # It cannot be started a second time, and building it must not count against it.
    unused, used = [flowgraph() for _ in range(_PEER_RUNS)], []

    def work() -> float:
        used.append(unused.pop() if unused else flowgraph())
        run_flowgraph(used[-1])
        return len(samples)

    return work


def _receiver() -> Row:
    return compare(
        _ours(),
        _peer(),
        "digital.ofdm_rx, unlike: 96 bytes, N=64",
        "samples",
        _PEER_RUNS - 1,
    )


ROWS = {"receiver": _receiver}
