"""What `tx` and `rx` send a file through, chosen by the name given as --link."""

from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any, Protocol

import numpy as np

from .link_file import load_link
from .packet import Packet, Receiver, is_audio, make_transmitter

_OTHER_FORMATS: dict[str, tuple[str, str]] = {
    "gr-ofdm-bpsk": (".gr_ofdm.transport", "GrOfdm"),
    "gr-ofdm-qpsk": (".gr_ofdm.transport", "GrOfdm"),
}
"""Names that are no link file: the module, and its class that is made from (name, changes)."""


class Transport(Protocol):
    sample_rate: float | None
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
        self._link = load_link(name, changes)
        self._transmit = make_transmitter(self._link)
        self.sample_rate, self.is_audio = self._link.sample_rate, is_audio(self._link)
        self.max_length = self.default_length = self._transmit.max_length

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        for index, (payload, remaining) in enumerate(payloads):
            countable = remaining is not None and remaining < 1 << 32
            yield self._transmit(payload, index % (1 << 32), remaining if countable else None)

    def receive(self, pieces: Iterable[np.ndarray]) -> Iterator[Packet]:
        return Receiver(self._link).packets(pieces)


def open_transport(name: str, changes: Mapping[str, Any]) -> Transport:
    if name.lower() not in _OTHER_FORMATS:
        return _PacketLink(name, changes)
    module, member = _OTHER_FORMATS[name.lower()]
    return getattr(import_module(module, __package__), member)(name.lower(), changes)
