"""A receiver for GNU Radio's own OFDM transmitter."""

from typing import Any

from .._blocks import BurstReceiverBlock, StreamOutput
from ..design.front_end import Tuning
from ..packet.front_end import tune
from ..packet.gr_ofdm.format import Format
from ..packet.gr_ofdm.models import make_receiver


class ofdm_rx(BurstReceiverBlock):
    """A drop-in for digital.ofdm_rx that follows a channel which changes within a packet.

    Samples in; out go the payloads that pass their CRC, as a tagged stream. The parameters are
    those of digital.ofdm_rx, except that debug_log writes a log line for each packet, not files.

    The keywords are its own. The input has sample_rate (Hz), and is resampled to the transmitter's
    link_rate. The transmitter's 0 Hz lies at offset_hz in it, and with invert its spectrum is
    mirrored. A sample-clock error of up to clock_ppm is measured and taken out of each packet.
    """

    def __init__(
        self,
        fft_len: int = Format.fft_len,
        cp_len: int = Format.cp_len,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Any = Format.occupied_carriers,
        pilot_carriers: Any = Format.pilot_carriers,
        pilot_symbols: Any = Format.pilot_symbols,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Any = None,
        sync_word2: Any = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
        *,
        sample_rate: float | None = None,
        link_rate: float | None = None,
        offset_hz: float = 0.0,
        invert: bool = False,
        clock_ppm: float = 0.0,
    ) -> None:
        keys = {
            "packet_length_tag_key": packet_length_tag_key,
            "packet_num_tag_key": packet_num_tag_key,
            "frame_length_tag_key": frame_length_tag_key,
        }
        for name, key in keys.items():
            if not isinstance(key, str) or (name == "packet_length_tag_key" and not key):
                raise ValueError(f"{name} must be the name of a tag, not {key!r}")
        format = Format(
            fft_len,
            cp_len,
            occupied_carriers,
            pilot_carriers,
            pilot_symbols,
            bps_header,
            bps_payload,
            sync_word1,
            sync_word2,
            scramble_bits,
            clock_ppm,
        )
        if not format.number_bits:
            packet_num_tag_key = ""
        output = StreamOutput(
            packet_length_tag_key, packet_num_tag_key, frame_length_tag_key, format.fft_len
        )
        kernel = make_receiver(format)
        tune(kernel, format, Tuning(sample_rate, link_rate, offset_hz, invert))
        super().__init__("ofdm_rx", kernel, output, bool(debug_log))
