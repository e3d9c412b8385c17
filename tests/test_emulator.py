"""The emulator against its twin, and its statistics as measured from the samples that it makes."""

import pathlib

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Path
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.channel.fading import motion
from gnuradio.dispersive.channel.paths import SPECTRA
from gnuradio.dispersive.reference.emulator import Emulator
from gnuradio.dispersive.reference.tap_sources import threefry
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import special, stats
from support import gaussian, relative_error

frequencies = st.sampled_from([0, 1e-7, 0.003, 0.06, 0.25])
paths = st.builds(
    Path,
    delay=st.sampled_from([0, 0.5, 1.1, 2.7, 3, 17.25, 300]),
    power=st.floats(0.1, 1),
    doppler=frequencies,
    spectrum=st.sampled_from(SPECTRA),
    shift=frequencies,
    k_factor=st.sampled_from([0, 3]),
    los_doppler=frequencies.map(lambda frequency: -frequency),
)


def gain(samples, seed=1, **path):
    return make_emulator(Channel([Path(**path)]), seed=seed)(np.ones(samples, "complex64"))


def correlation(a, b, lags):
    return np.array([np.vdot(b[: len(b) - lag], a[lag:]) / (len(a) - lag) for lag in lags])


def assert_is_rayleigh_with_jakes_correlation(g, doppler):
    lags = np.arange(0, int(5 / doppler), 7)
    assert abs(correlation(g, g, lags) - special.j0(2 * np.pi * doppler * lags)).max() < 0.03
    assert abs(correlation(g.real, g.imag, lags)).max() < 0.015
    assert np.var(g.real) == pytest.approx(np.var(g.imag), rel=0.04)
    assert stats.kstest(abs(g[::20]), "rayleigh", (0, np.sqrt(0.5))).statistic < 0.012


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(paths, min_size=1, max_size=5),
    *[st.integers(1, 2)] * 2,
    st.sampled_from([None, -10, 80]),
    frequencies,
    st.integers(1, 1500),
)
def test_kernel_equals_twin_however_the_stream_is_cut(simd_target, paths, tx, rx, snr, offset, n):
    rng, channel = np.random.default_rng(n), Channel(paths)
    options = {"tx_antennas": tx, "rx_antennas": rx, "carrier_offset": offset, "taps_output": True}
    whole, cut, twin = (
        make_emulator(channel, snr, seed=n, twin=made, **options) for made in (None, None, Emulator)
    )
    for moving in (channel, channel.with_doppler(0.02)):
        for emulator in (whole, cut, twin):
            emulator.set_motion(motion(moving))
        sent = gaussian(rng, tx, n)
        pieces = [cut(*part) for part in np.split(sent, np.sort(rng.integers(n, size=20)), axis=1)]
        for port, (ours, expected) in enumerate(zip(whole(*sent), twin(*sent), strict=True)):
            assert np.allclose(ours, expected, atol=1e-4)
            assert np.array_equal(ours, np.concatenate([piece[port] for piece in pieces]))


@pytest.mark.parametrize("doppler", [0, 0.002, 0.25])
def test_whole_delays_give_the_same_bits_with_and_without_the_taps(simd_target, doppler):
    rng, channel = np.random.default_rng(1), Channel.build(delays=[9, 0, 0, 40], doppler=doppler)
    plain, with_taps = (make_emulator(channel, tx_antennas=2, taps_output=t) for t in (False, True))
    sent = gaussian(rng, 2, 6000)
    pieces = [plain(*part) for part in np.split(sent, np.sort(rng.integers(6000, size=20)), axis=1)]
    assert np.array_equal(np.concatenate(pieces), with_taps(*sent)[0])


