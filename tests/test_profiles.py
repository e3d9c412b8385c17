"""The standards' profiles and K factors, measured on the taps that the emulator generates."""

import numpy as np
import pytest
from gnuradio.dispersive import Channel, arrays


def spread(delays, powers):
    return np.sqrt(np.cov(delays, aweights=powers, ddof=0))


def taps_of(channel, samples):
    return arrays.fade(channel, np.zeros(samples, np.complex64), taps_output=True)[1][:, 0, 0]


@pytest.mark.parametrize(
    "name, spread_ns",
    [("tdla30", 30), ("tdlb100", 100), ("tdlc300", 300)]
    + [(f"ntn-tdl-{letter}", 100) for letter in "abcd"]
    + [("cost207-tu6", 1068), ("cost207-tu6-alt", 1062), ("cost207-ra", 126), ("cost207-ht", 5035)]
    + [("itu-pedestrian-a", 46), ("itu-pedestrian-b", 633)]
    + [("itu-vehicular-a", 370), ("itu-vehicular-b", 4001)],
)
def test_delay_spreads(name, spread_ns):
    channel = Channel.build(name, sample_rate=2e8)
    assert 5 * spread(channel.delays, channel.powers) == pytest.approx(spread_ns, abs=0.6)


@pytest.mark.parametrize(
    "tap, lobes",
    [(3, [(-0.8, 0.05, 1), (0.4, 0.1, 0.1)]), (25, [(0.7, 0.1, 1), (-0.4, 0.15, 0.0316)])],
)
def test_cost_207_has_its_two_gaussian_lobes(tap, lobes):
    doppler, lags = 0.1, np.arange(12)
    channel = Channel.build("cost207-tu6", sample_rate=5e6, doppler=doppler)
    gain = taps_of(channel, 100_000)[:, tap]
    measured = np.array([np.vdot(gain[: len(gain) - lag], gain[lag:]) for lag in lags]) / len(gain)
    turn = 2 * np.pi * doppler * lags
    ideal = sum(h * s * np.exp(1j * f * turn - (s * turn) ** 2 / 2) for f, s, h in lobes)
    power = {3: 10**-0.2, 25: 0.1}[tap] / sum(10 ** (np.array([-3, 0, -2, -6, -8, -10]) / 10))
    assert abs(measured / power - ideal / ideal[0]).max() < 0.06


def test_one_spectrum_for_all_leaves_cost_207_six_paths_at_the_full_doppler():
    channel = Channel.build("cost207-tu6", sample_rate=1e6, doppler_hz=50, spectrum="jakes")
    assert [(p.doppler, p.shift) for p in channel.paths] == [(pytest.approx(5e-5), 0)] * 6


@pytest.mark.parametrize("name, k_db", [("tdl-d", 20), ("tdl-e", 3), ("ntn-tdl-d", 15)])
def test_the_overall_k_factor_is_the_line_over_all_else_at_the_same_delay_spread(name, k_db):
    channel = Channel.build(name, delay_spread=0.5, doppler=0.1, overall_k_factor_db=k_db)
    assert spread(channel.delays, channel.powers) == pytest.approx(0.5)
    taps = taps_of(channel, 20_000)
    taps = taps * np.exp(-2j * np.pi * 0.07 * np.arange(len(taps)))[:, None]
    measured = np.sum(abs(taps.mean(axis=0)) ** 2) / taps.var(axis=0).sum()
    assert 10 * np.log10(measured) == pytest.approx(k_db, abs=0.3)


def test_the_overall_k_factor_keeps_fixed_delays_and_excludes_the_other():
    channel = Channel.build(delays=[0, 3], overall_k_factor_db=0, doppler=0.01, los_cosine=-1)
    assert [(p.delay, p.power, p.k_factor, p.los_doppler) for p in channel.paths] == [
        pytest.approx((0, 0.75, 2, -0.01)),
        pytest.approx((3, 0.25, 0, 0)),
    ]
    with pytest.raises(ValueError, match="not both"):
        Channel.build("tdl-d", delay_spread=1, k_factor_db=3, overall_k_factor_db=3)
