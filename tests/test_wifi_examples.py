"""The 802.11 examples, with a file in the radio's place."""

import numpy as np
from flowgraphs import EXAMPLES, compile_grc, run_offscreen
from test_radio_examples import RECEIVED, run, with_file_for_radio
from wifi_air import heard, sent

# Prints the two percentages that the loopback shows, once it shows any.
RUN_LOOPBACK = """
import time
from PyQt5 import Qt
from gnuradio import blocks
from wifi_loopback import wifi_loopback

application, top = Qt.QApplication([]), wifi_loopback()
readings = [blocks.probe_signal_f(), blocks.probe_signal_f()]
for port, probe in enumerate(readings):
    top.connect((top.meter, port), probe)
top.frames.set_period(5)
top.start()
deadline = time.monotonic() + 100
while top.meter.nitems_read(0) < 400_000 and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
print(*(probe.level() for probe in readings))
"""


def test_the_loopback_shows_that_only_the_tracker_delivers(tmp_path):
    compile_grc([EXAMPLES / "wifi_loopback.grc"], tmp_path)
    tracked, preamble = map(float, run_offscreen(tmp_path, RUN_LOOPBACK).split()[-2:])
    assert tracked > 90
    assert preamble < 20


def test_the_usrp_receiver_prints_frames(tmp_path):
    compile_grc([with_file_for_radio("wifi_usrp_receive", tmp_path)], tmp_path)
    air = heard(sent([b"Hello, world"] * 3, "qpsk-1/2"), 20, 0.5)
    air.astype(np.complex64).tofile(tmp_path / "wifi_air.cf32")
    assert RECEIVED in run(tmp_path, "wifi_usrp_receive")
