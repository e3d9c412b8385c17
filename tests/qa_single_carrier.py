"""The single-carrier estimator and equalizers as blocks."""

import numpy as np
from flowgraphs import run_block, run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest
from gnuradio.dispersive import Link
from support import gaussian

LINK = Link(
    channel={"taps": 4, "doppler_spacings": 0.25},
    precoder="single-carrier",
    carriers=100,
    guard_carriers=6,
    symbols=5,
)


def add_receiver(top, samples, detector_kind, backend):
    """Two iterations, wired by hand. Returns the last decoder."""
    plain, windowed = (dispersive.demodulator(LINK, windowed=w) for w in (False, True))
    top.connect(samples, plain)
    top.connect(samples, windowed)
    decoder = None
    for _ in range(2):
        estimator = dispersive.estimator(LINK, "sc-bem", backend=backend)
        detector = dispersive.detector(LINK, detector_kind, backend=backend)
        top.connect(plain, estimator, (detector, 1))
        top.connect((estimator, 1), (detector, 2))
        if decoder:
            mapper = dispersive.soft_mapper(LINK)
            top.connect(decoder, sink(decoder, dtype="uint8"))
            top.connect((decoder, 1), (detector, 3))
            top.connect((decoder, 1), mapper, (estimator, 1))
            top.connect((mapper, 1), (estimator, 2))
        decoder = dispersive.decoder(LINK)
        top.connect(windowed, detector, decoder)
    return decoder


class qa_single_carrier(gr_unittest.TestCase):
    def test_rewired_chain_delivers_the_bytes(self):
        payload = np.random.default_rng(1).integers(256, size=4 * LINK.frame_bytes, dtype="uint8")
        for kind in ("sc-turbo", "sc-iterative"):
            for backend in ("kernel", "reference"):
                top = gr.top_block()
                emulator = dispersive.channel_emulator(LINK.channel, snr_db=20)
                top.connect(
                    source(payload), dispersive.transmitter(LINK, backend=backend), emulator
                )
                decoder = add_receiver(top, emulator, kind, backend)
                received = sink(decoder, dtype="uint8")
                top.connect(decoder, received)
                run_to_end(top)
                self.assertEqual(list(received.data()), list(payload))

    def test_input_that_is_not_finite_harms_no_other_symbol(self):
        rng = np.random.default_rng(1)
        for make, kind in (
            (dispersive.detector, "sc-turbo"),
            (dispersive.detector, "sc-iterative"),
            (dispersive.estimator, "sc-bem"),
        ):
            inputs, dtypes = [gaussian(rng, 10, 100)], ["complex64", "float32"]
            if make is dispersive.detector:
                inputs += [gaussian(rng, 10, 2 * LINK.band_radius + 1, 100), np.ones(10, "float32")]
                dtypes.reverse()
            clean = run_block(make(LINK, kind), *inputs, dtypes=dtypes)
            inputs[0][0, 50], inputs[0][1], inputs[-1][2] = np.inf, 1e38, np.nan
            hurt = run_block(make(LINK, kind), *inputs, dtypes=dtypes)
            for actual, expected in zip(hurt, clean, strict=True):
                self.assertTrue(np.isfinite(actual).all())
                self.assertTrue(
                    np.array_equal(*(a.reshape(10, -1)[3:] for a in (actual, expected)))
                )


if __name__ == "__main__":
    gr_unittest.run(qa_single_carrier)
