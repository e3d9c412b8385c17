"""The links gr-ofdm-bpsk and gr-ofdm-qpsk of the tx and rx commands."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...design.front_end import Tuning
from ...settings import number, or_auto, plain_key
from .. import Packet, Receiver
from ..front_end import band_of
from .format import NUMBER_BITS, Format
from .transmitter import make_transmitter

NAMES = {"gr-ofdm-bpsk": 1, "gr-ofdm-qpsk": 2}
"""And the bits in each cell of their payloads."""
_PLAUSIBLE_SKIP = 16


class GrOfdm:
    """The defaults of digital.ofdm_tx. `changes` are its parameters, sample_rate and clock_ppm."""

    is_audio = False

    def __init__(self, name: str, changes: Mapping[str, Any]) -> None:
        table = {plain_key(key): value for key, value in changes.items()}
        rate = table.pop("sample_rate", None)
        self.sample_rate: float | None = or_auto(number(0, above=True))("sample_rate", rate)
        self._format = Format.from_table({"bps_payload": NAMES[name], **table}, f"link {name}")
        self.band = band_of(self._format)
        self.max_length = self._format.max_payload
        self.default_length = min(96, self.max_length)
        self.sequence_bits = self._format.number_bits or NUMBER_BITS

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        transmit = make_transmitter(self._format)
        for index, (payload, _) in enumerate(payloads):
            yield transmit(payload, index)

    @cached_property
    def _receiver(self) -> Receiver:
        return Receiver(self._format)

    def receive(self, pieces: Iterable[np.ndarray], tuning: Tuning) -> Iterator[Packet]:
        self._receiver.tune(tuning)
        last = -1
        for packet in self._receiver.packets(pieces):
            if not self._format.number_bits:
                packet = replace(packet, sequence=(last + 1) % (1 << NUMBER_BITS))
            # A header's 8-bit CRC sometimes passes in error, so alone it proves only a near number.
            number = packet.sequence or 0
            is_near = (number - last) % (1 << self.sequence_bits) <= _PLAUSIBLE_SKIP
            if packet.payload is not None or is_near:
                last = number
                yield packet
