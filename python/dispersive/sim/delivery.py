"""Packet delivery over an emulated channel, from IQ samples alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..channel import Channel
from ..channel.emulator import make_emulator, whole_stream
from ..link import Link
from ..packet import AMPLITUDE, Receiver, is_audio, make_transmitter
from ..settings import whole


@dataclass(frozen=True)
class Delivery:
    sent: int
    headers: int
    """Packets that were found, and whose header passed."""
    delivered: int
    """Packets that came out with the bytes that were sent."""
    mean_iterations: float
    """Over the delivered packets."""

    @property
    def rate(self) -> float:
        return self.delivered / self.sent


def _payload(seed: int, sequence: int, length: int) -> bytes:
    return np.random.default_rng([seed, sequence]).bytes(length)


def payload_length(link: Link, mcs: str | None, payload_bytes: int | None) -> int:
    """The longest, unless one is given."""
    longest = make_transmitter(link, mcs=mcs).max_length
    return longest if payload_bytes is None else whole(0, longest)("payload_bytes", payload_bytes)


def arrivals(
    receiver: Receiver, stream: Iterable[np.ndarray], sent: Callable[[int], bytes]
) -> Counter[str]:
    """Counts headers, delivered and wrong payloads, and the iterations of those delivered.

    `sent` gives the payload of a sequence number.
    """
    headers_before, counts = receiver.headers, Counter[str]()
    for packet in receiver.packets(stream):
        if packet.payload is None or packet.sequence is None:
            continue
        if packet.payload == sent(packet.sequence):
            counts.update(delivered=1, iterations=packet.iterations)
        else:
            counts.update(wrong=1)
    counts.update(headers=receiver.headers - headers_before)
    return counts


def faded_bursts(
    link: Link,
    channel: Channel,
    snr_db: float | None,
    *,
    packets: int,
    payload_bytes: int,
    carrier_offset: float = 0.0,
    seed: int = 1,
    longest_gap: int = 2000,
) -> Iterator[np.ndarray]:
    """One stream in pieces: each packet after a gap of random length, and a last gap."""
    transmit, gaps, real = make_transmitter(link), np.random.default_rng(seed), is_audio(link)
    emulator = make_emulator(
        channel.for_audio() if real else channel,
        snr_db,
        seed=seed,
        carrier_offset=carrier_offset,
        rx_antennas=link.receive_antennas,
        signal_power=AMPLITUDE**2,
    )
    for sequence in range(packets):
        burst = transmit(_payload(seed, sequence, payload_bytes), sequence)
        is_last = sequence == packets - 1
        sent = np.pad(burst, (gaps.integers(longest_gap + 1), channel.taps * is_last))
        received = np.asarray(whole_stream(emulator, sent) if is_last else emulator(sent))
        yield received.real if real else received


def delivery(
    link: Link,
    channel: Channel | None = None,
    snr_db: float | None = 20.0,
    *,
    packets: int = 200,
    payload_bytes: int | None = None,
    carrier_offset: float = 0.0,
    seed: int = 1,
    receiver: Receiver | None = None,
) -> Delivery:
    """Sends random packets, by default the longest, over `channel`, by default the link's own.

    The receiver is told only the link; pass one to save making it again. snr_db is the mean power
    of a burst over that of the noise in the whole sampled band, or None for no noise. An audio
    link keeps the real part of both. The same seed gives the same samples to links that differ only
    in the receiver's settings. The packets share one stream, and so one draw of the channel;
    simulate(packets=) draws it afresh for each.
    """
    packets = whole(1, 1 << 32)("packets", packets)
    length = payload_length(link, None, payload_bytes)
    receiver = receiver or Receiver(link)
    stream = faded_bursts(
        link,
        channel or link.channel,
        snr_db,
        packets=packets,
        payload_bytes=length,
        carrier_offset=carrier_offset,
        seed=seed,
    )
    counts = arrivals(receiver, stream, lambda sequence: _payload(seed, sequence, length))
    delivered = counts["delivered"]
    return Delivery(packets, counts["headers"], delivered, counts["iterations"] / max(delivered, 1))
