"""The LDPC code by itself, on BPSK in white noise."""

import functools
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import Link, _kernels
from gnuradio.dispersive.design.ldpc_graphs import base_graph
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.parts.codes.ldpc import Ldpc
from gnuradio.dispersive.reference import ldpc

CODEWORDS = Path(
    os.environ.get("LDPC_CODEWORDS", Path(__file__).parents[2] / "shared/ldpc/codewords.npz")
)
RATES = ["1/20", "1/5", "1/4", "1/3", "1/2", "2/3", "3/4", "5/6", "8/9"]


def plain_link(bits, **settings):
    layout = {"carriers": bits, "symbols": 1, "constellation": "bpsk", "pilots": "none"}
    return Link(channel={"taps": 1}, code=Ldpc(**settings), **layout)


class Frames:
    """Random frames of some number of bits, and the kernels for them."""

    def __init__(self, bits, count, **settings):
        self.part, self.rng = Ldpc(**settings), np.random.default_rng(bits)
        cells = np.ones((1, bits), bool), np.zeros((1, bits), "complex64")
        grid = _kernels.Grid(*cells, np.array([1, -1], "complex64"), 1)
        self.payload = self.rng.integers(0, 256, (count, self.part.payload_bytes(bits)), np.uint8)
        self.signs = _kernels.Encoder(grid, self.part.kernel())(self.payload.ravel()).real
        self.noise = self.rng.normal(size=self.signs.shape)
        self.decoder = _kernels.Decoder(grid, self.part.kernel())

    def llr(self, eb_n0_db):
        mean = 4 * float(Fraction(self.part.rate)) * 10 ** (eb_n0_db / 10)
        return mean * self.signs + np.sqrt(2 * mean) * self.noise

    def decode(self, llr):
        payload, extrinsic = self.decoder(llr[:, None])
        return payload.reshape(self.payload.shape), extrinsic[:, 0]

    def loss(self, llr):
        return (self.decode(llr)[0] != self.payload).any(axis=1).mean()


@pytest.mark.sanitize
@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_size_gives_codewords(graph):
    kernel, rng = _kernels.LdpcGraph(base_graph(graph)), np.random.default_rng(1)
    assert len(ldpc.LIFTING_SETS) == 51
    for lifting in ldpc.LIFTING_SETS:
        information = rng.integers(0, 2, ldpc.INFORMATION_COLUMNS[graph] * lifting)
        word = np.array(kernel.codeword(information))
        assert (word[: len(information)] == information).all()
        assert not any((word[bits].sum(axis=0) % 2).any() for bits in ldpc.checks(graph, lifting))
        assert (word == ldpc.codeword(graph, information)).all()


@pytest.mark.skipif(
    not CODEWORDS.exists(),
    reason="srsRAN's codewords are not ours to ship; name a file of them in LDPC_CODEWORDS",
)
def test_codewords_are_those_of_another_implementation():
    words = dict(np.load(CODEWORDS))
    assert {name[:3] for name in words} == {"bg1", "bg2"}
    for name, word in words.items():
        graph, lifting = int(name[2]), int(name[5:])
        information = word[: ldpc.INFORMATION_COLUMNS[graph] * lifting]
        assert _kernels.LdpcGraph(base_graph(graph)).codeword(information) == word.tolist()


@pytest.mark.parametrize("rate", RATES)
def test_payload_follows_the_rate(rate):
    kernel, sizes = Ldpc().replace(rate=rate).kernel(), [*range(10, 400), 8449, 6 << 22]
    assert [kernel.payload_bytes(bits) for bits in range(10)] == [0] * 10
    assert [kernel.payload_bytes(bits) for bits in sizes] == [
        Fraction(rate) * bits // 8 for bits in sizes
    ]


