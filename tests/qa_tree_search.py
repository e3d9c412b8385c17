"""The Wiener estimator and the tree search as blocks."""

import os
import tempfile

import numpy as np
from flowgraphs import run_block, run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest
from gnuradio.dispersive import Link
from gnuradio.dispersive.sim.burst import Sender
from support import gaussian


class qa_tree_search(gr_unittest.TestCase):
    def test_rewired_chain_delivers_the_bytes_on_both_backends(self):
        link = Link.load("tree-search-wiener", code=[7, 5], symbols=6, snr_db=25)
        burst = Sender(link)(3, np.random.default_rng(1))
        for backend in ("kernel", "reference"):
            top = gr.top_block()
            demodulator = dispersive.demodulator(link)
            estimator = dispersive.estimator(link, backend=backend)
            detector = dispersive.detector(link, "tree-search", search="m", backend=backend)
            decoder = dispersive.decoder(link)
            received = sink(decoder, dtype="uint8")
            top.connect(source(burst.received[0]), demodulator, detector, decoder, received)
            top.connect(demodulator, estimator, (detector, 1))
            top.connect((estimator, 1), (detector, 2))
            run_to_end(top)
            self.assertEqual(list(received.data()), list(burst.payload))
            self.assertEqual(detector.counters()["symbols"], 9)

    def test_input_that_is_not_finite_harms_no_other_symbol(self):
        link, rng = Link.load("tree-search"), np.random.default_rng(1)
        y, band, noise = gaussian(rng, 8, 64), gaussian(rng, 8, 7, 64), np.ones(8, "float32")
        part = link.detector_part.replace(search="sphere", work_limit=200)
        expected, _ = part.kernel(link.setup)(y, band, noise)
        y[0, 3], band[1, 2, 5], band[2], noise[3] = np.nan, np.inf, np.nan, np.nan
        block = dispersive.detector(link, search="sphere", work_limit=200)
        (llr,) = run_block(block, y, band, noise, dtypes=["float32"])
        self.assertTrue(np.isfinite(llr).all())
        self.assertTrue(np.array_equal(llr.reshape(8, 2, 64)[4:], expected[4:]))

    def test_work_limit_is_logged_but_not_for_every_call(self):
        link, rng = Link.load("tree-search"), np.random.default_rng(1)
        inputs = gaussian(rng, 40, 64), gaussian(rng, 40, 7, 64), np.ones(40, "float32")
        block = dispersive.detector(link, search="sphere", work_limit=10)
        with tempfile.TemporaryFile() as log:
            saved = {stream: os.dup(stream) for stream in (1, 2)}
            try:
                for stream in saved:
                    os.dup2(log.fileno(), stream)
                run_block(block, *inputs, dtypes=["float32"], max_noutput_items=1)
            finally:
                for stream, copy in saved.items():
                    os.dup2(copy, stream)
                    os.close(copy)
            log.seek(0)
            self.assertIn(log.read().count(b"reached its work limit"), (1, 2))
        self.assertEqual(block.counters()["work_limit_hits"], 40)


if __name__ == "__main__":
    gr_unittest.run(qa_tree_search)
