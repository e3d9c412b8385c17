"""Writes 20 broadcast 802.11 data frames of 1,000 bytes to stdout, for `tx --link 802.11p`."""

import struct
import sys

FRAMES, FRAME_BYTES = 20, 1000
DATA_FRAME = 0x0008
EVERYONE, STATION = b"\xff" * 6, bytes.fromhex("020000000001")
SNAP = bytes.fromhex("aaaa03000000 88b5")  # The EtherType for local experiments.

for number in range(FRAMES):
    # Outside a BSS, as vehicles are, the third address is the wildcard.
    header = struct.pack("<HH6s6s6sH", DATA_FRAME, 0, EVERYONE, STATION, EVERYONE, number << 4)
    sys.stdout.buffer.write((header + SNAP + b"Beacon %d" % number).ljust(FRAME_BYTES, b"."))
