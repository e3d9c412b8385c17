"""The Kronecker model, measured from received samples."""

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link
from gnuradio.dispersive.arrays import fade
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.reference.emulator import Emulator
from gnuradio.dispersive.sim.burst import Sender
from scipy.linalg import toeplitz
from scipy.special import hyp2f1
from support import gaussian

OWN_TX, OWN_RX = [[1, 0.6j], [-0.6j, 1]], [[1, "0.3+0.4j"], ["0.3-0.4j", 1]]


def gains(channel, rx, tx, count=40_000):
    """(rx tx, samples), by sending from one antenna at a time."""
    columns = [fade(channel, np.outer(one, np.ones(count)), rx_antennas=rx) for one in np.eye(tx)]
    return np.stack(columns, axis=1).reshape(rx * tx, count)


@pytest.mark.parametrize(
    ("keys", "rx", "tx"),
    [
        ({"correlation": "low"}, np.eye(2), np.eye(2)),
        ({"correlation": "medium"}, toeplitz([1, 0.9]), toeplitz([1, 0.8748, 0.5856, 0.3])),
        ({"correlation": "medium-uplink"}, toeplitz([1, 0.3]), toeplitz([1, 0.9])),
        ({"correlation": "High"}, toeplitz([1, 0.9884, 0.9543, 0.9]), toeplitz([1, 0.9])),
        ({"tx_correlation": OWN_TX, "rx_correlation": OWN_RX}, toeplitz([1, 0.3 - 0.4j]), OWN_TX),
        ({"rx_correlation": 1}, np.ones((3, 3)), np.eye(2)),
    ],
)
def test_covariance_is_the_kronecker_product(keys, rx, tx):
    h = gains(Channel.build(taps=1, doppler=0.25, spectrum="flat", **keys), len(rx), len(tx))
    assert abs(h @ h.conj().T / h.shape[1] - np.kron(rx, tx)).max() < 0.025


def test_steady_paths_keep_their_strength_and_take_correlated_phases():
    channel = Channel.build(taps=1000, spectrum="shift", correlation="high")
    h = fade(channel, np.eye(1, 1000)[0], rx_antennas=2) * np.sqrt(1000)
    assert np.allclose(abs(h), 1) and np.isclose(h[0, 0], 1)
    expected = np.pi / 4 * 0.9 * hyp2f1(0.5, 0.5, 2, 0.9**2)
    assert np.mean(h[0] * h[1].conj()) == pytest.approx(expected, abs=0.05)


def test_kernel_equals_twin_however_the_stream_is_cut(simd_target):
    keys = {"tx_correlation": OWN_TX, "rx_correlation": 0.7, "k_factor_db": 3}
    channel = Channel.build(delays=[0, 1.5], doppler=0.25, **keys)
    whole, cut, twin = (
        make_emulator(channel, tx_antennas=2, rx_antennas=3, twin=t) for t in (None, None, Emulator)
    )
    sent = gaussian(np.random.default_rng(1), 2, 1500)
    received = whole(*sent)
    assert np.allclose(received, twin(*sent), atol=1e-4)
    assert np.array_equal(received, np.hstack([cut(*p) for p in np.split(sent, [1, 700], axis=1)]))


def test_a_links_antennas_are_correlated_in_a_simulation():
    link = Link(channel={"taps": 2, "doppler": 1e-3, "rx_correlation": 1}, rx_antennas=2, symbols=4)
    taps = Sender(link)(1, np.random.default_rng(1)).taps
    assert np.allclose(taps[:, 0], taps[:, 1], atol=1e-5)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (1.5, "up to 1"),
        ("strong", "square matrix"),
        ([1, 0.5], "square matrix"),
        ([[1, 0.5], [0.2, 1]], "Hermitian"),
        ([[1, 2], [2, 1]], "eigenvalue -1"),
        (np.eye(3), "is for 3 antennas, but rx_antennas is 2"),
    ],
)
def test_a_bad_matrix_is_named(matrix, message):
    with pytest.raises(ValueError, match=message):
        fade(Channel.build(taps=1, rx_correlation=matrix), np.ones(1), rx_antennas=2)
