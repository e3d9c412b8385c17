import itertools

import numpy as np
import pytest
from gnuradio.dispersive import Link, _kernels
from gnuradio.dispersive.design.constellations import POINTS
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.reference import bcjr, soft
from support import gaussian, relative_error

CODES = [[0o7, 0o5], [0o3, 0o2], [0o13, 0o15, 0o17], [0o171, 0o133]]


def noisy_codeword(rng, generators, steps, sigma):
    bits = rng.integers(0, 2, steps)
    bits[1 - max(generators).bit_length() :] = 0
    sent = 1 - 2 * bcjr.encode(generators, bits)
    return 2 * (sent + sigma * rng.normal(size=sent.shape)) / sigma**2


def test_7_5_code_has_the_textbook_impulse_response():
    assert bcjr.encode([7, 5], np.array([1, 0, 0, 0])).tolist() == [[1, 1], [1, 0], [1, 1], [0, 0]]


def test_twin_decoder_equals_enumeration():
    llr = noisy_codeword(np.random.default_rng(0), [7, 5], 9, 1.0)
    words = np.array([(*bits, 0, 0) for bits in itertools.product((0, 1), repeat=7)])
    weights = np.array([np.exp(-(bcjr.encode([7, 5], word) * llr).sum()) for word in words])
    expected = np.log(weights @ (1 - words[:, :7]) / (weights @ words[:, :7]))
    assert np.allclose(bcjr.decode([7, 5], llr, True)[0][:7], expected)


@pytest.mark.parametrize("log_map", [True, False])
@pytest.mark.parametrize("steps", [11, 700])
@pytest.mark.parametrize("generators", CODES)
def test_bcjr_equals_twin(simd_target, generators, steps, log_map):
    rng = np.random.default_rng(steps)
    words = [noisy_codeword(rng, generators, steps, sigma) for sigma in (0.9, 0.7, 0.3)]
    information, extrinsic = _kernels.Bcjr(generators, log_map, steps)(np.ravel(words))
    expected = [bcjr.decode(generators, word, log_map) for word in words]
    assert np.allclose(information, np.ravel([e[0] for e in expected]), atol=0.01)
    assert np.allclose(extrinsic, np.ravel([e[1] for e in expected]), atol=0.01)


@pytest.mark.parametrize("name", POINTS)
def test_constellations_are_gray_with_unit_energy(name):
    points = POINTS[name]
    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    neighbours = np.argwhere(distance < distance.min() * 1.01)
    assert all(bin(a ^ b).count("1") == 1 for a, b in neighbours)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)


def small_link(**settings):
    pilots = {"kind": "comb", "spacing": 6, "stagger": 2}
    return Link(channel={}, carriers=37, guard_carriers=2, symbols=5, pilots=pilots, **settings)


@pytest.mark.parametrize("name", POINTS)
def test_soft_mapping_equals_twin_both_ways(simd_target, name):
    rng = np.random.default_rng(2)
    link = small_link(constellation=name)
    prior = rng.normal(size=(10, link.bits_per_cell, 37)) * np.geomspace(0.1, 40, 37)
    mean, variance = _kernels.SoftMapper(link.air.grid_for_kernels())(prior)
    expected_mean, expected_variance = soft.cell_moments(link.air, 10, prior)
    assert np.allclose(mean, expected_mean, atol=1e-4)
    assert np.allclose(variance, expected_variance, atol=1e-4)

    estimates, noise = gaussian(rng, 10, 37), rng.uniform(0.01, 1, (10, 37))
    llr = _kernels.SoftDemapper(link.air.grid_for_kernels())(estimates, noise, prior)
    assert np.allclose(llr, soft.cell_llrs(link.air, estimates, noise, prior), atol=2e-3)


@pytest.mark.parametrize("code", ["none", "7,5", "133,171,165"])
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "64qam"])
def test_encoder_and_decoder_equal_twins_and_undo_each_other(name, code):
    rng = np.random.default_rng(3)
    link = small_link(constellation=name, code=code)
    payload = rng.integers(0, 256, 2 * link.frame_bytes, np.uint8)
    cells = chain.make_encoder(link)(payload)
    assert relative_error(cells, chain.make_encoder(link, "reference")(payload)) < 1e-6

    llr = _kernels.SoftDemapper(link.air.grid_for_kernels())(cells, np.full(cells.shape, 0.05))
    decoded, feedback = chain.make_decoder(link)(llr)
    twin_decoded, twin_feedback = chain.make_decoder(link, "reference")(llr)
    assert decoded.tolist() == twin_decoded.tolist() == payload.tolist()
    assert np.allclose(feedback, twin_feedback, atol=0.01)


def test_a_frame_of_zeros_is_no_impulse():
    link = Link(channel={})
    cells = chain.make_encoder(link)(np.zeros(link.frame_bytes, np.uint8))
    assert abs(link.precoder.modulator(link.air)(cells)).max() < 4
