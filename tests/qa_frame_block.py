"""The glue that every stream block shares."""

import gc

import numpy as np
from flowgraphs import run_block, run_to_end, sink, source, tag, wait_until
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive import Link, _blocks, _kernels
from gnuradio.dispersive.design.pulses import Pulses
from gnuradio.dispersive.link import chain
from support import gaussian, relative_error


class qa_frame_block(gr_unittest.TestCase):
    def setUp(self):
        self.rng = np.random.default_rng(1)
        self.link = Link(channel={"taps": 5}, carriers=37, symbols=3)

    def test_long_pulses_lose_no_symbol_however_the_stream_is_cut(self):
        pulses = Pulses(16, 20, 0, gaussian(self.rng, 70), gaussian(self.rng, 75)).for_kernels()
        cells = gaussian(self.rng, 500, 16)
        (burst,) = chain.modulate(_kernels.Modulator(pulses), cells)
        expected = chain.on_symbols(_kernels.Demodulator(pulses), 500, burst)
        for most in (20, 333, 100_000):
            modulator = _blocks.FrameBlock("m", _kernels.Modulator(pulses))
            (samples,) = run_block(modulator, cells, max_noutput_items=most)
            np.testing.assert_array_equal(samples, burst)
            demodulator = _blocks.FrameBlock("d", _kernels.Demodulator(pulses))
            (observed,) = run_block(demodulator, samples, max_noutput_items=most)
            np.testing.assert_array_equal(observed, expected.ravel())

    def test_a_partial_last_frame_is_filled_with_zeros(self):
        size = self.link.frame_bytes
        payload = self.rng.integers(1, 256, 2 * size + 1, np.uint8)
        (cells,) = run_block(dispersive.encoder(self.link), payload)
        expected = chain.make_encoder(self.link)(np.pad(payload, (0, size - 1)))
        np.testing.assert_array_equal(cells, expected.ravel())

    def test_a_tag_moves_to_its_symbols_first_sample(self):
        top, modulator = gr.top_block(), dispersive.modulator(self.link)
        collector = sink(modulator)
        top.connect(
            source(gaussian(self.rng, 900, 37), [tag(at, "mark", True) for at in (0, 777)]),
            modulator,
            collector,
        )
        run_to_end(top)
        self.assertEqual([mark.offset for mark in collector.tags()], [0, 777 * 41])

    def test_reference_backend_gives_the_kernels_output(self):
        cells = gaussian(self.rng, 9, 37)
        (fast,) = run_block(dispersive.modulator(self.link), cells)
        (slow,) = run_block(dispersive.modulator(self.link, backend="reference"), cells)
        self.assertLess(relative_error(slow, fast), 1e-5)

    def test_a_twin_that_raises_ends_the_flowgraph_and_says_why(self):
        like = self.link.precoder.modulator(self.link.air)
        block = _blocks.FrameBlock("broken", _kernels.PythonKernel(like, lambda cells: 1 / 0))
        top = gr.top_block()
        top.connect(blocks.null_source(37 * 8), block, blocks.null_sink(8))
        run_to_end(top)
        self.assertIn("ZeroDivisionError", block.error())

    def test_blocks_survive_stop_start_and_the_loss_of_their_handles(self):
        for backend in ("kernel", "reference"):
            link = self.link.replace(snr_db=30)
            payload = self.rng.integers(0, 256, link.frame_bytes, np.uint8)
            top, collector = gr.top_block(), blocks.vector_sink_b()
            receiver = dispersive.turbo_receiver(link, backend=backend)
            # The twin would take seconds over a whole buffer.
            receiver._loop.set_max_noutput_items(4 * link.frame_bytes)
            top.connect(
                source(payload, repeat=True),
                dispersive.transmitter(link, backend),
                receiver,
                collector,
            )
            del receiver
            gc.collect()
            for _ in range(2):
                collector.reset()
                top.start()
                wait_until(lambda c=collector, sent=payload: len(c.data()) >= 2 * len(sent))
                top.stop()
                top.wait()
                # A restart drops the bytes in flight, so frames may begin anywhere in the payload.
                self.assertIn(bytes(payload), bytes(collector.data()))

    def test_bad_parameters_are_named(self):
        for make, name in [
            (lambda: dispersive.modulator("mobile"), "link"),
            (lambda: dispersive.encoder(self.link, backend="fast"), "backend"),
            (lambda: dispersive.turbo_receiver(self.link, threads=0), "threads"),
            (lambda: dispersive.turbo_receiver(self.link, snr_db=float("nan")), "snr_db"),
            (lambda: dispersive.detector(self.link, "block-trubo"), "block-turbo"),
        ]:
            self.assertRaisesRegex(ValueError, name, make)


if __name__ == "__main__":
    gr_unittest.run(qa_frame_block)