@pytest.mark.parametrize(("count", "spread"), [(8, 7), (19, 900)])
def test_many_delays_between_samples_equal_the_twin_without_the_taps(simd_target, count, spread):
    rng = np.random.default_rng(count)
    channel = Channel.build(delays=[3, *rng.uniform(0, spread, count)], doppler=0.002)
    whole, cut, twin = (
        make_emulator(channel, tx_antennas=2, twin=t) for t in (None, None, Emulator)
    )
    sent = gaussian(rng, 2, 2500)
    pieces = [cut(*part) for part in np.split(sent, np.sort(rng.integers(2500, size=40)), axis=1)]
    received = whole(*sent)
    assert np.array_equal(received, np.concatenate(pieces))
    assert np.allclose(received, twin(*sent), atol=1e-4)


def test_generator_gives_the_published_test_vector():
    assert np.ravel(threefry(0, np.zeros(1, int))).tolist() == [0x6B200159, 0x99BA4EFE]


def test_fading_is_rayleigh_with_jakes_correlation_also_after_1e8_samples():
    emulator = make_emulator(Channel.build(doppler=0.02))
    ones = np.ones(2_000_000, "complex64")
    assert_is_rayleigh_with_jakes_correlation(emulator(ones), 0.02)
    for _ in range(2000):
        emulator(ones[:50_000])
    assert_is_rayleigh_with_jakes_correlation(emulator(ones), 0.02)


@pytest.mark.parametrize(
    "path",
    [
        {"spectrum": "flat", "doppler": 0.05},
        {"spectrum": "gaussian", "doppler": 0.05, "shift": 0.01},
        {"spectrum": "gaussian", "doppler": 0.25},
        {"spectrum": "one-sided", "doppler": 0.05},
        {"spectrum": "one-sided", "doppler": -0.05},
        {"spectrum": "shift", "doppler": -0.05},
        {"doppler": 0.25},
        *({"doppler": 0.05, "k_factor": k, "los_doppler": 0.03} for k in (0.1, 1, 4, 1e4)),
    ],
)
def test_power_is_one_and_correlation_is_the_described_one(path):
    g, lags = gain(800_000, **path), np.arange(0, 60, 3)
    assert abs(correlation(g, g, lags) - Path(**path).correlation(lags)).max() < 0.025


@pytest.mark.parametrize("source", ["fading", "noise"])
def test_tails_are_gaussian(source):
    noise = make_emulator(Channel.build(taps=1), 0)
    values = gain(1 << 22, doppler=0.25) if source == "fading" else noise(np.zeros(1 << 22, "c8"))
    power = abs(values) ** 2
    assert np.mean(power > 9) == pytest.approx(np.exp(-9), rel=0.2)
    assert np.mean(power < 1e-4) == pytest.approx(1e-4, rel=0.2)


def test_fading_is_stationary_and_independent_from_the_first_sample():
    channel = Channel.build(taps=4, doppler=0.25)
    options = {"tx_antennas": 2, "rx_antennas": 2, "taps_output": True}
    runs = [make_emulator(channel, 0, seed=s, **options)(*np.zeros((2, 40))) for s in range(400)]
    taps = 2 * np.array([run[2] for run in runs]).reshape(400, 40, 16)
    assert abs(np.mean(abs(taps) ** 2, axis=(0, 2)) - 1).max() < 0.05
    noise = np.array([run[:2] for run in runs]).transpose(0, 2, 1)
    values = np.dstack([taps, noise]).reshape(-1, 18)
    assert abs(values.conj().T @ values / len(values) - np.eye(18)).max() < 0.05


def test_gaussian_spread_of_2_hz_measures_as_two_sigma():
    channel = Channel.build(spectrum="gaussian", doppler_hz=2, sample_rate=100)
    g = make_emulator(channel)(np.ones(1 << 20, "complex64"))
    power = abs(np.fft.fft(g * np.hanning(len(g)))) ** 2
    sigma = np.sqrt(np.average(np.fft.fftfreq(len(g), 1 / 100) ** 2, weights=power))
    assert 2 * sigma == pytest.approx(2, rel=0.02)


