"""The LDPC code by itself, on BPSK in white noise."""

import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.design.ldpc_graphs import base_graph
from gnuradio.dispersive.parts.codes.ldpc import Ldpc
from gnuradio.dispersive.reference import ldpc

CODEWORDS = Path(
    os.environ.get("LDPC_CODEWORDS", Path(__file__).parents[2] / "shared/ldpc/codewords.npz")
)
RATES = ["1/20", "1/5", "1/4", "1/3", "1/2", "2/3", "3/4", "5/6", "8/9"]


class Frames:
    """Random frames of some number of bits, and the kernels for them."""

    def __init__(self, bits, count, **settings):
        self.part, self.rng = Ldpc(**settings), np.random.default_rng(bits)
        cells = np.ones((1, bits), bool), np.zeros((1, bits), "complex64")
        grid = _kernels.Grid(*cells, np.array([1, -1], "complex64"), 1)
        self.payload = self.rng.integers(0, 256, (count, self.part.payload_bytes(bits)), np.uint8)
        self.signs = _kernels.Encoder(grid, self.part.kernel())(self.payload.ravel()).real
        self.decoder = _kernels.Decoder(grid, self.part.kernel())

    def llr(self, signs, eb_n0_db):
        mean = 4 * float(Fraction(self.part.rate)) * 10 ** (eb_n0_db / 10)
        return mean * signs + np.sqrt(2 * mean) * self.rng.normal(size=signs.shape)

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
