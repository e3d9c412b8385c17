"""Captures of 802.11 frames that Wireshark reads: pcap in nanoseconds, with radiotap headers."""

import math
import struct
from typing import BinaryIO

_NANOSECOND_MAGIC, _RADIOTAP, _SNAP_LENGTH = 0xA1B23C4D, 127, 65535
_FLAGS, _RATE, _CHANNEL, _SIGNAL_DB, _NOISE_DB = (1 << bit for bit in (1, 2, 3, 12, 13))
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_CLOCK_FLAGS = {20e6: 0, 10e6: 0x4000, 5e6: 0x8000}


def is_pcap(name: str) -> bool:
    return name.lower().endswith(".pcap")


class PcapWriter:
    """For a channel of this bandwidth and centre frequency, in Hz; the latter may be unknown."""

    def __init__(self, file: BinaryIO, bandwidth: float, frequency: float | None) -> None:
        megahertz = round((frequency or 0) / 1e6)
        self._file, self._megahertz = file, megahertz if 0 < megahertz < 1 << 16 else 0
        band = _BAND_2_GHZ if self._megahertz < 3000 else _BAND_5_GHZ
        self._channel_flags = _OFDM | _CLOCK_FLAGS[bandwidth] | (band if self._megahertz else 0)
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _SNAP_LENGTH, _RADIOTAP))

    def write(self, frame: bytes, nanoseconds: int, bit_rate: float, snr_db: float) -> None:
        """A frame without its FCS. The signal's level is given above a noise of 0 dB."""
        present = _FLAGS | _RATE | _CHANNEL | _SIGNAL_DB | _NOISE_DB
        # Rates count in 500 kb/s, so 2.25 Mb/s is rounded up.
        rate, level = math.ceil(bit_rate / 500e3), min(max(round(snr_db), 0), 255)
        fields = struct.pack("<BBHHBB", 0, rate, self._megahertz, self._channel_flags, level, 0)
        record = struct.pack("<BBHI", 0, 0, 8 + len(fields), present) + fields + frame
        seconds, rest = divmod(max(nanoseconds, 0), 10**9)
        self._file.write(struct.pack("<IIII", seconds % 2**32, rest, *[len(record)] * 2) + record)
