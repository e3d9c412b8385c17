"""What `tx` and `rx` send a file through, chosen by the name given as --link."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..design.front_end import Band, Tuning
from ..link import Link
from ..link.files import built_in_links, find_link
from . import Packet, Receiver, is_audio, make_transmitter
from .ends import packet_link
from .front_end import band_of
from .gr_ofdm import transport as gr_ofdm
from .limits import carries_packets
from .wifi import transport as wifi

FOREIGN_LINKS = {
    name: f"The packets of GNU Radio's digital.ofdm_tx, with a {name[-4:].upper()} payload."
    for name in gr_ofdm.NAMES
} | {
    name: f"The frames of IEEE {name}, at {bandwidth / 1e6:g} MHz."
    for name, bandwidth in wifi.NAMES.items()
}
"""Formats that are not ours and so are no Link, each with a line on what it is."""


class Transport(Protocol):
    sample_rate: float | None
    band: Band
    is_audio: bool
    """Whether the real part of its samples is enough, in passband if the band has a centre."""
    max_length: int
    """Of a payload, in bytes."""
    default_length: int
    sequence_bits: int

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        """A burst for each payload, which comes with the number still to follow if known."""

    def receive(self, pieces: Iterable[np.ndarray], tuning: Tuning) -> Iterator[Packet]:
        """The packets in a stream, in their order. With several antennas a piece has a row each."""


class _PacketLink:
    sequence_bits = 32

    def __init__(self, link: Link, mcs: str | None) -> None:
        self._link, self._transmit = link, make_transmitter(link, mcs=mcs)
        self.sample_rate = link.sample_rate
        self.is_audio = is_audio(link) or link.centre_hz is not None
        self.band = band_of(link)
        self.max_length = self.default_length = self._transmit.max_length

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        for index, (payload, remaining) in enumerate(payloads):
            countable = remaining is not None and remaining < 1 << 32
            yield self._transmit(payload, index % (1 << 32), remaining if countable else None)

    @cached_property
    def _receiver(self) -> Receiver:
        return Receiver(self._link)

    def receive(self, pieces: Iterable[np.ndarray], tuning: Tuning) -> Iterator[Packet]:
        self._receiver.tune(tuning)
        return self._receiver.packets(pieces)


def refuse_foreign(name: str) -> None:
    """For the commands that need a Link."""
    if name.lower() in FOREIGN_LINKS:
        raise ValueError(
            f"{name} is a fixed format with no channel of its own: send it with `tx`, fade it with"
            " `channel --profile`, and count its packets with `rx`"
        )


def transport_names() -> list[str]:
    """The built-in ones."""
    return [*(n for n in built_in_links() if carries_packets(Link.load(n))), *FOREIGN_LINKS]


def open_transport(
    name: str, changes: Mapping[str, Any], *, mcs: str | None = None, antennas: int | None = None
) -> Transport:
    """It sends at the rate `mcs` and receives on that many antennas; None is what the link says."""
    if name.lower() in gr_ofdm.NAMES:
        if mcs is not None:
            raise ValueError(f"mcs needs a link with code = 'ldpc', such as mobile-v2, not {name}")
        if antennas not in (None, 1):
            raise ValueError(f"the link {name} takes one antenna, so one input, not {antennas}")
        return gr_ofdm.GrOfdm(name.lower(), changes)
    if name.lower() in wifi.NAMES:
        return wifi.WifiLink(name.lower(), changes, mcs, antennas)
    find_link(name, FOREIGN_LINKS)
    link = packet_link(Link.load(name, **changes))
    if antennas not in (None, link.receive_antennas):
        if changes.get("rx_antennas") not in (None, "auto"):
            raise ValueError(
                f"rx_antennas must be the number of inputs, {antennas}, not {link.receive_antennas}"
            )
        link = link.replace(rx_antennas=antennas)
    return _PacketLink(link, mcs)
