"""The 802.11 receiver in a flowgraph, against gr-fec's Viterbi decoder without a scheduler."""

import numpy as np

from ...packet import Wifi
from ...sim.wifi import WifiTrial
from ..interrupts import run_flowgraph
from . import Row, compare
from .decoders import PEER, called_peer

_FRAMES, _LENGTH = 400, 350


def _wifi() -> Row:
    import pmt
    from gnuradio import blocks, gr

    from ...blocks.wifi import wifi_receiver

    trial = WifiTrial(Wifi(10e6), "v2v-highway-nlos", 15, "qpsk-1/2", _LENGTH)
    rng, transmit = np.random.default_rng(1), Wifi.transmitter()
    frames = [rng.bytes(_LENGTH - 4) for _ in range(_FRAMES)]
    bursts = [transmit(frame, index, trial.mcs) for index, frame in enumerate(frames)]
    samples = np.hstack([trial.received(burst, rng, longest_gap=0) for burst in bursts])[0]
    source, receiver = blocks.vector_source_c(samples.tolist()), wifi_receiver(10e6)
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(source, receiver)
    top.msg_connect(receiver, "pdus", store, "store")

    def ours() -> float:
        before = receiver.delivered()
        source.rewind()
        run_flowgraph(top)
        return 8 * (_LENGTH - 4) * (receiver.delivered() - before)

    ours()
    top.msg_disconnect(receiver, "pdus", store, "store")
    pdus = map(store.get_message, range(store.num_messages()))
    arrived = {bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus}
    if not arrived <= set(frames) or len(arrived) < 0.95 * _FRAMES:
        raise ValueError("the receiver lost frames, so its speed would mean nothing")
    return compare(ours, called_peer(), PEER, "payload bits")


ROWS = {"wifi": _wifi}
