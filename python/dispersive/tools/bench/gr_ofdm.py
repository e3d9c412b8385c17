"""The drop-in OFDM receiver against GNU Radio's, on the same samples."""

import time
from functools import partial
from typing import Any

import numpy as np

from ...channel import Channel
from ...channel.emulator import make_emulator
from ...packet.gr_ofdm.format import Format
from ...packet.gr_ofdm.transmitter import make_transmitter
from ..interrupts import run_flowgraph
from . import Row, compare

_PACKETS, _BYTES, _GAP = 500, 96, 400


class _Trial:
    """Sends one stream through a receiver. Its clock runs only while a flowgraph does."""

    def __init__(self, channel: Channel) -> None:
        transmit, rng = make_transmitter(Format(bps_payload=2)), np.random.default_rng(1)
        payloads = [rng.bytes(_BYTES) for _ in range(_PACKETS)]
        bursts = np.array([transmit(payload, number) for number, payload in enumerate(payloads)])
        sent = np.pad(np.pad(bursts, [(0, 0), (_GAP, 0)]).ravel(), (0, 10 * _GAP))
        self._samples = make_emulator(channel, 30, signal_power=float(np.var(bursts)))(
            sent
        ).tolist()
        self._payloads, self._seconds = set(payloads), 0.0

    def clock(self) -> float:
        return self._seconds

    def run(self, receiver: Any, least_share: float) -> float:
        from gnuradio import blocks, gr

        top, source, sink = (
            gr.top_block(),
            blocks.vector_source_c(self._samples),
            blocks.vector_sink_b(),
        )
        # With the default buffer, waking the source would cost as much as receiving.
        source.set_min_output_buffer(0, 1 << 16)
        top.connect(source, receiver, sink)
        start = time.process_time()
        run_flowgraph(top)
        self._seconds += time.process_time() - start
        data = bytes(sink.data())
        right = len({data[i : i + _BYTES] for i in range(0, len(data), _BYTES)} & self._payloads)
        if right < least_share * _PACKETS:
            raise RuntimeError(f"{receiver.name()} delivered only {right} of {_PACKETS} packets")
        return len(self._samples)


def _row(channel: Channel, our_share: float, peer_share: float) -> Row:
    from gnuradio import digital, gr

    from ...blocks.gr_ofdm import ofdm_rx

    # The peer logs each header that it loses, which is not the work to be timed.
    gr.logging().set_default_level(gr.log_levels.warn)
    trial, receiver = _Trial(channel), ofdm_rx(bps_payload=2)
    return compare(
        lambda: trial.run(receiver, our_share),
        lambda: trial.run(digital.ofdm_rx(bps_payload=2), peer_share),
        "digital.ofdm_rx" + ("" if peer_share else ", which delivers nothing"),
        "samples",
        repeats=5,
        clock=trial.clock,
    )


ROWS = {
    "ofdm-rx": partial(_row, Channel.build("awgn"), 1.0, 0.98),
    "ofdm-rx-fading": partial(_row, Channel.build(taps=4, doppler=0.05 / 64), 0.92, 0.0),
}
