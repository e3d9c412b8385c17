import gc

import numpy as np
import pmt
from flowgraphs import run_block, run_to_end, sink, source
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive.channel.emulator import make_emulator
from support import gaussian

CHANNEL = dispersive.Channel.build(delays=[0, 1.5], powers_db=[0, -3], doppler=0.002)
SENT = gaussian(np.random.default_rng(1), 20_011)


class qa_emulator(gr_unittest.TestCase):
    def test_output_has_the_input_length_however_the_scheduler_cuts(self):
        expected = make_emulator(CHANNEL, 10)(SENT)
        for most in (7, 1000, 10_000_000):
            block = dispersive.channel_emulator(CHANNEL, 10)
            (received,) = run_block(block, SENT, max_noutput_items=most)
            np.testing.assert_array_equal(received, expected)

    def test_antennas_and_taps_larger_than_a_default_buffer(self):
        channel = dispersive.Channel.build(delays=[0, 2047], doppler=0.01)
        options = {"tx_antennas": 2, "rx_antennas": 2, "taps_output": True}
        streams = SENT[:50], SENT[50:100]
        for backend in ("kernel", "reference"):
            block = dispersive.channel_emulator(channel, backend=backend, **options)
            received = run_block(block, *streams, dtypes=["complex64"] * 3)
            expected = make_emulator(channel, **options)(*streams)
            for ours, array in zip(received, expected, strict=True):
                np.testing.assert_allclose(ours, array.ravel(), atol=1e-5)

    def test_unknown_backend_is_named(self):
        with self.assertRaisesRegex(ValueError, "backend"):
            dispersive.channel_emulator(CHANNEL, backend="gpu")

    def test_tag_stays_with_its_sample_and_the_handle_may_be_collected(self):
        channel = dispersive.Channel.build(delays=[0, 1.5], powers_db=[0, -30], spectrum="shift")
        tag = gr.python_to_tag((500, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F))
        top, collector = gr.top_block(), blocks.vector_sink_c()
        impulse = source(np.eye(1, 1000, 500, dtype="complex64")[0], [tag])
        top.connect(impulse, dispersive.channel_emulator(channel), collector)
        gc.collect()
        run_to_end(top)
        peak = np.argmax(np.abs(collector.data()))
        self.assertEqual([t.offset for t in collector.tags()], [peak])
        self.assertEqual(peak, 500 + channel.latency)

    def test_stop_and_start_continue_the_stream_with_new_settings(self):
        block = dispersive.channel_emulator(dispersive.Channel.build("awgn"), 0)
        top, ones, collector = gr.top_block(), source(np.ones(1000, "complex64")), sink(block)
        top.connect(ones, block, collector)
        run_to_end(top)
        top.stop()
        block.set_snr_db(None)
        block.set_doppler(0.01)
        block.set_carrier_offset(0.02)
        ones.rewind()
        run_to_end(top)
        noisy, turning = np.reshape(collector.data(), (2, 1000))
        self.assertAlmostEqual(np.var(noisy), 1, delta=0.1)
        np.testing.assert_allclose(turning, np.exp(2j * np.pi * 0.03 * np.arange(1000)), atol=1e-5)

    def test_follows_a_channel_variable_in_doppler_only(self):
        block = dispersive.channel_emulator(CHANNEL.with_doppler(0))
        block.set_channel(CHANNEL)
        np.testing.assert_array_equal(run_block(block, SENT)[0], make_emulator(CHANNEL)(SENT))
        with self.assertRaisesRegex(ValueError, "only its Doppler"):
            block.set_channel(dispersive.Channel.build(taps=2))


if __name__ == "__main__":
    gr_unittest.run(qa_emulator)