@pytest.mark.sanitize
@pytest.mark.parametrize("rate", RATES)
def test_every_small_frame_is_decoded_without_noise(rate):
    for size in range(1, 100):
        frames = Frames(max(-(-8 * size // Fraction(rate)), 10), 8, rate=rate)
        assert frames.loss(8 * frames.signs) == 0, size


@pytest.mark.parametrize(
    ("rate", "bits", "expected"),
    [
        ("1/2", 48, [(2, 4, 24, 48)]),
        ("1/2", 400, [(2, 26, 200, 400)]),
        ("1/2", 1200, [(2, 72, 600, 1200)]),
        ("3/4", 406, [(2, 40, 304, 406)]),
        ("3/4", 416, [(1, 15, 312, 416)]),
        ("2/3", 5760, [(2, 384, 3840, 5760)]),
        ("2/3", 5772, [(1, 176, 3848, 5772)]),
        ("1/2", 16896, [(1, 384, 8448, 16896)]),
        ("1/2", 16913, [(1, 208, 4224, 8456), (1, 208, 4232, 8457)]),
        ("1/4", 16001, [(2, 208, 2000, 8000), (2, 208, 2000, 8001)]),
    ],
)
def test_frames_are_cut_as_the_manual_says(rate, bits, expected):
    words = ldpc.segments(Fraction(rate), bits)
    assert [(w.graph, w.rows[0].shape[1], w.size, len(w.places)) for w in words] == expected
    frames, link = Frames(bits, 1, rate=rate), plain_link(bits, rate=rate)
    assert (chain.make_encoder(link, "reference")(frames.payload[0]).real == frames.signs).all()


@pytest.mark.parametrize(
    ("rate", "bits", "eb_n0_db"),
    [("1/20", 2000, 5), ("1/5", 999, 4), ("1/2", 80, 7), ("3/4", 1400, 4), ("8/9", 19999, 4.5)],
)
def test_kernel_and_twin_decode_alike_above_the_threshold(simd_target, rate, bits, eb_n0_db):
    frames, link = Frames(bits, 2, rate=rate), plain_link(bits, rate=rate)
    llr = frames.llr(eb_n0_db)
    assert (llr * frames.signs < 0).any()
    for payload, extrinsic in (
        frames.decode(llr),
        chain.make_decoder(link, "reference")(llr[:, None]),
    ):
        assert (payload.ravel() == frames.payload.ravel()).all()
        assert (extrinsic.reshape(llr.shape) == 60 * frames.signs).all()


@functools.cache
def failing_frames(rate, bits, eb_n0_db):
    """With the twin's extrinsic LLRs. What they tell differs tenfold from frame to frame."""
    frames = Frames(bits, 10, rate=rate)
    llr, twin = frames.llr(eb_n0_db), chain.make_decoder(plain_link(bits, rate=rate), "reference")
    return frames, llr, twin(llr[:, None])[1][:, 0]


@pytest.mark.parametrize(
    ("rate", "bits", "eb_n0_db"), [("1/8", 9000, -1), ("1/2", 6000, 0), ("5/6", 11000, 2)]
)
def test_extrinsic_llrs_of_a_failing_frame_are_honest(simd_target, rate, bits, eb_n0_db):
    frames, llr, twins = failing_frames(rate, bits, eb_n0_db)
    ours = frames.decode(llr)[1]
    assert np.corrcoef(ours.ravel(), twins.ravel())[0, 1] > 0.75

    def information(extrinsic):
        return 1 - np.logaddexp2(0, -extrinsic * frames.signs / np.log(2)).mean()

    # LLRs that are too sure have a negative measure, even where their signs are mostly right.
    assert information(ours) > 0.6 * information(twins) > 0


@pytest.mark.parametrize(
    ("rate", "bits", "eb_n0_db"),
    [("1/5", 3000, -0.3), ("1/2", 320, 1.2), ("1/2", 2000, 0.9), ("8/9", 2250, 3.5)],
)
def test_a_quarter_of_a_decibel_makes_up_for_sum_product(rate, bits, eb_n0_db):
    frames = Frames(bits, 60, rate=rate, iterations=20)
    twin = chain.make_decoder(plain_link(bits, rate=rate, iterations=20), "reference")
    theirs = twin(frames.llr(eb_n0_db)[:, None])[0].reshape(frames.payload.shape)
    loss = (theirs != frames.payload).any(axis=1).mean()
    assert 0.1 < loss < 0.9
    assert frames.loss(frames.llr(eb_n0_db + 0.25)) < loss


@pytest.mark.parametrize("rate", ["1/5", "1/2", "5/6"])
def test_llrs_that_saturate_leave_no_floor(rate):
    """Fading gives LLRs of every size, and a poor channel estimate a few sure ones that lie."""
    frames = Frames(6000, 200, rate=rate)
    mean = 80 * frames.rng.exponential(size=frames.signs.shape)
    llr = mean * frames.signs + np.sqrt(2 * mean) * frames.noise
    llr[frames.rng.random(llr.shape) < 1e-3] *= -1
    assert frames.loss(llr) == 0


@pytest.mark.parametrize("value", [0, 1e-30, 3e38])
def test_senseless_llrs_give_finite_ones(simd_target, value):
    frames = Frames(3000, 2, rate="1/8")
    _, extrinsic = frames.decode(value * frames.rng.choice([-1.0, 1.0], frames.signs.shape))
    assert (abs(extrinsic) <= 60 * (value > 1)).all()


def test_the_bits_go_out_in_the_codes_own_order():
    part, payload = Ldpc(rate="2/3"), np.random.default_rng(1).integers(0, 256, 1500, np.uint8)
    llr = 4 - 8.0 * part.twin(18000).encode(payload)
    assert (_kernels.BareDecoder(part.kernel(), 18000)(llr[None]) == payload).all()


@pytest.mark.parametrize("rate", ["6/8", " 3 / 4", 0.75, Fraction(3, 4)])
def test_a_rate_is_kept_in_lowest_terms(rate):
    assert Ldpc(rate=rate).rate == "3/4"


@pytest.mark.parametrize("rate", ["1/0", "9/10", "1/21", "half", 1, 0.66666, np.nan, None, "-1/2"])
def test_a_bad_rate_is_named(rate):
    with pytest.raises(ValueError, match="rate must be a fraction from 1/20 to 8/9"):
        Ldpc(rate=rate)
