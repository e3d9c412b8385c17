"""The links gr-ofdm-bpsk and gr-ofdm-qpsk of the tx and rx commands."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import Packet, Receiver
from .format import NUMBER_BITS, Format
from .transmitter import make_transmitter

NAMES = {"gr-ofdm-bpsk": 1, "gr-ofdm-qpsk": 2}
"""And the bits in each cell of their payloads."""
_PLAUSIBLE_SKIP = 16
_HARMFUL_DC, _FEWEST_FOR_DC = 0.02, 512


def _without_dc(pieces: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A weak mean stays: it does no harm, and may be a carrier that the offset has moved to DC."""
    dc = 0j
    for piece in pieces:
        finite = piece[np.isfinite(piece)].astype(complex)
        if len(finite) >= _FEWEST_FOR_DC:
            mean = complex(finite.mean())
            dc = mean if abs(mean) ** 2 > _HARMFUL_DC * finite.var() else 0j
        yield piece - dc


class GrOfdm:
    """The defaults of digital.ofdm_tx. `changes` are its parameters."""

    sample_rate: float | None = None
    band_edge = 0.5
    is_audio = False

    def __init__(self, name: str, changes: Mapping[str, Any]) -> None:
        self._format = Format.from_table({"bps_payload": NAMES[name], **changes}, f"link {name}")
        self.max_length = self._format.max_payload
        self.default_length = min(96, self.max_length)
        self.sequence_bits = self._format.number_bits or NUMBER_BITS

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        transmit = make_transmitter(self._format)
        for number, (payload, _) in enumerate(payloads):
            yield transmit(payload, number)

    def receive(self, pieces: Iterable[np.ndarray]) -> Iterator[Packet]:
        last = -1
        for packet in Receiver(self._format).packets(_without_dc(pieces)):
            if not self._format.number_bits:
                packet = replace(packet, sequence=(last + 1) % (1 << NUMBER_BITS))
            # A header's 8-bit CRC sometimes passes in error, so alone it proves only a near number.
            number = packet.sequence or 0
            is_near = (number - last) % (1 << self.sequence_bits) <= _PLAUSIBLE_SKIP
            if packet.payload is not None or is_near:
                last = number
                yield packet
