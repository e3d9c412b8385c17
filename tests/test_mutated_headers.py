"""Headers that pass their check with any fields, over any part of a body, in cut streams."""

import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design.head import Head
from gnuradio.dispersive.packet import AMPLITUDE, Receiver, Wifi, make_transmitter
from gnuradio.dispersive.packet.gr_ofdm import transmitter as gr_ofdm
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.wifi.format import RATES
from gnuradio.dispersive.reference import packet, wifi
from mutations import one_of, outcomes
from support import gaussian
from wifi_air import RMS, transmit, with_fcs

pytestmark = pytest.mark.sanitize
SENT, NEXT = b"under a false header", b"the next packet"


def field(bits, rng, *edges):
    """Of any magnitude, or within 1 of an edge."""
    if rng.integers(2):
        return int(rng.integers(1 << rng.integers(1, bits + 1)))
    return int(one_of((0, *edges), rng) + rng.integers(-1, 2)) % (1 << bits)


def check(receiver, forged, good, count):
    """Nothing is delivered that was not sent, and a packet that follows is not lost."""

    def attempt(rng):
        burst, is_followed = forged(rng), rng.integers(4) > 0
        burst = burst[: rng.integers(len(burst))] if rng.integers(2) else burst
        stream = np.r_[np.zeros(rng.integers(200)), burst]
        if is_followed:
            stream = np.r_[stream, np.zeros(200), good]
        stream = stream + 0.01 * good.std() * gaussian(rng, len(stream))
        pieces = np.split(stream, np.sort(rng.integers(len(stream) + 1, size=3)))
        found = list(receiver.packets(pieces))
        payloads = [each.payload for each in found if each.payload is not None]
        # A header that says "empty" needs no body: the CRC-32 of nothing is 0, as erased bits are.
        assert set(payloads) <= {SENT, NEXT, b""} and payloads.count(NEXT) == is_followed
        assert np.isfinite([each.carrier_offset for each in found]).all()
        return "lost" if len(found) > len(payloads) else "ignored or read"

    assert len(outcomes(attempt, count)) == 2


@pytest.mark.parametrize("name", ["mobile", "mobile-v2", "otfs"])
def test_our_headers(name):
    link = Link.load(name if name != "otfs" else Path(__file__).parent / "stored/v2/otfs.toml")
    head, send = Head.of(link.air, link.channel), make_transmitter(link)
    body = send(SENT)[head.samples :]

    def forged(rng):
        length = field(16, rng, len(SENT), send.max_length)
        if head.version == 1:
            version = 1 if rng.integers(8) else field(8, rng)
            fields = struct.pack(">BHI", version, length, field(32, rng))
        else:
            mcs = field(8, rng) if rng.integers(4) == 0 else rng.integers(5) << 4 | rng.integers(9)
            fields = struct.pack(">BH", mcs, length)
        return np.r_[AMPLITUDE * packet._head(head, fields), body]

    check(Receiver(link), forged, send(NEXT), 30)


def gr_ofdm_header(length, number):
    crc = 0xFF
    for byte in struct.pack("<HH", length, number):
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (7 if crc & 0x80 else 0)) & 0xFF
    return length | number << 12 | crc << 24


@pytest.mark.parametrize("carriers", [48, 20])
def test_gnu_radio_s_header_whole_and_without_room_for_its_crc(carriers):
    used = Format().occupied_carriers[0][24 - carriers // 2 : 24 + carriers // 2]
    settings = Format(occupied_carriers=(used,), bps_payload=2)
    send, period = gr_ofdm.make_transmitter(settings), settings.period

    def with_header(length, number):
        burst, changed = send(SENT, 0), gr_ofdm_header(length, number)
        changed ^= gr_ofdm_header(len(SENT) + 4, 0)
        cells = np.fft.fft(burst[3 * period - 64 : 3 * period])
        cells[list(used)] *= [-1 if changed >> bit & 1 else 1 for bit in range(carriers)]
        burst[2 * period : 3 * period] = np.fft.ifft(cells)[np.arange(-settings.cp_len, 64)]
        return burst

    assert np.allclose(with_header(len(SENT) + 4, 77), send(SENT, 77), atol=1e-5)

    def forged(rng):
        return with_header(field(12, rng, 4, len(SENT) + 4), field(12, rng))

    check(Receiver(settings), forged, send(NEXT, 1), 60)


def test_the_signal_field_of_802_11():
    is_data = ~np.isin(np.arange(-26, 27), (-21, -7, 0, 7, 21))
    frames = [wifi.frame_cells(with_fcs(SENT), mcs, 1) for mcs in RATES]

    def forged(rng):
        """Any rate, reserved bit, length and tail."""
        word = int(rng.integers(32)) | field(12, rng, 4, len(SENT) + 4) << 5
        word |= word.bit_count() % 2 << 17 | (rng.integers(64) if rng.integers(4) == 0 else 0) << 18
        cells = one_of(frames, rng).copy()
        cells[0, is_data] = wifi._data_cells(word >> np.arange(24) & 1, "bpsk-1/2")
        return RMS * wifi.modulate(cells)

    check(Receiver(Wifi(10e6)), forged, transmit(NEXT), 150)
