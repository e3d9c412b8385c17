import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import run_block
from gnuradio import dispersive
from gnuradio.dispersive import Link, arrays

PAYLOAD = np.random.default_rng(0).bytes(3000)


@pytest.mark.parametrize("name", ["mobile", "mobile-pulsed", "mobile-sc", "stbc-estimated"])
def test_a_payload_comes_back_with_the_last_frame_filled(name, recwarn):
    link = Link.load(name)
    received = arrays.receive(link, arrays.fade(link, arrays.transmit(link, PAYLOAD), 25), 25)
    assert received == PAYLOAD + bytes(-len(PAYLOAD) % link.frame_bytes)
    assert not recwarn


def test_arrays_and_blocks_agree_even_in_their_errors():
    link = Link.load("ofdm-coded")
    sent = arrays.transmit(link, PAYLOAD)
    faded = arrays.fade(link.channel, sent, 3, seed=4)
    payload = np.frombuffer(PAYLOAD, np.uint8)
    assert (run_block(dispersive.transmitter(link), payload)[0] == sent).all()
    assert (run_block(dispersive.channel_emulator(link, 3, seed=4), sent)[0] == faded).all()
    (decoded,) = run_block(dispersive.turbo_receiver(link, 3), faded, dtypes=["uint8"])
    assert bytes(decoded) == arrays.receive(link, faded, 3) != arrays.receive(link, faded, 30)


def test_the_known_channel_takes_the_taps():
    link = Link.load("ofdm-coded", estimator="known", snr_db=25)
    faded, taps = arrays.fade(link, arrays.transmit(link, PAYLOAD), 25, taps_output=True)
    assert arrays.receive(link, faded, taps=taps).startswith(PAYLOAD)
    with pytest.raises(ValueError, match="taps must be given"):
        arrays.receive(link, faded)


def test_bad_input_is_named():
    link = Link.load("mobile")
    sent = arrays.transmit(link, PAYLOAD)
    with pytest.warns(UserWarning, match="no whole frame"):
        assert arrays.receive(link, sent[:-1000]) == PAYLOAD[: link.frame_bytes]
    for call, message in [
        (lambda: arrays.transmit(link, "text"), "payload must be bytes"),
        (lambda: arrays.transmit("mobile", b"x"), "link must be"),
        (lambda: arrays.fade(link, sent * np.nan), "NaN"),
        (lambda: arrays.receive(link, [sent, sent]), "receive antennas"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_modules_are_attributes_and_need_no_gnu_radio():
    program = """
import sys
from gnuradio import dispersive
link = dispersive.Link.load("mobile")
dispersive.sim.simulate, dispersive.packet.Receiver
samples = dispersive.arrays.fade(link, dispersive.arrays.transmit(link, b"x"))
assert dispersive.arrays.receive(link, samples)[:1] == b"x" and "gnuradio.gr" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
