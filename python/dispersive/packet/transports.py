"""What `tx` and `rx` send a file through, chosen by the name given as --link."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from ..design.head import occupied_band
from ..link import Link
from ..link.files import find_link
from . import Packet, Receiver, is_audio, make_transmitter
from .gr_ofdm import transport as gr_ofdm
from .resampling import FLAT_SHARE


class Transport(Protocol):
    sample_rate: float | None
    band_edge: float
    """The highest frequency in use, in cycles per sample."""
    is_audio: bool
    """Whether the real part of its samples is enough."""
    max_length: int
    """Of a payload, in bytes."""
    default_length: int
    sequence_bits: int

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        """A burst for each payload, which comes with the number still to follow if known."""

    def receive(self, pieces: Iterable[np.ndarray]) -> Iterator[Packet]:
        """The packets in a stream, in their order."""


class _PacketLink:
    sequence_bits = 32

    def __init__(self, name: str, changes: Mapping[str, Any]) -> None:
        self._link = Link.load(name, **changes)
        self._transmit = make_transmitter(self._link)
        self.sample_rate, self.is_audio = self._link.sample_rate, is_audio(self._link)
        self.band_edge = max(map(abs, occupied_band(self._link.air))) / self._link.carriers
        self.max_length = self.default_length = self._transmit.max_length

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        for index, (payload, remaining) in enumerate(payloads):
            countable = remaining is not None and remaining < 1 << 32
            yield self._transmit(payload, index % (1 << 32), remaining if countable else None)

    def receive(self, pieces: Iterable[np.ndarray]) -> Iterator[Packet]:
        return Receiver(self._link).packets(pieces)


def open_transport(name: str, changes: Mapping[str, Any]) -> Transport:
    if name.lower() in gr_ofdm.NAMES:
        return gr_ofdm.GrOfdm(name.lower(), changes)
    find_link(name, gr_ofdm.NAMES)
    return _PacketLink(name, changes)


def check_file_rate(transport: Transport, rate: float | None) -> None:
    """Refuses a file whose sample rate (Hz) is too low to hold the link's band."""
    if rate is None or transport.sample_rate is None:
        return
    lowest = transport.sample_rate * min(transport.band_edge / FLAT_SHARE, 1)
    # A WAV header holds whole hertz only.
    if rate < lowest - 0.5:
        raise ValueError(
            f"the sample rate must be at least {math.ceil(lowest)} Hz for this link, not {rate:g}"
        )
