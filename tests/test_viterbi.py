"""The Viterbi decoder against its twin, and the twin against a search of all codewords."""

from itertools import product

import numpy as np
import pytest
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.reference.viterbi import viterbi

GENERATORS = [0o133, 0o171]


def encoded(bits, generators=GENERATORS):
    taps = [[int(tap) for tap in f"{generator:07b}"] for generator in generators]
    return np.stack([np.convolve(bits, one) % 2 for one in taps], axis=1)


def decoded(llr, generators=GENERATORS, pattern=(True, True)):
    code = _kernels.ConvolutionalCode(generators, pattern, False, viterbi=True)
    return np.unpackbits(_kernels.BareDecoder(code, llr.size)(llr.reshape(1, -1)))


def test_the_twin_finds_the_likeliest_codeword():
    messages = np.array(list(product((0, 1), repeat=8)))
    signs = 1 - 2 * np.array([encoded(message) for message in messages])
    for llr in np.random.default_rng(0).normal(size=(20, 14, 2)):
        best = messages[np.argmax((signs * llr).sum(axis=(1, 2)))]
        assert viterbi(llr, GENERATORS).tolist() == [*best, *[0] * 6]


@pytest.mark.parametrize("generators", [GENERATORS, [0o117, 0o155]])
@pytest.mark.parametrize(("steps", "spread"), [(14, 3), (609, 0.2), (611, 3), (606, 1000)])
def test_the_kernel_gives_the_twin_s_bits_on_noise(simd_target, generators, steps, spread):
    """The smallest LLRs make many ties, and the largest fill the 16 bits."""
    llr = np.random.default_rng(steps).normal(0, spread, (steps, 2)).astype(np.float32)
    expected = viterbi(np.round(8 * llr.clip(-60, 60)), generators)
    assert np.array_equal(decoded(llr, generators), expected[: (steps - 6) // 8 * 8])


def test_a_long_certain_codeword_overflows_nothing(simd_target):
    bits = np.random.default_rng(1).integers(0, 2, 8000)
    llr = np.where(encoded(bits), -1e30, 1e30)
    assert np.array_equal(decoded(llr), bits)


def test_punctured_bits_are_erasures(simd_target):
    bits, pattern = np.random.default_rng(2).integers(0, 2, 600), [1, 1, 1, 0, 0, 1]
    llr = 1.0 - 2 * encoded(bits).ravel()[np.resize(pattern, 1212) == 1]
    llr[::97] *= -1
    assert np.array_equal(decoded(llr, pattern=pattern), bits)


@pytest.mark.parametrize("generators", [[7, 5], [0o133, 0o170], [0o133, 0o171, 0o165]])
def test_other_codes_are_refused(generators):
    with pytest.raises(ValueError, match="Viterbi decoder needs"):
        _kernels.ConvolutionalCode(generators, [True] * len(generators), False, viterbi=True)
