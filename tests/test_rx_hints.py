"""tx and rx with a front end, and what rx advises when it finds nothing."""

import json
import tracemalloc
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive.io.iq import open_recording
from gnuradio.dispersive.packet.survey import Excerpts, search
from gnuradio.dispersive.packet.transports import open_transport
from gnuradio.dispersive.tools.cli import rx, tx
from support import band_noise, gaussian

CONTENT = np.random.default_rng(1).bytes(1100)
FAST = "--sample-rate 2.048e6 --set sample_rate=750e3"


@cache
def shared_transport(name, changes):
    return open_transport(name, dict(changes))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(CONTENT)
    # Making the receivers is most of a search's time.
    monkeypatch.setattr(
        search,
        "open_transport",
        lambda name, changes, **_: shared_transport(name, tuple(changes.items())),
    )


def call(module, arguments):
    result = CliRunner().invoke(module.command, [*arguments.split(), "--json"])
    assert result.exit_code == 0, result.exception
    return json.loads(result.stdout.splitlines()[-1])


def add_noise(name, snr_db, before=0):
    samples = np.fromfile(name, "complex64")
    noise = gaussian(np.random.default_rng(2), before + len(samples) + 3000)
    noise *= samples.std() * 10 ** (-snr_db / 20)
    (noise + np.pad(samples, (before, 3000))).tofile(name)


@pytest.mark.parametrize(
    ("name", "options", "lowest", "highest"),
    [
        ("a.cf32", f"{FAST} --offset-hz -5e5 --invert", -829e3, -171e3),
        ("a.cs16", f"--link gr-ofdm-qpsk {FAST} --offset-hz 4e5", 89e3, 711e3),
        ("a.wav", "--link hf --sample-rate 12001 --offset-hz 1000 --invert", 1354, 3646),
        ("a.cf32", "--link hf --sample-rate 48000 --offset-hz 9000 --invert", 6354, 8646),
    ],
)
def test_tx_puts_the_band_where_it_is_told_and_rx_finds_it(name, options, lowest, highest):
    call(tx, f"in {name} {options}")
    recording = open_recording(name)
    samples = np.concatenate(list(recording.chunks()))
    rate = float(options.split("--sample-rate")[1].split()[0])
    hertz, power = np.fft.fftfreq(len(samples), 1 / rate), abs(np.fft.fft(samples)) ** 2
    hertz = abs(hertz) if recording.is_real else hertz
    assert power[(hertz > lowest) & (hertz < highest)].sum() > 0.98 * power.sum()
    assert call(rx, f"{name} out {options} --strict")["hint"] is None
    assert Path("out").read_bytes() == CONTENT


def test_tx_refuses_a_band_that_would_wrap():
    result = CliRunner().invoke(tx.command, f"in a.cf32 {FAST} --offset-hz 8e5")
    assert "at least 2253321 Hz" in str(result.exception) and not Path("a.cf32").exists()


@pytest.mark.parametrize(
    ("name", "sent", "given", "cause"),
    [
        ("a.cf32", "--invert", "", "is mirrored: try --invert"),
        ("a.cf32", "", "--invert", "not mirrored: try without --invert"),
        ("a.cf32", f"{FAST} --offset-hz 412300", FAST, "off centre: try --offset-hz 412300"),
        ("a.cf32", f"{FAST} --offset-hz -3e5 --invert", FAST, "try --offset-hz -300000 --invert"),
        ("a.cf32", FAST, "--sample-rate 2.048e6 --offset-hz 1", "try --set sample_rate=750000"),
        ("a.cf32", "--sample-rate 4 --set sample_rate=1", "", "at another rate"),
        ("a.cf32", f"--link mobile-sc {FAST} --offset-hz 2e5", FAST, "-sc --offset-hz 200000"),
        ("a.cf32", "--link mobile-pulsed", "", "try --link mobile-pulsed"),
        ("a.cf32", "--link gr-ofdm-qpsk --invert", "", "try --link gr-ofdm-qpsk --invert"),
        ("a.cf32", "--link hf --offset-hz 900 --invert", "--link hf", "-hz 900 --invert"),
        ("a.wav", "--link hf-v2 --sample-rate 48000", "--link hf", "try --link hf-v2"),
        ("a.wav", "--link hf --offset-hz 400 --invert", "--link hf", "-hz 400 --invert"),
    ],
)
def test_the_advice_names_the_cause_and_works(name, sent, given, cause):
    call(tx, f"in {name} {sent}")
    if name.endswith("cf32"):
        add_noise(name, 15, before=150_000)
    hint = call(rx, f"{name} out {given}")["hint"]
    assert cause in hint
    more, _, dropped = hint.split(": try ")[1].partition("without ")
    call(rx, f"{name} out {given.replace(dropped, '')} {more} --strict")
    assert Path("out").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(1), "silent"),
        (np.full(70_000, np.nan), "silent"),
        (5 + gaussian(np.random.default_rng(3), 200_000), "noise alone"),
        (band_noise(np.random.default_rng(3), 20_000, 0.1, 0.3), "no built-in link fits"),
    ],
)
def test_no_option_is_advised_without_a_signal(samples, cause):
    samples.astype("complex64").tofile("a.cf32")
    hint = call(rx, "a.cf32 out")["hint"]
    assert cause in hint and "--" not in hint


def test_advice_where_neither_file_nor_link_has_a_rate():
    call(tx, "in a.cf32")
    samples = np.fromfile("a.cf32", "complex64")
    (samples * 1j ** (np.arange(len(samples)) % 4)).astype("complex64").tofile("a.cf32")
    assert call(rx, "a.cf32 out")["hint"].endswith("try --sample-rate 1 --offset-hz 0.25")
    call(rx, "a.cf32 out --sample-rate 1 --offset-hz 0.25 --strict")


def test_a_weak_signal_is_called_weak():
    call(tx, "in a.cf32")
    add_noise("a.cf32", 1)
    assert call(rx, "a.cf32 out")["hint"].startswith("headers pass but no payload does")


def test_excerpts_of_a_long_stream_are_small_and_hold_the_signal_despite_a_crash():
    noise = gaussian(np.random.default_rng(4), 1 << 16)
    gains = {100: 2, 200: np.where(np.arange(1 << 16) < 500, 100, 1).astype("f4")}
    excerpts = Excerpts(step=1)
    tracemalloc.start()
    for _ in excerpts.watching(noise * gains.get(n, 1) for n in range(300)):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * noise.nbytes / 5
    crash, steady = excerpts.kept()
    assert abs(crash.samples(1)).max() > 100
    assert steady.samples(0.05).var() == pytest.approx(4, rel=0.1)
