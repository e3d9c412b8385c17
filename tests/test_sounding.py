"""The sounder, between two simulated radios."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Replay, arrays
from gnuradio.dispersive.channel.measured.numpy_files import write_npz
from gnuradio.dispersive.channel.sounding.probe import design
from scipy import signal
from support import gaussian, run_command
from two_radios import CASES, Radios

FAST = Radios(Channel.build(taps=12, doppler=0.004), 1e6, 2e-5, 300, offset_hz=7e3, clock_ppm=100)


@pytest.mark.parametrize("name", ["eva-1500", "ht-500", "tdl-d-2000", "f1487-high-moderate"])
def test_at_30_db_the_replay_is_within_minus_20_db_of_the_channel(name, tmp_path):
    radios = replace(CASES[name], periods=300)
    found = radios.sound(tmp_path)
    assert radios.error_db(found, tmp_path) < -20
    samples_of_drift = 1e-6 * (found.figures["clock_ppm"] - radios.clock_ppm) * radios.samples
    assert abs(samples_of_drift) < 0.1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_clock_is_found_among_dense_paths_that_fade_slowly(seed, tmp_path):
    channel = Channel.build(taps=40, doppler=1e-4)
    radios = Radios(channel, 1e6, 1e-4, 100, offset_hz=300, clock_ppm=-1000, seed=seed)
    assert radios.error_db(radios.sound(tmp_path), tmp_path) < -20


def test_the_figures_are_the_channels_and_make_a_links_table(tmp_path):
    found = replace(FAST, periods=1000).sound(tmp_path)
    expected = {"max_delay_s": 11e-6, "delay_spread_s": 1e-6 * np.arange(12).std()}
    expected |= {"doppler_hz": 4000, "doppler_spread_hz": 4000 / np.sqrt(2), "offset_hz": 7000}
    assert {key: found.figures[key] for key in expected} == pytest.approx(expected, rel=0.05)
    # The noise fills the sampled band, and the probe 53 of its 64 tones.
    assert found.figures["snr_db"] == pytest.approx(30.8, abs=1.2)
    table = tomllib.loads(found.channel_table(1e6))["channel"]
    channel = Channel.build(sample_rate=1e6, **table)
    assert (len(channel.paths), channel.max_doppler) == (12, pytest.approx(0.004, rel=0.05))


def test_known_offsets_leave_the_channel_its_own_shift_and_gain(tmp_path):
    radios = Radios(Channel.build("awgn", doppler=1e-3), 1e6, 2e-5, 100, -2e4, 50)
    found = radios.sound(tmp_path, offset_hz=-2e4, clock_ppm=50).measurement
    gain = found.h[:][:, 0, 0].sum(axis=1)
    assert abs(gain).mean() == pytest.approx(0.2, rel=0.02)
    turns = np.diff(np.unwrap(np.angle(gain))).mean() / (2 * np.pi)
    assert turns * found.snapshot_rate == pytest.approx(1000, abs=3)
    with pytest.raises(ValueError, match="Hz off, not 20000"):
        radios.sound(tmp_path, offset_hz=2e4)


@pytest.mark.parametrize("change", ["late start", "mirrored", "twice the rate", "a carrier"])
def test_recordings_as_people_make_them(change, tmp_path):
    heard, options = FAST.recording(), {}
    if change == "late start":
        heard = heard[9001:-7000]
    elif change == "mirrored":
        heard, options = heard.conj(), {"invert": True}
    elif change == "twice the rate":
        heard, options = signal.resample(heard, 2 * len(heard)), {"rate": 2e6}
    else:
        heard = heard + 0.3 * np.exp(2j * np.pi * 0.47 * np.arange(len(heard)))
    figures = FAST.sound(tmp_path, heard, **options).figures
    assert figures["snr_db"] > 28 and figures["clock_ppm"] == pytest.approx(100, abs=2)
    assert figures["max_delay_s"] == pytest.approx(11e-6, rel=0.05)


def test_a_recording_that_cannot_be_used_is_told_why(tmp_path):
    heard = FAST.recording()
    for samples, message in [
        (gaussian(np.random.default_rng(1), 20000), "does not hold"),
        (np.zeros(20000), "does not hold"),
        (heard.conj(), "mirrored"),
        (heard[:1000], "shorter than"),
        (np.append(heard, np.nan), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            FAST.sound(tmp_path, samples)
    with pytest.raises(ValueError, match="record at the probe's"):
        FAST.sound(tmp_path, heard, rate=5e5)
    with pytest.raises(ValueError, match="Doppler"):
        replace(FAST, channel=FAST.channel.with_doppler(0.012)).sound(tmp_path)
    with pytest.warns(UserWarning, match="lost samples"):
        FAST.sound(tmp_path, np.delete(heard, np.s_[15000:15025]))


def test_the_probe_has_a_low_peak():
    samples = signal.resample(design(1e6, 2e-4).one_period(), 4096)
    assert abs(samples).max() <= 0.301 and abs(samples).max() / samples.std() < 10 ** (3.5 / 20)


def test_a_normalised_sounding_has_a_gain_of_1(tmp_path):
    found = Radios(Channel.build("awgn"), 8000, 8e-3, 60, is_real=True).sound(tmp_path)
    write_npz(tmp_path / "a.npz", found.measurement)
    tone = np.exp(2j * np.pi * 1000 / 12000 * np.arange(2000))
    output = arrays.fade(Replay(tmp_path / "a.npz", 12000, centre_hz=0), tone)
    assert abs(output[1000:]).mean() == pytest.approx(1, abs=0.02)


def test_the_commands_on_integer_iq(tmp_path):
    def run(line):
        return run_command("sound", *line.split(), cwd=tmp_path)

    for name in ("p.cs16", "p.sigmf-data"):
        run(f"probe {name} --sample-rate 1e6 --max-delay-s 2e-5 --seconds 0.01 --band-hz -1e5,3e5")
    figures = json.loads(run("measure p.sigmf-data p.cs16 a.npz --json").stdout)
    assert figures["snr_db"] > 45 and figures["max_delay_s"] < 1e-6
    gaussian(np.random.default_rng(1), 5000).tofile(tmp_path / "noise.cf32")
    refused = run("measure noise.cf32 p.cs16 a.npz --sample-rate 1e6").stderr
    assert refused == "gr-dispersive: noise.cf32 is not a probe as `sound probe` writes it\n"
