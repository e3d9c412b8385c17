"""The flowgraph: file -> packet transmitter -> channel emulator -> two packet receivers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu
from tqdm import tqdm

from ...blocks.emulator import channel_emulator
from ...blocks.packet_rx import packet_receiver
from ...blocks.packet_tx import packet_transmitter
from ...channel import Channel
from ...link import Link
from ...packet import AMPLITUDE, make_transmitter
from ..interrupts import run_flowgraph

_PACKETS_PER_RUN = 1000
_PACKETS_KEPT = 100
"""The first run is this short, and its samples are kept."""
_MOST_RESENDS = 3


@dataclass(frozen=True)
class Conditions:
    channel: Channel
    snr_db: float
    carrier_offset: float
    """Cycles per sample."""
    seed: int


@dataclass(frozen=True, eq=False)
class Outcome:
    sent: list[bytes]
    first_try: dict[str, dict[int, bytes]]
    """For each receiver, the payloads that passed their CRC, by packet number."""
    final: dict[int, bytes]
    """The first receiver's, after its lost packets were sent again."""
    samples: np.ndarray
    """The start of what the receivers were given."""


def _pdu_source(top: gr.top_block, payloads: list[bytes]) -> gr.basic_block:
    starts = np.cumsum([0, *map(len, payloads)])
    key = pmt.intern("length")
    tags = [
        gr.python_to_tag({"offset": int(at), "key": key, "value": pmt.from_long(len(payload))})
        for at, payload in zip(starts, payloads, strict=False)
    ]
    packer = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    top.connect(blocks.vector_source_b(list(b"".join(payloads)), False, 1, tags), packer)
    return packer


def _stored(store: blocks.message_debug) -> dict[int, bytes]:
    messages = map(store.get_message, range(store.num_messages()))
    return {
        pmt.to_python(pmt.car(message))["sequence"]: bytes(pmt.u8vector_elements(pmt.cdr(message)))
        for message in messages
    }


def _run(
    payloads: list[bytes], links: dict[str, Link], conditions: Conditions, number: int
) -> tuple[dict[str, dict[int, bytes]], np.ndarray]:
    top = gr.top_block("demo")
    transmitter = packet_transmitter(next(iter(links.values())))
    emulator = channel_emulator(
        conditions.channel,
        conditions.snr_db,
        seed=conditions.seed + number,
        carrier_offset=conditions.carrier_offset,
        signal_power=AMPLITUDE**2,
    )
    top.msg_connect(_pdu_source(top, payloads), "pdus", transmitter, "pdus")
    top.connect(transmitter, emulator)
    stores = {name: blocks.message_debug() for name in links}
    for name, link in links.items():
        receiver = packet_receiver(link)
        top.connect(emulator, receiver)
        top.msg_connect(receiver, "pdus", stores[name], "store")
    kept = blocks.vector_sink_c()
    if number == 0:
        top.connect(emulator, kept)
    run_flowgraph(top)
    received = {name: _stored(store) for name, store in stores.items()}
    return received, np.array(kept.data(), np.complex64)


def transfer(data: bytes, links: dict[str, Link], conditions: Conditions) -> Outcome:
    """The links differ only in the receiver's settings. The first one's losses are sent again."""
    name, link = next(iter(links.items()))
    length = make_transmitter(link).max_length
    sent = [data[at : at + length] for at in range(0, len(data), length)]
    captures: list[np.ndarray] = []

    def send(numbers: list[int], to: dict[str, Link]) -> dict[str, dict[int, bytes]]:
        arrived: dict[str, dict[int, bytes]] = {receiver: {} for receiver in to}
        cuts = [0, *range(_PACKETS_KEPT, len(numbers), _PACKETS_PER_RUN), len(numbers)]
        parts = [numbers[first:end] for first, end in pairwise(cuts) if first < end]
        for part in tqdm(parts, disable=None, leave=False):
            received, samples = _run([sent[n] for n in part], to, conditions, len(captures))
            captures.append(samples)
            for receiver, payloads in received.items():
                arrived[receiver] |= {part[index]: payload for index, payload in payloads.items()}
        return arrived

    first_try = send(list(range(len(sent))), links)
    final = dict(first_try[name])
    for _ in range(_MOST_RESENDS):
        final |= send([n for n in range(len(sent)) if n not in final], {name: link})[name]
    return Outcome(sent, first_try, final, captures[0])
