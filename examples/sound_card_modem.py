#!/usr/bin/env python3
"""A text modem on a sound card: sends each line that you type, and prints those that it hears.

    sound_card_modem.py hf-v2        # to an SSB radio's audio, keyed by its VOX
    sound_card_modem.py underwater   # to a transducer and from a hydrophone

It listens while it sends, and after the end of its input, until Ctrl-C.
"""

import math
import sys
from fractions import Fraction

import click
import pmt
from gnuradio import audio, blocks, dispersive, filter, gr
from gnuradio.dispersive.packet import is_audio

# Samples between two blocks on the way to the card. A packet waits behind that much silence.
SHORT_BUFFER = 4096
REPORTED = {"snr_db": "{:.0f} dB", "speed": "{:+.1f} m/s"}


class Printer(gr.basic_block):
    """Payloads go to stdout as they are, and what was measured to stderr."""

    def __init__(self) -> None:
        super().__init__("printer", None, None)
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.show)

    def show(self, pdu: object) -> None:
        metadata, payload = pmt.to_python(pdu)
        facts = (text.format(metadata[key]) for key, text in REPORTED.items() if key in metadata)
        click.echo(f"[{', '.join(facts)}]", err=True)
        click.echo(bytes(payload), nl=False)


class Modem(gr.top_block):
    def __init__(self, link: dispersive.Link, rate: int, device: str) -> None:
        super().__init__("sound_card_modem")
        if not link.sample_rate or not (link.centre_hz or is_audio(link)):
            raise ValueError("the link must be one for audio, such as hf-v2 or underwater")
        self.receiver = dispersive.packet_receiver(link, sample_rate=rate, real_audio=True)
        self.printer = Printer()
        self.transmitter = dispersive.packet_transmitter(link, length_tag_key="", idle_zeros=True)

        ratio = (rate / Fraction(link.sample_rate)).limit_denominator(1000)
        to_card = [
            self.transmitter,
            filter.rational_resampler_ccf(ratio.numerator, ratio.denominator, fractional_bw=0.45),
            blocks.rotator_cc(2 * math.pi * (link.centre_hz or 0) / rate),
            blocks.complex_to_real(),
        ]
        for block in to_card:
            block.set_max_output_buffer(SHORT_BUFFER)
        self.connect(*to_card, audio.sink(rate, device))
        self.connect(audio.source(rate, device), blocks.float_to_complex(), self.receiver)
        self.msg_connect(self.receiver, "pdus", self.printer, "pdus")

    def send(self, data: bytes) -> None:
        """In as many packets as it needs."""
        longest = self.transmitter.max_length
        for start in range(0, len(data), longest):
            part = list(data[start : start + longest])
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(part), part))
            self.transmitter._post(pmt.intern("pdus"), pdu)

    def stop_sending(self) -> None:
        """Once the packets that wait have left."""
        self.transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


@click.command(help=__doc__)
@click.argument("link")
@click.option("--device", default="", help="The sound card, as in plughw:1,0; else the default.")
@click.option("--sample-rate", type=click.IntRange(1), default=48000, help="The card's, in Hz.")
def main(link: str, device: str, sample_rate: int) -> None:
    try:
        modem = Modem(dispersive.Link.load(link), sample_rate, device)
    except (ValueError, RuntimeError) as error:
        raise click.ClickException(str(error)) from None
    modem.start()
    try:
        for line in sys.stdin.buffer:
            modem.send(line)
        modem.stop_sending()
        modem.wait()
    finally:
        modem.stop()
        modem.wait()


if __name__ == "__main__":
    main()
