import numpy as np
from flowgraphs import over_the_air, run_block, run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest
from gnuradio.dispersive import Link
from gnuradio.dispersive.blocks import pictures as views
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.sim.burst import Sender
from support import relative_error

FAST = {"taps": 4, "doppler_spacings": 0.3}


def burst_of(link, frames):
    return Sender(link)(frames, np.random.default_rng(7))


class qa_turbo_receiver(gr_unittest.TestCase):
    def test_a_file_arrives_whole_through_fast_fading(self):
        payload = np.random.default_rng(1).integers(0, 256, 30_000, np.uint8)
        for settings in [
            {},
            {"estimator": "known", "waveform": "zp-ofdm"},
            {"carriers": 2048, "symbols": 40, "guard_carriers": 100, "decoder": "max-log"},
            {"carriers": 75, "dc_null": True, "constellation": "16qam", "code": [171, 133]},
            {"constellation": "16qam", "code": {"kind": "ldpc", "rate": "2/3"}},
            {"channel": {"delays": [0, 1.4, 3.7], "doppler_spacings": 0.2}},
        ]:
            with self.subTest(**settings):
                link = Link(**{"channel": FAST, "snr_db": 30} | settings)
                received = over_the_air(link, payload)
                self.assertEqual(received[: len(payload)], payload.tolist())
                self.assertEqual(
                    len(received), -(-len(payload) // link.frame_bytes) * link.frame_bytes
                )

    def test_threads_and_cuts_do_not_change_a_noisy_result(self):
        for code in ("7,5", "ldpc"):
            self.check_threads_and_cuts(
                Link(channel=FAST, carriers=64, symbols=7, snr_db=4, code=code)
            )

    def check_threads_and_cuts(self, link):
        burst = burst_of(link, 200)
        results = [
            run_block(
                dispersive.turbo_receiver(link, threads=threads),
                *burst.received,
                dtypes=["uint8"],
                max_noutput_items=most,
            )[0].tolist()
            for threads, most in [(1, 10**7), (3, 10**7), (1, 100)]
        ]
        self.assertNotEqual(results[0], burst.payload.tolist())
        self.assertEqual(results[1:], results[:1] * 2)

    def both_backends(self, **settings):
        link = Link(channel=FAST, carriers=48, symbols=5, snr_db=10, **settings)
        burst = burst_of(link, 2)
        streams = [*burst.received, burst.taps] if "estimator" in settings else burst.received
        for backend in ("kernel", "reference"):
            receiver = dispersive.turbo_receiver(link, monitor=True, backend=backend)
            yield run_block(receiver, *streams, dtypes=["uint8"] + ["complex64"] * 4)

    def test_every_iteration_equals_the_twins_on_a_known_channel(self):
        for code in ("7,5", "none"):
            fast, slow = self.both_backends(code=code, estimator="known")
            self.assertEqual(fast[0].tolist(), slow[0].tolist())
            for ours, twins in zip(fast[1:], slow[1:], strict=True):
                self.assertLess(relative_error(ours, twins), 2e-3)

    def test_the_last_channel_estimate_is_the_twins(self):
        # The kernel's estimator stops iterating once it is within a fraction of its own error.
        for code in ("7,5", "none"):
            fast, slow = self.both_backends(code=code)
            self.assertLess(relative_error(fast[1], slow[1]), 0.03)

    def test_separate_blocks_make_the_first_iteration(self):
        for code in ("7,5", "ldpc"):
            self.check_separate_blocks(
                Link(channel=FAST, carriers=64, symbols=7, snr_db=5, iterations=1, code=code)
            )

    def check_separate_blocks(self, link):
        (samples,) = burst_of(link, 20).received
        top, start = gr.top_block(), source(samples)
        estimator, detector = dispersive.estimator(link), dispersive.detector(link)
        decoder = dispersive.decoder(link)
        collector = sink(decoder, 0, "uint8")
        top.connect(start, dispersive.demodulator(link), detector, decoder, collector)
        top.connect(start, dispersive.demodulator(link, windowed=False), estimator, (detector, 1))
        top.connect((estimator, 1), (detector, 2))
        run_to_end(top)
        (whole,) = run_block(dispersive.turbo_receiver(link), samples, dtypes=["uint8"])
        self.assertEqual(collector.data(), whole.tolist())

    def test_broken_samples_cost_only_their_frame(self):
        link = Link(channel=FAST, carriers=64, symbols=8, snr_db=35)
        burst = burst_of(link, 9)
        frames = burst.received[0].reshape(9, -1).copy()
        frames[1], frames[4, ::3], frames[7] = np.nan, np.inf, 3e38
        (received,) = run_block(dispersive.turbo_receiver(link), frames.ravel(), dtypes=["uint8"])
        wrong = (received != burst.payload).reshape(9, -1).any(axis=1)
        self.assertLessEqual(set(np.flatnonzero(wrong)), {1, 4, 7})

    def test_the_ldpc_decoder_takes_nan_as_an_erasure(self):
        link = Link(channel=FAST, carriers=64, symbols=8, code="ldpc")
        payload = np.random.default_rng(1).integers(1, 256, 3 * link.frame_bytes, np.uint8)
        (cells,) = run_block(dispersive.encoder(link), payload, dtypes=["complex64"])
        cells = cells.reshape(-1, 64)
        llr = chain.make_soft_demapper(link)(cells, np.full(cells.shape, 0.3)).reshape(3, -1)
        llr[0, ::7], llr[1], llr[2] = np.nan, np.nan, np.copysign(np.inf, llr[2])
        received, extrinsic = run_block(
            dispersive.decoder(link), llr.reshape(-1, 128), dtypes=["uint8", "float32"]
        )
        right = (received == payload).reshape(3, -1).all(axis=1)
        self.assertEqual(right.tolist(), [True, False, True])
        self.assertEqual(abs(extrinsic).reshape(3, -1).max(axis=1).tolist(), [60, 0, 60])

    def test_view_shows_a_path_at_its_delay_and_doppler(self):
        path = {"delay": 5, "doppler": 0.2 / 256, "spectrum": "shift"}
        link = Link(channel=dispersive.Channel([path, {"delay": 9, "power": 1e-6}]), radius=2)
        band, _ = chain.on_symbols(
            link.precoder.known_channel(link.setup), 128, burst_of(link, 4).taps
        )
        view = dispersive.channel_view(link, every=2)
        pictures, matrices = run_block(view, band, dtypes=["float32"] * 2)
        doppler, delay = np.unravel_index(pictures.reshape(2, 64, 64)[1, ::-1].argmax(), (64, 64))
        axes = views.DelayDoppler(link)
        self.assertAlmostEqual(axes.delays[delay], 5, delta=0.1)
        self.assertAlmostEqual(axes.dopplers[doppler] * 256, 0.2, delta=0.01)
        rows, columns = np.nonzero(matrices.reshape(2, 64, 64)[0, ::-1] > -40)
        self.assertEqual(set(rows - columns), {-2, -1, 0, 1, 2})


if __name__ == "__main__":
    gr_unittest.run(qa_turbo_receiver)
