"""The front end's kernel, against its twin and against tones."""

import numpy as np
import pytest
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.design.front_end import Band, Plan, Tuning, receive_plan, transmit_plan
from gnuradio.dispersive.reference import front_end as twin
from support import band_noise, gaussian, relative_error

MOBILE, HF, GR_OFDM = Band(256, -112, 111), Band(192, 9, 63), Band(64, -26, 26, minds_dc=True)
PLANS = {
    "down": receive_plan(MOBILE, Tuning(2.048e6, 750e3, 3e5, invert=True)),
    "up": receive_plan(HF, Tuning(3000.5, 8000, -1500)),
    "audio": receive_plan(HF, Tuning(12001, 8000, 70, invert=True, real_audio=True)),
    "send": transmit_plan(HF, Tuning(11025, 8000, -500, invert=True)),
    "plain": receive_plan(GR_OFDM, Tuning()),
}


def run(plan, samples, cuts=()):
    samples = np.atleast_2d(samples)
    kernel = _kernels.FrontEnd(plan, len(samples))
    # A stream that has ended must leave nothing behind.
    kernel.push(100 * samples[:, ::-1], ends=True)
    pieces = [kernel.push(piece) for piece in np.split(samples, cuts, axis=1)]
    return np.hstack([*pieces, kernel.push(samples[:, :0], ends=True)])


def crowded(count):
    """Two antennas with DC that steps. The second hears a neighbour come, go and come again."""
    rng, n = np.random.default_rng(1), np.arange(count)
    samples = gaussian(rng, 2, count) + np.where(n < count // 2, 3, -2j)
    samples[1] += 10 * band_noise(rng, count, 0.44, 0.48) * ((n % 16_000 - 500) % 16_000 < 3000)
    samples[0, 700], samples[1, 900] = np.nan, 1e20
    return samples.astype("complex64")


@pytest.mark.parametrize("name", PLANS)
def test_kernel_agrees_with_its_twin(simd_target, name):
    samples = crowded(18_000 if name == "plain" else 4000)
    assert relative_error(run(PLANS[name], samples), twin.front_end(samples, PLANS[name])) < 5e-4


@pytest.mark.parametrize("name", PLANS)
def test_output_does_not_depend_on_the_cuts(simd_target, name):
    samples = crowded(18_000)
    cuts = np.sort([0, 0, *range(600), *np.random.default_rng(2).integers(0, 18_000, 60)])
    np.testing.assert_array_equal(run(PLANS[name], samples, cuts), run(PLANS[name], samples))


def tone(hertz, rate, count):
    return np.exp(2j * np.pi * hertz * np.arange(count) / rate)


@pytest.mark.parametrize("rate", [2400, 8000.1, 12001, 44100, 96007, 2.048e6])
@pytest.mark.parametrize("invert", [False, True])
def test_a_tone_keeps_its_level_and_phase_both_ways(rate, invert):
    sign, count = -1 if invert else 1, int(0.3 * rate)
    tuning = Tuning(rate, 8000, -sign * 1490, invert)
    for hertz in 375, 2625:
        own, in_file = tone(hertz, 8000, 2400), tone(sign * (hertz - 1490), rate, count)
        down, up = run(receive_plan(HF, tuning), in_file), run(transmit_plan(HF, tuning), own)
        assert abs(down.size - 2400) <= 4 and abs(up.size - count) <= 1
        assert relative_error(down[0, 800:1600], own[800:1600]) < 2e-3
        middle = slice(count // 3, 2 * count // 3)
        assert relative_error(up[0, middle], in_file[middle]) < 2e-3


def test_nothing_aliases_into_the_band_and_the_guard_band_is_flat():
    whole = receive_plan(MOBILE, Tuning(2.048e6, 750e3))
    plan = Plan(step=whole.step, flat=whole.flat, stop=whole.stop)

    def gain_db(hertz):
        return 20 * np.log10(abs(run(plan, tone(hertz, 2.048e6, 1500))[0, 100:-100]).max())

    band_edge = 112.5 / 256 * 750e3
    assert max(map(gain_db, np.linspace(750e3 - band_edge, 1.024e6, 300))) < -70
    assert max(abs(gain_db(hertz)) for hertz in np.linspace(-375e3, 375e3, 50)) < 0.01


@pytest.mark.parametrize("carriers", [0, 16, -16])
def test_a_signal_in_its_own_guard_band_passes_at_once_and_unchanged(carriers):
    lowest, highest = (np.array([-112, 111]) + carriers) / 256
    samples = band_noise(np.random.default_rng(3), 200_000, lowest, highest)[None]
    kernel = _kernels.FrontEnd(receive_plan(MOBILE, Tuning()))
    for piece in np.split(samples, 200, axis=1):
        np.testing.assert_array_equal(kernel.push(piece), piece)


def test_the_filter_takes_only_the_neighbour_and_stands_down_after_it():
    rng = np.random.default_rng(4)
    signal = band_noise(rng, 100_000, -0.48, 0.39)
    neighbour = 10 * band_noise(rng, 100_000, 0.45, 0.49) * (np.arange(100_000) < 50_000)
    kernel = _kernels.FrontEnd(receive_plan(MOBILE, Tuning()))
    (cleaned,) = kernel.push((signal + neighbour)[None])
    assert relative_error(cleaned[2000:48_000], signal[2000:48_000]) < 0.1
    np.testing.assert_array_equal(cleaned[55_000:], signal[55_000:])


@pytest.mark.parametrize(
    ("band", "settings", "message"),
    [
        (MOBILE, {"sample_rate": 6e5, "link_rate": 75e4}, "at least 656250 Hz"),
        (MOBILE, {"sample_rate": 2e6, "link_rate": 75e4, "offset_hz": 11e5}, "at an offset"),
        (MOBILE, {"offset_hz": 100}, "needs a sample rate"),
        (MOBILE, {"sample_rate": 1e6, "offset_hz": float("nan")}, "offset_hz must be a finite"),
        (MOBILE, {"sample_rate": 1e9, "link_rate": 1}, "times apart"),
        (MOBILE, {"sample_rate": 1e6, "real_audio": True}, "needs I and Q"),
        (MOBILE, {"invert": "no"}, "invert must be true or false"),
        (HF, {"link_rate": 8000, "offset_hz": -400, "real_audio": True}, "start at -45.8"),
        (HF, {"link_rate": 8000, "offset_hz": 1500, "real_audio": True}, "at least 8292 Hz"),
    ],
)
def test_a_stream_that_cannot_hold_the_band_is_refused(band, settings, message):
    with pytest.raises(ValueError, match=message):
        receive_plan(band, Tuning(**settings))