def test_interpolation_leaves_less_than_minus_80_db_outside_the_doppler_band():
    g = gain(1 << 19, doppler=0.003)
    power = abs(np.fft.fft(g * np.kaiser(len(g), 14))) ** 2
    assert power[abs(np.fft.fftfreq(len(g))) > 0.0033].sum() < 1e-8 * power.sum()


def test_doppler_rises_from_zero_without_a_jump():
    channel = Channel.build(taps=1)
    emulator, ones = make_emulator(channel), np.ones(2_000_000, "complex64")
    still = emulator(ones[:1000])
    emulator.set_motion(motion(channel.with_doppler(0.02)))
    moving = emulator(ones)
    assert np.all(still == still[0]) and abs(moving[0] - still[0]) < 1e-6
    assert_is_rayleigh_with_jakes_correlation(moving, 0.02)


@pytest.mark.parametrize("delay", [0.5, 2.25, 40.5])
def test_fractional_path_keeps_its_power_and_has_its_delay(delay):
    channel = Channel.build(delays=[delay], spectrum="shift")
    response = make_emulator(channel)(np.eye(1, 256)[0])
    assert np.sum(abs(response) ** 2) == pytest.approx(1, abs=1e-5)
    frequency = np.fft.fftfreq(256)
    error = np.fft.fft(response) - np.exp(-2j * np.pi * frequency * (delay + channel.latency))
    assert abs(error[abs(frequency) <= 0.4]).max() < 2e-3


def test_true_taps_explain_the_output():
    channel = Channel.build(delays=[0, 1.5, 4, *np.arange(6) + 0.3], doppler=0.01)
    sent = gaussian(np.random.default_rng(1), 999)
    received, taps = make_emulator(channel, carrier_offset=0.1, taps_output=True)(sent)
    delayed = np.array([np.r_[np.zeros(lag), sent][:999] for lag in range(channel.taps)])
    assert relative_error(received, np.sum(taps[:, 0, 0] * delayed.T, axis=1)) < 1e-6


@pytest.mark.parametrize("snr_db", [None, np.inf])
def test_no_noise_is_exactly_none(snr_db):
    sent = gaussian(np.random.default_rng(1), 1001)
    assert np.array_equal(make_emulator(Channel.build("awgn"), snr_db)(sent), sent)
    assert not make_emulator(Channel.build(taps=3, doppler=0.01), snr_db)(0 * sent).any()


@pytest.mark.parametrize("snr_db", [-10, 20, 80])
def test_measured_snr_is_the_one_asked_for(snr_db):
    channel = Channel.build(delays=[0, 1.5], powers_db=[0, -3], doppler=0.1)
    sent = 3 * gaussian(np.random.default_rng(1), 400_000)
    clean = make_emulator(channel)(sent)
    noise = make_emulator(channel, snr_db, signal_power=9)(sent) - clean
    assert 10 * np.log10(np.var(clean) / np.var(noise)) == pytest.approx(snr_db, abs=0.1)


@pytest.mark.parametrize(
    "bad",
    [
        {"snr_db": np.nan},
        {"seed": -1},
        {"carrier_offset": 0.6},
        {"tx_antennas": 0},
        {"rx_antennas": 8},
        {"signal_power": 0},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_emulator(Channel.build(taps=1000), **bad)


@pytest.mark.parametrize("name", ["awgn", "eva", "tdl-d", "drm3", "v2v-highway-los"])
def test_a_seed_gives_the_samples_that_release_0_1_gave(name):
    channel = Channel.build(name, sample_rate=8e3 if name == "drm3" else 1e7).with_doppler(0.01)
    sent = np.exp(1j * np.arange(40_000) ** 2 / 7)
    options = {"seed": 7, "tx_antennas": 2, "rx_antennas": 2, "carrier_offset": 0.01}
    received = np.array(make_emulator(channel, 20, **options)(sent, sent[::-1]))
    stored = np.load(pathlib.Path(__file__).parent / "stored" / "v1" / "emulator.npz")[name]
    assert abs(received[:, 999::1000] - stored).max() < 2e-5
