import numpy as np
from banded import make_link, part_for, reception
from flowgraphs import run_block
from gnuradio import dispersive, gr_unittest
from support import relative_error

KINDS = ["one-tap", "lmmse", "block-turbo", "sie", "imle"]
OUTPUTS = ["float32", "complex64"]


class qa_detectors(gr_unittest.TestCase):
    def setUp(self):
        self.link = make_link(45, 2, pilots={"kind": "comb", "stagger": 3}, symbols=21)
        _, self.inputs = reception(self.link, 0.1)

    def test_blocks_equal_twins_with_and_without_the_optional_ports(self):
        for kind in KINDS:
            twin = part_for(self.link, kind).twin(self.link.setup)
            for inputs, dtypes in [(self.inputs, OUTPUTS), (self.inputs[:3], OUTPUTS[:1])]:
                with self.subTest(kind=kind, inputs=len(inputs)):
                    results = run_block(
                        dispersive.detector(self.link, kind), *inputs, dtypes=dtypes
                    )
                    for actual, expected in zip(results, twin(*inputs), strict=False):
                        self.assertLess(relative_error(actual, expected.ravel()), 1e-3)

    def test_nan_and_infinity_stay_in_their_symbols(self):
        spoilt = [array.copy() for array in self.inputs]
        for port, array in enumerate(spoilt):
            array[port], array[port + 4] = np.nan, np.inf
        for kind in KINDS:
            with self.subTest(kind=kind):
                clean = part_for(self.link, kind).kernel(self.link.setup)(*self.inputs)
                results = run_block(dispersive.detector(self.link, kind), *spoilt, dtypes=OUTPUTS)
                for actual, expected in zip(results, clean, strict=True):
                    self.assertTrue(np.isfinite(actual).all())
                    np.testing.assert_array_equal(actual.reshape(expected.shape)[8:], expected[8:])


if __name__ == "__main__":
    gr_unittest.run(qa_detectors)
