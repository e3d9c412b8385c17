import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from click.testing import CliRunner
from gnuradio.dispersive import Channel
from gnuradio.dispersive.arrays import fade
from gnuradio.dispersive.tools.cli.channel import command
from scipy.io import wavfile
from support import gaussian, relative_error, run_command


def through(tmp_path, samples, options):
    samples.astype("complex64").tofile(tmp_path / "in.cf32")
    files = [str(tmp_path / name) for name in ("in.cf32", "out.cf32")]
    CliRunner().invoke(command, files + options.split(), catch_exceptions=False)
    return np.fromfile(files[1], "complex64")


@pytest.mark.parametrize("count", [3, 70_001])
def test_length_and_delay_are_the_ones_asked_for(tmp_path, count):
    def pulse(delay):
        return np.exp(-(((np.arange(count) - count + 50 - delay) / 4) ** 2))

    received = through(tmp_path, pulse(0), "--delays 1.5 --spectrum shift")
    assert np.allclose(received, pulse(1.5), atol=1e-3) and len(received) == count


def test_snr_refers_to_the_signal_between_its_gaps(tmp_path):
    sent = np.r_[0.01 * gaussian(np.random.default_rng(1), 200_000), np.zeros(100_000)]
    options = "--delays 0,1.5 --powers-db 0,-3 --doppler 0.1 --seed 4"
    clean = through(tmp_path, sent, options)
    assert np.var(clean[:200_000]) == pytest.approx(1e-4, rel=0.03)
    noisy = through(tmp_path, sent, options + " --snr 10")
    assert np.var(noisy - clean) == pytest.approx(1e-5, rel=0.02)


def test_real_audio_is_shifted_as_one_sideband(tmp_path):
    time = np.arange(80_000) / 8000
    wavfile.write(tmp_path / "in.wav", 8000, np.cos(2 * np.pi * 1000 * time).astype("f4") / 2)
    options = ["--profile", "awgn", "--doppler-hz", 40, "--snr", 20]
    assert run_command("channel", "in.wav", "out.wav", *options, cwd=tmp_path).returncode == 0
    rate, audio = wavfile.read(tmp_path / "out.wav")
    tone = np.exp(2j * np.pi * 1040 * time)
    expected = (tone * np.exp(1j * np.angle(np.vdot(tone, audio)))).real / 2
    assert rate == 8000 and relative_error(audio / 32768, expected) == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize(
    "source, target, cause",
    [
        ("gone.cf32", "out.cf32", "gone.cf32: No such file"),
        ("in.cf32", "gone/out.cf32", "gone/out.cf32: No such file"),
        ("in.cf32", "out.cf32", "NaN or infinity at sample 1"),
    ],
)
def test_faults_get_one_line_and_leave_no_file(tmp_path, source, target, cause):
    np.array([1, np.nan], "complex64").tofile(tmp_path / "in.cf32")
    result = run_command("channel", source, target, "--delays", 0, cwd=tmp_path)
    assert result.returncode == 1 and cause in result.stderr and result.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["in.cf32"]


TWO_CAPTURES = Path(__file__).with_name("faulty") / "two_captures.sigmf-meta"


def test_sigmf_keeps_its_captures_annotations_and_licence(tmp_path):
    target = tmp_path / "out.sigmf-meta"
    assert run_command("channel", TWO_CAPTURES, target, "--profile", "awgn").stderr == ""
    before, after = (json.loads(path.read_text()) for path in (TWO_CAPTURES, target))
    assert (after["captures"], after["annotations"]) == (before["captures"], before["annotations"])
    for key in ("core:license", "core:description", "core:sample_rate"):
        assert after["global"][key] == before["global"][key]
    sigmf.sigmffile.fromfile(str(target)).validate()


def test_a_speed_needs_one_carrier_frequency(tmp_path):
    command = ["channel", TWO_CAPTURES, tmp_path / "out.dat", "--delays", 0, "--speed-kmh", 100]
    command += ["--output-format", "cs16"]
    result = run_command(*command)
    assert result.returncode == 1 and "retuned, between 9e+08 and 5.9e+09 Hz" in result.stderr
    assert "cannot keep the captures" in run_command(*command, "--carrier-hz", 9e8).stderr
    assert (tmp_path / "out.dat").stat().st_size == 4000


@pytest.mark.parametrize("shift", [24, -24])
def test_wideband_keeps_the_files_length_and_moves_what_it_holds(tmp_path, shift):
    def pulse(n):
        return np.exp(-(((n - 69_000) / 4) ** 2))

    n = np.arange(70_001)
    options = "--delays 1.5 --spectrum shift --wideband --sample-rate 4800 --carrier-hz 12000"
    received = through(tmp_path, pulse(n), f"{options} --shift-hz {shift}")
    assert abs(abs(received) - pulse((1 + shift / 12_000) * n - 1.5)).max() < 2e-3


def test_wideband_audio_is_the_wave_itself(tmp_path):
    def chirp(t):
        return np.cos(2 * np.pi * (9000 * t + 2000 * t * t)) / 2

    time, files = np.arange(48_000) / 48_000, [tmp_path / "in.wav", tmp_path / "out.wav"]
    wavfile.write(files[0], 48_000, chirp(time).astype("f4"))
    options = "--profile awgn --wideband --speed-kmh 10.8 --wave-speed 1500 --carrier-hz 12000"
    CliRunner().invoke(command, [*map(str, files), *options.split()], catch_exceptions=False)
    received = wavfile.read(files[1])[1] / 32768
    assert abs(received - chirp(1.002 * time))[500:-500].max() < 5e-3


def test_link_gives_its_channel_at_the_files_rate_and_options_change_it(tmp_path):
    sent, link = gaussian(np.random.default_rng(1), 3000), tmp_path / "link.toml"
    link.write_text("sample_rate = 8e3\n[channel]\ndelays = [0, 3]\ndoppler_spacings = 0.1")
    for options, same in {
        "": f"--delays 0,3 --doppler {0.1 / 256}",
        "--sample-rate 16e3": f"--delays 0,6 --doppler {0.05 / 256}",
        "--doppler-hz 8": "--delays 0,3 --doppler 0.001",
        "--profile hst-3": "--profile hst-3 --sample-rate 8000",
    }.items():
        received = through(tmp_path, sent, f"--link {link} {options}")
        assert np.allclose(received, through(tmp_path, sent, same), atol=1e-5)


def test_each_antenna_has_a_file(tmp_path):
    sent = gaussian(np.random.default_rng(1), 2, 70_000)
    a, b, c, d = (tmp_path / f"{name}.cf32" for name in "abcd")
    sent[0].tofile(a), sent[1].tofile(b)
    options = (
        f"{a} {c} {d} --input {b} --delays 0,2 --doppler 0.01 --rx-correlation [[1,0.5],[0.5,1]]"
    )
    CliRunner().invoke(command, options.split(), catch_exceptions=False)
    channel = Channel.build(delays=[0, 2], doppler=0.01, rx_correlation=[[1, 0.5], [0.5, 1]])
    received = [np.fromfile(name, "complex64") for name in (c, d)]
    assert np.array_equal(received, fade(channel, sent, rx_antennas=2))
    sent[1, :-1].tofile(b)
    with pytest.raises(ValueError, match="same length"):
        CliRunner().invoke(command, options.split(), catch_exceptions=False)
