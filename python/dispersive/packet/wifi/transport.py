"""The links 802.11a and 802.11p of the tx and rx commands."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np

from ...design.front_end import Tuning
from ...io.iq import Recording
from ...io.pcap import PcapWriter
from ...settings import choice, plain_key
from .. import Packet, Receiver
from .format import BAND, MAX_FRAME, RATES, Wifi

NAMES = {"802.11a": 20e6, "802.11p": 10e6}
"""And their bandwidths."""


class WifiLink:
    """Each payload is a MAC frame without its FCS. `changes` are the settings of Wifi."""

    band = BAND
    is_audio = False
    max_length, default_length = MAX_FRAME, 1500
    sequence_bits = 32

    def __init__(
        self, name: str, changes: Mapping[str, Any], mcs: str | None, antennas: int | None
    ) -> None:
        table = {plain_key(key): value for key, value in changes.items()}
        given = {"bandwidth": table.pop("sample_rate", NAMES[name]), "rx_antennas": antennas or 1}
        self._wifi = Wifi.from_table(given | table, f"link {name}")
        if antennas not in (None, self._wifi.rx_antennas):
            raise ValueError(
                f"rx_antennas must be the number of inputs, {antennas}, not {table['rx_antennas']}"
            )
        self._mcs = choice(*RATES)("mcs", "qpsk-1/2" if mcs is None else mcs)
        self.sample_rate: float | None = self._wifi.sample_rate

    def send(self, payloads: Iterable[tuple[bytes, int | None]]) -> Iterator[np.ndarray]:
        transmit = Wifi.transmitter()
        for index, (payload, _) in enumerate(payloads):
            yield transmit(payload, index % (1 << self.sequence_bits), self._mcs)

    @cached_property
    def _receiver(self) -> Receiver:
        return Receiver(self._wifi)

    def receive(self, pieces: Iterable[np.ndarray], tuning: Tuning) -> Iterator[Packet]:
        """Frames have no numbers below the MAC, so they are numbered as they are found."""
        self._receiver.tune(tuning)
        for index, packet in enumerate(self._receiver.packets(pieces)):
            yield replace(packet, sequence=index % (1 << self.sequence_bits))

    def pcap(
        self, file: BinaryIO, recording: Recording, tuning: Tuning
    ) -> Callable[[Packet], None]:
        """Starts a capture file. Its times count from the recording's start, or else from 1970."""
        centre = recording.frequency and recording.frequency + tuning.offset_hz
        writer = PcapWriter(file, self._wifi.bandwidth, centre)
        start = recording.start_nanoseconds or 0

        def write(packet: Packet) -> None:
            assert packet.payload is not None and packet.mcs
            time = start + round(packet.position * 1e9 / tuning.rates[0])
            writer.write(packet.payload, time, self._wifi.bit_rate(packet.mcs), packet.snr_db)

        return write
