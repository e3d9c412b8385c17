"""Whole space-time links: error rates, soft output and settings."""

import numpy as np
import pytest
from gnuradio.dispersive import Link, sim
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.parts.precoders.space_time import codeword
from gnuradio.dispersive.sim.burst import Sender


def point(scenario, snr_db, changes, bits=200_000):
    return sim.simulate(Link.load(scenario, **changes), [snr_db], bits=bits)[0]


@pytest.mark.parametrize(
    ("scenario", "changes", "expected"),
    [
        ("stbc", {}, 3.3e-3),
        ("stbc", {"precoder.doppler_guard": 3, "channel.doppler": 0.015}, 1.9e-3),
        ("stbc-case2", {}, 2.4e-3),
        ("stbc-case2", {"precoder.scheme": "phase-sweeping"}, 6.0e-3),
    ],
)
def test_error_rate_is_that_of_a_dense_receiver(scenario, changes, expected):
    assert expected / 1.5 < point(scenario, 8, changes)["ber"] < expected * 1.5


def test_only_the_fft_decoder_has_a_floor():
    assert point("stbc", 30, {"detector": "stbc-fft"}, 50_000)["ber"] > 1e-3
    lmmse = point("stbc", 30, {}, 50_000)
    assert lmmse["bit_errors"] == 0
    assert 2 < lmmse["steps_per_symbol"] < 8


def test_soft_symbols_bring_the_estimator_within_a_decibel_of_the_known_channel():
    iterated = point("stbc-estimated", 1, {})
    once = point("stbc-estimated", 1, {"iterations": 1})
    better, worse = (point("stbc-estimated", snr, {"estimator": "known"})["ber"] for snr in (1, 0))
    assert better < iterated["ber"] < worse
    assert iterated["nmse_db"] < once["nmse_db"] - 5


@pytest.mark.parametrize("prior_mean", [0, 4])
@pytest.mark.parametrize(
    "changes",
    [
        {"estimator": "known"},
        {"estimator": "known", "detector": "stbc-fft", "channel.doppler": 0.0003},
        {},
        {"precoder.code_vectors": "frequency-division"},
        {"precoder": {"kind": "space-time", "tx_antennas": 3}, "snr_db": 0},
        {"precoder": {"kind": "space-time", "scheme": "phase-sweeping"}},
    ],
)
def test_soft_output_and_estimation_error_are_calibrated(changes, prior_mean):
    link, rng = Link.load("stbc-estimated", **{"snr_db": 4} | changes), np.random.default_rng(1)
    burst = Sender(link)(1, rng)
    y = link.precoder.demodulator(link.setup, windowed=False)(*burst.received)
    channel, noise = link.precoder.known_channel(link.setup)(burst.taps)
    signs = np.sign(np.stack([burst.cells.real, burst.cells.imag], axis=1))
    prior = signs * rng.normal(prior_mean, np.sqrt(2 * prior_mean), signs.shape)
    if not chain.knows_channel(link):
        truth, estimator = channel, link.estimator_part.kernel(link.setup)
        channel, noise, error = estimator(y, *chain.make_soft_mapper(link)(prior))
        actual = np.sum(abs(channel - truth) ** 2, axis=(-2, -1)).mean()
        assert 0.7 < actual / error.mean() < 1.4

    llr, _ = link.detector_part.kernel(link.setup)(y, channel, noise, prior)
    toward_truth = (llr * signs)[..., link.layout.is_data[0]]
    # A true Gaussian LLR has a variance of twice its mean, and an extrinsic one ignores its prior.
    assert 0.85 < toward_truth.var(axis=(1, 2)).mean() / (2 * toward_truth.mean()) < 1.12
    if chain.knows_channel(link) and prior_mean:
        own = (prior * signs)[..., link.layout.is_data[0]]
        assert abs(np.corrcoef(own.ravel(), toward_truth.ravel())[0, 1]) < 0.05


def test_derived_sizes_cover_the_channel():
    for scenario in ("stbc", "stbc-case2"):
        derived = Link.load(scenario, **{"precoder.doppler_guard": "auto"})
        assert derived.period == Link.load(scenario).period
    channel = {"delays": [0, 1.4, 3.7], "doppler": 0.0005}
    link = Link(channel=channel, precoder="space-time", symbols=3)
    code = codeword(link)
    assert code.timing > 0
    assert 0 < code.leakage < 1e-3
    assert code.doppler_guard >= 0.0005 * link.period
    assert sim.simulate(link, [10], bits=20_000)[0]["bit_errors"] == 0


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"carriers": 64}, "carriers"),
        ({"guard_carriers": 4}, "guard_carriers"),
        ({"dc_null": True}, "dc_null"),
        ({"waveform": "zp-ofdm"}, "waveform"),
        ({"radius": 2}, "radius"),
        ({"window": "max-sinr"}, "window"),
        ({"channel.doppler_spacings": 0.1}, "doppler_spacings"),
        ({"detector": "one-tap"}, "detector"),
        ({"precoder": "none"}, "precoder"),
        ({"precoder.tx_antennas": 4}, "tx_antennas"),
        ({"precoder.subblock_cells": 3}, "subblock_cells"),
        ({"precoder.doppler_bins": 1024, "precoder.rx_antennas": 8}, "doppler_bins"),
        ({"precoder.doppler_guard": "auto", "channel.doppler": 0.05}, "doppler_guard"),
        ({"precoder.scheme": "phase-sweeping", "precoder.code_vectors": "time-division"}, "code_"),
        ({"precoder.scheme": "phase-sweeping", "detector": "stbc-fft"}, "detector"),
        ({"pilots": "none"}, "pilots"),
        ({"channel.doppler": 0.1}, "doppler"),
    ],
)
def test_senseless_settings_are_refused(changes, named):
    with pytest.raises(ValueError, match=named):
        chain.make_turbo(Link.load("stbc-estimated", **changes))
