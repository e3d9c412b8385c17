import numpy as np
from flowgraphs import over_the_air, run_block, run_to_end, sink, source
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive import Link
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.sim.burst import Sender
from support import gaussian, relative_error

SMALL = {"channel": {"taps": 4, "doppler_spacings": 0.2}, "carriers": 64, "symbols": 6}


def received_bytes(link, streams, **options):
    return run_block(dispersive.turbo_receiver(link, **options), *streams, dtypes=["uint8"])[0]


class qa_antennas(gr_unittest.TestCase):
    def setUp(self):
        self.link = Link(**SMALL, rx_antennas=2, snr_db=20)
        self.burst = Sender(self.link)(10, np.random.default_rng(2))

    def test_bytes_cross_the_emulator_with_the_links_antennas(self):
        for link, backend in [
            (self.link, "kernel"),
            (self.link, "reference"),
            (self.link.replace(rx_antennas=4, precoder="single-carrier"), "kernel"),
            (self.link.replace(precoder="single-carrier"), "reference"),
            (self.link.replace(rx_antennas=3, estimator="known"), "kernel"),
            (self.link.replace(estimator="known"), "reference"),
            (Link.load("stbc", rx_antennas=2, snr_db=20), "kernel"),
        ]:
            with self.subTest(antennas=link.antennas, precoder=link.precoder, backend=backend):
                payload = np.random.default_rng(1).integers(0, 256, 3 * link.frame_bytes, np.uint8)
                received = over_the_air(link, payload, threads=2, backend=backend)
                self.assertEqual(received, payload.tolist())

    def test_each_antenna_may_have_its_own_snr(self):
        good, bad = self.burst.received
        streams = good, bad + 10 * gaussian(np.random.default_rng(3), len(bad))
        told = received_bytes(self.link, streams, snr_db=[20, -20])
        np.testing.assert_array_equal(told, self.burst.payload)
        self.assertGreater(np.mean(received_bytes(self.link, streams) != told), 0.5)

    def test_a_tone_on_both_antennas_is_harmless_once_the_receiver_knows_of_it(self):
        link, carrier = self.link, 20
        n = np.arange(len(self.burst.received[0]))
        tone = (4 * np.exp(2j * np.pi * (carrier - 32) * n / 64)).astype("complex64")
        streams = [samples + tone for samples in self.burst.received]
        extra = np.zeros((60, 2, 64), "float32")
        # The window spreads the tone over the band.
        extra[..., carrier - link.band_radius : carrier + link.band_radius + 1] = 16 * 64
        told = received_bytes(link, [*streams, extra], carrier_noise=True)
        np.testing.assert_array_equal(told, self.burst.payload)
        self.assertGreater(np.mean(received_bytes(link, streams) != told), 0.2)

    def test_a_chain_of_blocks_with_carrier_noise_equals_the_kernels(self):
        link, setup = self.link, self.link.setup
        extra = np.random.default_rng(4).random((60, 2, 64), "float32") ** 8
        windowed, plain = (
            chain.on_symbols(link.precoder.demodulator(setup, window), 60, *self.burst.received)
            for window in (True, False)
        )
        kernel = link.estimator_part.kernel(setup)
        kernel.set_noise([0.01, 0.1])
        channel, noise, _ = kernel(plain, None, None, extra)
        expected, _ = link.detector_part.kernel(setup)(windowed, channel, noise, None, extra)

        top, detector = gr.top_block(), dispersive.detector(link)
        estimator, mapper = (
            dispersive.estimator(link, snr_db=(20, 10)),
            dispersive.soft_mapper(link),
        )
        for block, window in [(detector, True), (estimator, False)]:
            demodulator = dispersive.demodulator(link, window)
            for port, samples in enumerate(self.burst.received):
                top.connect(source(samples), (demodulator, port))
            top.connect(demodulator, block)
        no_prior = blocks.null_source(detector.input_signature().sizeof_stream_item(3))
        top.connect(no_prior, mapper)
        for port in range(2):
            top.connect((mapper, port), (estimator, 1 + port))
            top.connect((estimator, port), (detector, 1 + port))
        top.connect(no_prior, (detector, 3))
        top.connect(source(extra), (estimator, 3))
        top.connect(source(extra), (detector, 4))
        collector = sink(detector, 0, "float32")
        top.connect(detector, collector)
        run_to_end(top)
        self.assertLess(relative_error(collector.data(), expected.ravel()), 1e-3)

    def test_refusals_name_the_cause(self):
        link, one = self.link, self.link.replace(rx_antennas=1)
        for make, message in [
            (lambda: dispersive.detector(link, "imle"), "'imle' takes one receive antenna"),
            (lambda: dispersive.estimator(link, snr_db=[1, 2, 3]), "link's 2 receive antennas"),
            (lambda: dispersive.known_channel(link, snr_db=[1, "x"]), "snr_db must be"),
            (
                lambda: dispersive.turbo_receiver(Link.load("stbc", rx_antennas=2), [1, 2]),
                "the same on all antennas",
            ),
            (
                lambda: dispersive.turbo_receiver(one.replace(detector="sie"), carrier_noise=True),
                "carrier_noise needs the detector 'block-turbo'.*not 'sie'",
            ),
        ]:
            with self.subTest(message), self.assertRaisesRegex(ValueError, message):
                make()


if __name__ == "__main__":
    gr_unittest.run(qa_antennas)
