"""The drop-in OFDM receiver against GNU Radio's, on the same samples."""

from functools import partial
from typing import Any

import numpy as np

from ...channel import Channel
from ...channel.emulator import make_emulator
from ...packet.gr_ofdm.format import Format
from ...packet.gr_ofdm.transmitter import make_transmitter
from . import Row, compare
from .flowgraph import streamed


def _row(channel: Channel, repeats: int) -> Row:
    from gnuradio import digital, gr

    from ...blocks.gr_ofdm import ofdm_rx

    # The peer logs each header that it loses, which is not the work to be timed.
    gr.logging().set_default_level(gr.log_levels.warn)
    transmit, rng = make_transmitter(Format(bps_payload=2)), np.random.default_rng(1)
    bursts = np.array([transmit(rng.bytes(96), number) for number in range(40)])
    sent = np.pad(bursts, [(0, 0), (400, 0)]).ravel()
    samples = make_emulator(channel, 30, signal_power=float(np.var(bursts)))(sent)
    receiver = ofdm_rx(bps_payload=2)

    def rate(block: Any) -> float:
        return streamed([block], [samples], repeats) * len(samples)

    return compare(
        lambda: rate(receiver),
        lambda: rate(digital.ofdm_rx(bps_payload=2)),
        "digital.ofdm_rx",
        "samples",
        repeats=5,
    )


ROWS = {
    "ofdm-rx": partial(_row, Channel.build("awgn"), 8),
    "ofdm-rx-fading": partial(_row, Channel.build(taps=4, doppler=0.05 / 64), 2),
}
