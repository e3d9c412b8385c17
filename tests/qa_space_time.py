import numpy as np
from flowgraphs import over_the_air, run_block, run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest
from gnuradio.dispersive import Link
from gnuradio.dispersive.sim.burst import Sender


class qa_space_time(gr_unittest.TestCase):
    def test_a_file_arrives_whole(self):
        payload = np.random.default_rng(1).integers(0, 256, 5000, np.uint8)
        between_samples = {"delays": [0, 1.4], "doppler": 0.0005}
        for changes in [
            {},
            {"precoder": {"kind": "space-time", "tx_antennas": 3, "rx_antennas": 2}},
            {"precoder.doppler_bins": 1, "precoder.doppler_guard": 0, "estimator": "known"},
            {"precoder.scheme": "phase-sweeping", "constellation": "16qam"},
            {"detector": "stbc-fft", "channel.doppler": 0.0002},
            {"precoder": "space-time", "channel": between_samples, "symbols": 4},
        ]:
            with self.subTest(**changes):
                received = over_the_air(Link.load("stbc-estimated", **changes), payload)
                self.assertEqual(received[: len(payload)], payload.tolist())

    def test_separate_blocks_decode_on_both_backends(self):
        changes = {"precoder.doppler_bins": 4, "precoder.subblock_cells": 8, "symbols": 4}
        link = Link.load("stbc-estimated", **changes)
        burst = Sender(link)(3, np.random.default_rng(2))
        for backend in ("kernel", "reference"):
            top, demodulator = gr.top_block(), dispersive.demodulator(link, backend=backend)
            estimator = dispersive.estimator(link, backend=backend)
            detector, decoder = dispersive.detector(link, backend=backend), dispersive.decoder(link)
            collector = sink(decoder, 0, "uint8")
            top.connect(source(*burst.received), demodulator, detector, decoder, collector)
            top.connect(demodulator, estimator, (detector, 1))
            top.connect((estimator, 1), (detector, 2))
            run_to_end(top)
            self.assertEqual(collector.data(), burst.payload.tolist())

    def test_broken_samples_cost_only_their_frame(self):
        link = Link.load("stbc-estimated", symbols=2)
        burst = Sender(link)(6, np.random.default_rng(3))
        frames = burst.received[0].reshape(6, -1).copy()
        frames[1], frames[2, ::3], frames[4] = np.nan, np.inf, 3e38
        (received,) = run_block(dispersive.turbo_receiver(link), frames.ravel(), dtypes=["uint8"])
        wrong = (received != burst.payload).reshape(6, -1).any(axis=1)
        self.assertLessEqual(set(np.flatnonzero(wrong)), {1, 2, 4})


if __name__ == "__main__":
    gr_unittest.run(qa_space_time)
