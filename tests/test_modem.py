import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, _kernels
from gnuradio.dispersive.design.band import spread
from gnuradio.dispersive.design.pulses import Pulses
from gnuradio.dispersive.design.windows import max_sinr, mbae_soe
from gnuradio.dispersive.reference import modem
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import gaussian, relative_error


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    *[st.integers(1, 70)] * 2, *[st.integers(1, 200)] * 2, st.integers(0, 40), st.integers(1, 40)
)
def test_kernels_equal_twins(simd_target, carriers, period, tx_size, rx_size, origin, taps):
    rng = np.random.default_rng(carriers)
    rx = np.r_[np.zeros(origin // 2), gaussian(rng, rx_size)]
    pulses = Pulses(carriers, period, origin, gaussian(rng, tx_size), rx)

    cells = gaussian(rng, 5, carriers)
    modulator = _kernels.Modulator(pulses.for_kernels())
    in_pieces = np.r_[modulator(cells[:2]), modulator(cells[2:])]
    assert relative_error(in_pieces, modem.Modulator(pulses)(cells)) < 1e-5

    samples = gaussian(rng, 2 * period + max(len(rx), period))
    observed = _kernels.Demodulator(pulses.for_kernels())(samples)
    assert relative_error(observed, modem.Demodulator(pulses)(samples)) < 1e-5

    radius = min(origin % 5, (carriers - 1) // 2)
    gains = gaussian(rng, len(samples), 1, 1, taps)
    band, _ = _kernels.KnownChannel(pulses.for_kernels(), radius, taps, 0.1)(gains)
    assert relative_error(band, modem.KnownChannel(pulses, radius, 0.1)(gains)[0]) < 1e-4


@pytest.mark.parametrize("waveform", ["cp-ofdm", "zp-ofdm"])
def test_guard_turns_a_static_channel_into_its_frequency_response(waveform):
    rng = np.random.default_rng(1)
    link = Link(channel={"taps": 5}, carriers=48, waveform=waveform)
    cells, taps = gaussian(rng, 6, 48), gaussian(rng, 5)
    received = np.convolve(link.precoder.modulator(link.air)(cells), taps)[: 6 * 52]
    observed = link.precoder.demodulator(link.setup, windowed=False)(received)
    assert relative_error(observed, cells * np.fft.fftshift(np.fft.fft(taps, 48))) < 1e-5


def test_mbae_soe_window_has_the_published_coefficients():
    channel = Channel.build(doppler=0.15 / 128)
    window = mbae_soe(channel, 128, 3)
    cosines = np.cos(2 * np.pi * np.outer(np.arange(128) + 0.5, np.arange(4)) / 128)
    assert np.allclose(window, cosines @ [0.712676, -0.956459, 0.262727, -0.018575], atol=1e-5)
    pulses = Pulses(128, 128, 0, np.ones(128), window)
    assert spread(pulses, channel).outside(3) == pytest.approx(5.5e-10, rel=0.02)


def test_max_sinr_window_is_the_dense_generalised_eigenvector():
    from scipy.linalg import eigh, toeplitz
    from scipy.special import diric, j0

    n = np.arange(200)
    in_band = toeplitz(diric(2 * np.pi * n / 200, 5) * 5 / 200 * j0(2 * np.pi * 0.005 * n))
    expected = eigh(in_band, 1.1 * np.eye(200) - in_band)[1][:, -1]
    expected *= np.sign(expected.sum()) * np.sqrt(200) / np.linalg.norm(expected)
    assert relative_error(max_sinr(Channel.build(doppler=0.005), 200, 2), expected) < 1e-3
