import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.design.band import spread
from gnuradio.dispersive.design.max_sinr import filled_share
from gnuradio.dispersive.design.pulses import Pulses
from scipy.linalg import eigh


def link_for(channel, radius, carriers=64, snr_db=20, **settings):
    waveform = {"kind": "max-sinr", **settings}
    options = {"carriers": carriers, "radius": radius, "snr_db": snr_db, "pilots": "none"}
    return Link(channel=channel, waveform=waveform, **options)


def sinr_and_residual(pulses, link):
    powers = spread(pulses, link.channel)
    residual = powers.outside(link.radius) + powers.other_symbols
    return 10 * np.log10([powers.carriers[0] / (residual + link.noise), residual])


@pytest.mark.parametrize(
    "taps, doppler, radius, sinr, rectangular, residual",
    [(32, 0.01, 2, 15.70, 4.30, -27.3), (16, 0.003, 3, 18.26, 9.11, -33.0)],
)
def test_published_settings(taps, doppler, radius, sinr, rectangular, residual):
    link = link_for({"taps": taps, "doppler": doppler}, radius, length=96, design_snr_db="link")
    assert sinr_and_residual(link.pulses, link) == pytest.approx([sinr, residual], abs=0.05)
    plain = Pulses(64, 64, 0, np.ones(64), np.r_[np.zeros(taps // 2), np.ones(64)])
    assert sinr_and_residual(plain, link)[0] == pytest.approx(rectangular, abs=0.3)


@pytest.mark.parametrize("snr_db", [-10, 2, 10, 50])
@pytest.mark.parametrize(
    "channel, period, length, radius",
    [
        (Channel.build(taps=16, doppler=0.06), 33, 48, 3),
        (Channel((Path(0.5, 1, 0.01, "one-sided"), Path(7, 0.3, -0.02, "shift"))), 35, 50, 1),
        (Channel.build(taps=3), 33, 33, 16),
    ],
)
def test_reaches_the_dense_generalised_eigenvalue(channel, period, length, radius, snr_db):
    link = link_for(channel, radius, 33, snr_db, period=period, length=length, design_snr_db="link")
    n = np.arange(length)
    lags = n - n[:, None]
    window = np.r_[link.pulses.rx, 0]
    signal, total = np.zeros((2, length, length), complex)
    for delay, fading in enumerate(
        np.tensordot(channel.filters.T**2, channel.correlation(lags), 1)
    ):
        for symbol in range(-3, 4):
            at = n + delay + symbol * period
            seen = window[np.where((at >= 0) & (at < len(window)), at, -1)]
            term = fading * np.outer(seen, seen) / 33**2
            total += term * 33 * (lags % 33 == 0)
            signal += term * (symbol == 0)
    band = sum(np.exp(2j * np.pi * d * lags / 33) for d in range(-radius, radius + 1))
    best = eigh(signal, link.noise / period * np.eye(length) + total - signal * band)[0][-1]
    assert sinr_and_residual(link.pulses, link)[0] == pytest.approx(10 * np.log10(best), abs=0.01)


def test_default_design_snr_keeps_the_pulse_wide_and_ignores_the_links_snr():
    fast = {"taps": 32, "doppler": 0.03}
    safe = link_for(fast, 3).pulses.tx
    assert np.array_equal(safe, link_for(fast, 3, snr_db=8).pulses.tx)
    assert np.allclose(safe, link_for(fast, 3, design_snr_db=2).pulses.tx)
    short = link_for(fast, 3, design_snr_db="link").pulses.tx
    assert filled_share(safe, 64) > 1.1 * filled_share(short, 64)
    slow = link_for({"taps": 16, "doppler": 0.003}, 3)
    assert sinr_and_residual(slow.pulses, slow)[1] < -30
