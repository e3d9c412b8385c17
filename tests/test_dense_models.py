"""The band model and the emulator's plan, which kernel and twin both take on trust."""

import dense
import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.channel.fading import fading_plan, motion
from gnuradio.dispersive.design.expansion import expand
from gnuradio.dispersive.reference.band import noise_covariance
from gnuradio.dispersive.reference.modem import pulsed_carriers
from scipy.special import ndtri


@pytest.mark.parametrize(
    "name",
    [
        *("ofdm-known", "ofdm-coded", "mobile", "mobile-pulsed", "mobile-sc", "hf"),
        *("sc-coded", "sc-iterative", "max-sinr-imle", "tree-search"),
    ],
)
def test_band_model_holds_the_dense_leakage_and_noise(name):
    link = Link.load(name)
    pulses, radius, k = link.windowed_pulses, link.band_radius, np.arange(link.carriers)
    analysis = pulsed_carriers(pulses, pulses.rx).conj().T
    lowest = pulsed_carriers(pulses, pulses.tx)[:, :1]
    powers = dense.mean_powers(dense.mode_matrices(pulses, link.channel, analysis, lowest))
    leakage = powers[radius + 1 : -radius].sum() + dense.from_other_symbols(pulses, link.channel)
    assert link.band.leakage == pytest.approx(leakage, rel=2e-3, abs=1e-11)

    distance = np.minimum((k[:, None] - k) % len(k), (k - k[:, None]) % len(k))
    banded = analysis @ analysis.conj().T * (distance <= 2 * radius)
    loading = max(0, -np.linalg.eigvalsh(banded)[0])
    expected = 0.5 * (banded + loading * np.eye(len(k))) + link.band.leakage * np.eye(len(k))
    assert abs(noise_covariance(link.band, 0.5) - expected).max() < 1e-9


def test_the_estimators_expect_interference_on_the_side_where_it_falls():
    link = Link.load("mobile", **{"channel.spectrum": "one-sided"})
    analysis = pulsed_carriers(link.pulses, link.pulses.rx).conj().T
    lowest = pulsed_carriers(link.pulses, link.pulses.tx)[:, :1]
    powers = dense.mean_powers(dense.mode_matrices(link.pulses, link.channel, analysis, lowest))
    assert powers[1] > 2 * powers[-1]
    assert expand(link.setup, "kl", None).interference == pytest.approx(powers.ravel(), rel=1e-3)


def dopplers_of(path):
    """Equally likely Doppler shifts, from the definition of each spectrum."""
    share = (np.arange(4000) + 0.5) / 4000
    return (
        path.doppler
        * {
            "jakes": np.cos(np.pi * share),
            "one-sided": np.cos(np.pi / 2 * share),
            "flat": 2 * share - 1,
            "gaussian": ndtri(share) / 2,
        }[path.spectrum]
    )


@pytest.mark.parametrize(
    "spectrum, doppler",
    [
        ("jakes", 0.01),
        ("flat", 0.01),
        ("gaussian", 0.01),
        ("one-sided", 0.01),
        ("one-sided", -0.01),
    ],
)
@pytest.mark.parametrize("start", [0.0, 0.23, 0.49])
def test_fading_plan_gives_the_spectrums_covariance_everywhere_in_a_block(spectrum, doppler, start):
    path = Path(doppler=doppler, spectrum=spectrum)
    channel = Channel([path])
    plan, n = fading_plan(channel, 1, 1, 1), np.arange(0, 500, 7)
    bins, reach = len(plan.crossfade), plan.interpolator.shape[1]
    positions = start * bins + motion(channel)[0, 0] * n
    whole = positions.astype(int)
    weights = np.vander(positions - whole - 0.5, len(plan.interpolator), True) @ plan.interpolator
    knots = whole[:, None] + np.arange(reach)
    # Independent blocks start every half block; each bin of each is a unit Gaussian.
    covariance = 0
    for first in range(-bins // 2, bins, bins // 2):
        inside = (knots >= first) & (knots < first + bins)
        in_block = np.zeros((len(n), bins))
        np.put_along_axis(in_block, (knots - first) % bins, weights * inside, axis=1)
        by_bin = np.fft.ifft(in_block * plan.crossfade, norm="forward") * plan.spectra[0]
        covariance = covariance + by_bin @ by_bin.conj().T
    rays = np.exp(2j * np.pi * np.outer(n, dopplers_of(path)))
    expected = rays @ rays.conj().T / rays.shape[1]
    assert abs(covariance - expected).max() < 1e-3
    assert abs(covariance.diagonal() - 1).max() < 5e-5
