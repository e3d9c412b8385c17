"""The packet receiver's rates and times, under a radio's tags."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from flowgraphs import run_to_end, source, stored, tag, time_of
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive.packet import make_transmitter
from scipy import signal

LINK, HF = dispersive.Link.load("mobile"), dispersive.Link.load("hf")
SPACING = 10_000


def rate(offset, hertz):
    return tag(offset, "rx_rate", float(hertz))


def time(offset, seconds):
    return tag(offset, "rx_time", time_of(seconds))


def metadata(link, tags, offset=0.0, capture=np.asarray, **options):
    """Of three packets, which start at 1000, 11000 and 21000."""
    burst = make_transmitter(link)(b"timed")
    samples = np.tile(np.pad(burst, (1000, SPACING - 1000 - len(burst))), 3)
    samples = samples * np.exp(2j * np.pi * offset * np.arange(len(samples)))
    top, store = gr.top_block(), blocks.message_debug()
    receiver = dispersive.packet_receiver(link, **options)
    top.connect(source(capture(samples).astype("complex64"), tags), receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    run_to_end(top)
    return [facts for facts, _ in stored(store)]


class qa_packet_clock(gr_unittest.TestCase):
    def assert_times(self, found, expected):
        times = [sum(facts.get("rx_time", [-1])) for facts in found]
        np.testing.assert_allclose(times, expected, rtol=0, atol=1e-9)

    def test_a_stale_rate_overrides_neither_the_link_s_nor_a_stated_one(self):
        for link, options in (HF, {}), (LINK, {"sample_rate": 8000}):
            found = metadata(link, [rate(0, 200_000), time(0, 5)], 20 / 8000, **options)
            self.assert_times(found, [5.125, 6.375, 7.625])
            self.assertAlmostEqual(found[0]["carrier_offset_hz"], 20, delta=0.2)

    def test_a_stale_rate_is_logged_once(self):
        script = "from qa_packet_clock import *; metadata(HF, [rate(i, 8e3 + 9 * i) for i in %s])"
        for offsets, lines in ("(0,)", 0), ("(0, 1, 2)", 1):
            command = [sys.executable, "-c", script % offsets]
            ran = subprocess.run(
                command, cwd=Path(__file__).parent, capture_output=True, check=True
            )
            self.assertEqual((ran.stdout + ran.stderr).count(b"rx_rate"), lines)

    def test_later_tags_leave_earlier_packets_alone(self):
        found = metadata(LINK, [time(0, 5), rate(0, 1000), rate(12_000, 2000)], 0.005)
        self.assert_times(found, [6, 16, 21.5])
        np.testing.assert_allclose([f["carrier_offset_hz"] for f in found], [5, 5, 10], rtol=0.02)
        self.assert_times(metadata(LINK, [rate(0, 1000), time(2000, 50)]), [-1, 59, 69])

    def test_positions_times_and_hertz_are_those_of_a_faster_mirrored_input(self):
        def capture(samples):
            fast = signal.resample(samples, 81_920).conj()
            return fast * np.exp(2j * np.pi * 3e5 / 2.048e6 * np.arange(len(fast)))

        options = {"sample_rate": 2.048e6, "link_rate": 75e4, "offset_hz": 3e5, "invert": True}
        # The second tag follows the first packet's start by less than the filter's length.
        tags = [time(0, 5), time(2760, 9), time(57_300, 20)]
        found = metadata(LINK, tags, 4000 / 75e4, capture, **options)
        self.assertEqual([facts["position"] for facts in found], [2731, 30_037, 57_344])
        self.assert_times(found, [5, 9, 20] + np.array([2731, 27_277, 44]) / 2.048e6)
        np.testing.assert_allclose([f["carrier_offset_hz"] for f in found], 4000, atol=30)

    def test_a_rate_that_the_link_contradicts_is_refused(self):
        with self.assertRaisesRegex(ValueError, "link's own 8000 Hz"):
            dispersive.packet_receiver(HF, link_rate=48_000)


if __name__ == "__main__":
    gr_unittest.run(qa_packet_clock)
