"""Blocks under the scheduler's harder moments: full buffers, restarts and kernels that raise."""

import itertools
import subprocess
import sys
from unittest import mock

import numpy as np
from flowgraphs import run_to_end, source, wait_until
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive import Link, _blocks, _kernels

LINK = Link(channel={"taps": 5}, carriers=37, symbols=3, snr_db=30)

RESTARTS = """
import sys, time
from gnuradio import blocks, dispersive, gr
link, top, sink = dispersive.Link(channel={}, carriers=37), gr.top_block(), blocks.null_sink(1)
emulator, receiver = dispersive.channel_emulator(link), dispersive.turbo_receiver(link)
top.connect(blocks.null_source(8), emulator, receiver, sink)
for restart in (lambda: None, lambda: (top.lock(), top.unlock())):
    top.start()
    while not sink.nitems_read(0):
        time.sleep(0.01)
    print("running", flush=True)
    restart()
    top.stop()
    top.wait()
"""


def uneven_block():
    """For each float: that float, and 50,000 copies, which a buffer of the usual size lacks."""
    one, many = (_kernels.Port(f"{n} a frame", "float32", [], n) for n in (1, 50_000))
    kernel = _kernels.PythonKernel([one], [one, many], lambda x: (x, np.repeat(x, many.items)))
    return _blocks.FrameBlock("uneven", kernel)


class qa_scheduler(gr_unittest.TestCase):
    def test_a_slow_reader_of_the_larger_port_loses_nothing_also_after_a_restart(self):
        values = np.arange(20, dtype=np.float32)
        top, block, feed = gr.top_block(), uneven_block(), source(values)
        small, large = blocks.vector_sink_f(), blocks.vector_sink_f()
        slow = blocks.copy(4)
        slow.set_max_noutput_items(500)
        top.connect(feed, block, small)
        top.connect((block, 1), slow, large)
        for _ in range(2):
            run_to_end(top)
            np.testing.assert_array_equal(small.data(), values)
            np.testing.assert_array_equal(large.data(), np.repeat(values, 50_000))
            feed.rewind(), small.reset(), large.reset()

    def test_the_larger_port_s_reader_may_end_first(self):
        top, block = gr.top_block(), uneven_block()
        top.connect(blocks.null_source(4), block, blocks.null_sink(4))
        top.connect((block, 1), blocks.head(4, 10), blocks.null_sink(4))
        run_to_end(top)
        self.assertEqual(block.error(), "")

    def test_a_block_that_waits_for_room_can_be_stopped(self):
        top, block, counter = gr.top_block(), uneven_block(), blocks.null_sink(4)
        top.connect(blocks.null_source(4), block, counter)
        stuck = blocks.add_ff()
        top.connect((block, 1), stuck, blocks.null_sink(4))
        top.connect(
            dispersive.packet_transmitter(Link.load("mobile")), blocks.complex_to_real(), (stuck, 1)
        )
        top.start()
        wait_until(lambda: counter.nitems_read(0) == 2)
        top.stop()
        top.wait()
        self.assertEqual(counter.nitems_read(0), 2)

    def test_a_maximum_buffer_too_small_for_a_frame_is_an_error(self):
        top, block = gr.top_block(), uneven_block()
        block.set_max_output_buffer(4096)
        top.connect(blocks.null_source(4), block, blocks.null_sink(4))
        top.connect((block, 1), blocks.null_sink(4))
        run_to_end(top)
        self.assertIn("100000 items", block.error())

    def test_a_chain_that_begins_at_our_transmitter_realigns_after_unlock(self):
        for name in "ofdm-coded", "mobile-pulsed", "sc-coded", "stbc-estimated":
            link = Link.load(name).replace(snr_db=40)
            # Bytes are lost in flight, so only equal ones can be checked one by one.
            top, collector = gr.top_block(), blocks.vector_sink_b()
            transmitter, receiver = dispersive.transmitter(link), dispersive.turbo_receiver(link)
            emulator = dispersive.channel_emulator(link, 40)
            top.connect(blocks.vector_source_b([0x5A] * 999, True), transmitter)
            for antenna in range(link.antennas[0]):
                top.connect((transmitter, antenna), (emulator, antenna))
            for antenna in range(link.antennas[1]):
                top.connect((emulator, antenna), (receiver, antenna))
            top.connect(receiver, collector)
            top.start()
            for _ in range(3):
                wait_until(lambda c=collector, n=link.frame_bytes: len(c.data()) >= 4 * n)
                top.lock()
                right = np.mean(np.array(collector.data()) == 0x5A)
                collector.reset()
                top.unlock()
                # Misaligned frames would have one byte in 256 right.
                self.assertGreater(right, 0.7, name)
            top.stop()
            top.wait()

    def test_the_log_tells_of_a_restart_within_samples_from_elsewhere(self):
        options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
        result = subprocess.run([sys.executable, "-c", RESTARTS], **options)
        log = result.stdout + result.stderr
        self.assertNotIn("misaligned", log.partition("running")[0])
        # Two demodulators, and two restarts.
        self.assertEqual(log.count("misaligned"), 4, log)

    def test_a_hierarchical_block_tells_of_each_part_that_raises(self):
        known = LINK.replace(estimator="known")
        for make, parts in [
            (lambda: dispersive.transmitter(LINK, "reference"), 2),
            (lambda: dispersive.turbo_receiver(LINK, backend="reference"), 3),
            (lambda: dispersive.turbo_receiver(known, backend="reference"), 3),
            (lambda: dispersive.channel_view(LINK, 1), 1),
        ]:
            for broken in range(parts):
                block = with_broken_part(make, broken)
                self.assertEqual(block.error(), "")
                top, inputs, outputs = (
                    gr.top_block(),
                    block.input_signature(),
                    block.output_signature(),
                )
                for port in range(inputs.max_streams()):
                    top.connect(blocks.null_source(inputs.sizeof_stream_item(port)), (block, port))
                for port in range(outputs.max_streams()):
                    top.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
                run_to_end(top, timeout=20)
                self.assertIn("ZeroDivisionError", block.error())


def with_broken_part(make, index):
    """make(), with a kernel that raises in the frame block that is built at that index."""
    build, count = _blocks.FrameBlock.__init__, itertools.count()

    def build_broken(self, name, kernel):
        if next(count) == index:
            kernel = _kernels.PythonKernel(kernel, lambda *_: 1 / 0)
        build(self, name, kernel)

    with mock.patch.object(_blocks.FrameBlock, "__init__", build_broken):
        return make()


if __name__ == "__main__":
    gr_unittest.run(qa_scheduler)
