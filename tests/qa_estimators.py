import numpy as np
from flowgraphs import run_block
from gnuradio import dispersive, gr_unittest
from gnuradio.dispersive import Link
from support import relative_error
from test_estimators import FADING, erased, error_power, observe

OUTPUTS = ["complex64", "float32", "float32"]


class qa_estimators(gr_unittest.TestCase):
    def setUp(self):
        self.link = Link(channel=FADING, carriers=48, symbols=11)
        cells, self.plain, self.truth = observe(self.link, 6)
        self.known = erased(self.link, cells, 0.1)

    def estimate(self, block, *arrays, **options):
        band, noise, error = run_block(block, *arrays, dtypes=OUTPUTS, **options)
        return band.reshape(self.truth.shape), noise, error

    def test_soft_symbols_improve_the_estimate_on_both_backends(self):
        for kind in ("kl", "bem"):
            for backend in ("kernel", "reference"):
                with self.subTest(kind=kind, backend=backend):
                    first, second = (
                        self.estimate(
                            dispersive.estimator(self.link, kind, backend=backend), *arrays
                        )[0]
                        for arrays in [(self.plain,), (self.plain, *self.known)]
                    )
                    from_pilots = error_power(self.link, first, self.truth)
                    self.assertLess(from_pilots, 0.1)
                    self.assertLess(error_power(self.link, second, self.truth), from_pilots / 4)

    def test_the_scheduler_does_not_change_the_result(self):
        whole, cut = (
            self.estimate(
                dispersive.estimator(self.link), self.plain, *self.known, max_noutput_items=most
            )[0]
            for most in (10**6, 11)
        )
        self.assertEqual(relative_error(cut, whole), 0)

    def test_the_assumed_snr_can_be_changed(self):
        block = dispersive.estimator(self.link)
        block.set_snr_db(0)
        _, noise, error = self.estimate(block, self.plain)
        np.testing.assert_allclose(noise - error, 1, rtol=1e-5)

    def test_values_that_are_not_finite_do_not_get_through(self):
        mean, variance = self.known
        self.plain[3], mean[14], variance[25] = np.nan, np.inf, np.nan
        for kind in ("kl", "bem"):
            block = dispersive.estimator(self.link, kind)
            outputs = self.estimate(block, self.plain, mean, variance)
            self.assertTrue(all(np.isfinite(output).all() for output in outputs))
            self.assertLess(error_power(self.link, outputs[0][33:], self.truth[33:]), 0.02)


if __name__ == "__main__":
    gr_unittest.run(qa_estimators)
