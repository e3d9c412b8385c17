"""Files to samples and back."""

import json
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive.packet import Packet
from gnuradio.dispersive.packet.transfer import Ledger
from gnuradio.dispersive.tools.cli import rx, tx
from scipy import signal
from support import run_command

CONTENT = np.random.default_rng(1).bytes(9000)
DAMAGED = (None, "failed")


def call(module, *arguments):
    result = CliRunner().invoke(module.command, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.exception
    return json.loads(result.stdout.splitlines()[-1])


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(CONTENT)
    return tmp_path / "in"


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("a.cf32", "mobile"),
        ("a.cs16", "mobile-sc"),
        ("a.sigmf-data", "mobile-pulsed"),
        ("a.wav", "mobile"),
    ],
)
def test_file_comes_back(source, name, link):
    sent = call(tx, source, name, "--link", link)
    report = call(rx, name, "out", "--link", link)
    assert source.with_name("out").read_bytes() == CONTENT
    assert (report["packets"], report["lost"], report["end_known"]) == (sent["packets"], 0, True)
    assert 8 * len(CONTENT) / sent["samples"] >= 0.5


@pytest.mark.parametrize("rate", [8000, 44100])
def test_hf_is_mono_audio_that_passes_a_voice_filter(source, rate):
    source.write_bytes(CONTENT[:1200])
    call(tx, source, "a.wav", "--link", "hf", "--sample-rate", rate)
    with wave.open("a.wav") as audio:
        layout, samples = audio.getparams(), np.frombuffer(audio.readframes(-1), "<i2")
    assert (layout.nchannels, layout.framerate) == (1, rate)
    voice = signal.butter(4, [300, 2700], "bandpass", fs=rate, output="sos")
    filtered = signal.sosfilt(voice, samples)
    assert np.var(filtered) > 0.85 * np.var(samples)
    with wave.open("b.wav", "wb") as audio:
        audio.setparams(layout)
        audio.writeframes(filtered.astype("<i2").tobytes())
    call(rx, "b.wav", "out", "--link", "hf")
    assert source.with_name("out").read_bytes() == CONTENT[:1200]


def test_empty_file_is_one_empty_packet(source):
    source.write_bytes(b"")
    call(tx, source, "a.cf32")
    assert call(rx, "a.cf32", "out")["packets"] == 1
    assert source.with_name("out").read_bytes() == b""


def test_rx_names_the_lost_packets_at_the_start_and_the_end_too(source):
    call(tx, source, "a.cf32", "--packet-bytes", 1000, "--gap", 50)
    bursts = np.fromfile("a.cf32", np.complex64).reshape(9, -1)
    bursts[4, 2000:] = 0
    bursts[[0, 7, 8]] = 0
    bursts.tofile("a.cf32")
    result = run_command("rx", "a.cf32", "out", "--json")
    assert result.returncode == 0
    assert "4 lost: 0, 4, 7-8" in result.stderr
    assert json.loads(result.stdout)["lost_runs"] == [[0, 0], [4, 4], [7, 8]]
    assert source.with_name("out").read_bytes() == CONTENT[1000:4000] + CONTENT[5000:7000]


def test_tx_reads_a_pipe(source):
    assert run_command("tx", "/dev/stdin", "a.cs16", input="text " * 900).returncode == 0
    assert call(rx, "a.cs16", "out")["end_known"]
    assert source.with_name("out").read_text() == "text " * 900


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tx", "missing", "b.cf32"], "missing: No such file"),
        (["tx", "a.cf32", "a.cf32"], "is the input"),
        (["tx", "in", "b.cf32", "--packet-bytes", 2000], "--packet-bytes must be"),
        (["tx", "in", "b.cf32", "--link", "mobil"], "did you mean 'mobile'"),
        (["rx", "a.cf32", "a.cf32"], "is the input"),
        (["rx", "cut.cf32", "in"], "truncated"),
        (["rx", "a.wav", "in"], "needs I and Q"),
    ],
)
def test_mistake_gets_one_line_and_harms_no_file(source, arguments, message):
    source.write_bytes(b"content")
    call(tx, source, "a.cf32")
    call(tx, source, "a.wav", "--link", "hf")
    source.with_name("cut.cf32").write_bytes(source.with_name("a.cf32").read_bytes()[:-3])
    before = {path: path.read_bytes() for path in source.parent.iterdir()}
    result = run_command(*arguments)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in source.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("seen", "lost", "has_open_end"),
    [
        ([(n % 16, None) for n in range(40) if n not in (15, 16, 33)], [[15, 16], [33, 33]], True),
        ([(0, 2), (1, 1), (1, 1), (2, 0)], [[2, 3]], False),  # a file sent twice
        ([(0, 1), (1, 0), (2, 0)], [[2, 3]], False),  # a longer file follows
        ([(12, 0)], [[0, 11]], False),
        ([(0, None), (3, "failed")], [[1, 3]], True),
        ([(0, 0), (0, "failed"), (1, "failed")], [[1, 2]], False),  # and a file that is all lost
        ([], [], True),
        ([(0, 0), (0, "failed"), (0, 0)], [[1, 1]], False),  # between two good files
        # In version 2 a damaged packet has no number.
        ([DAMAGED, (1, 3), DAMAGED, (3, 1), DAMAGED], [[0, 0], [2, 2], [4, 4]], False),
        ([(0, None), DAMAGED, DAMAGED], [[1, 2]], True),
        ([DAMAGED, DAMAGED], [[0, 1]], True),
        ([(0, 1), DAMAGED, DAMAGED, DAMAGED, (2, 0)], [[1, 3]], False),
        ([(0, 0), DAMAGED, DAMAGED, (0, 0)], [[1, 2]], False),
        ([(0, None), (1, None), DAMAGED, (1, 0)], [[2, 2]], True),  # the next file's first
    ],
)
def test_ledger(seen, lost, has_open_end):
    ledger = Ledger(sequence_bits=4)
    for sequence, remaining in seen:
        payload, remaining = (None, None) if remaining == "failed" else (b"", remaining)
        ledger.enter(Packet(payload, sequence, remaining, 0, 0, 0, 0, 0, 1, np.zeros(0)))
    ledger.close()
    assert (ledger.lost, ledger.has_open_end) == (lost, has_open_end)


def test_gr_ofdm_survives_dc_with_a_carrier_offset(source):
    call(tx, source, "a.cf32", "--link", "gr-ofdm-qpsk")
    samples = np.fromfile("a.cf32", "complex64")
    turned = samples * np.exp(2j * np.pi * 2.4 / 64 * np.arange(len(samples)))
    (turned + 3 * samples.std()).astype("complex64").tofile("a.cf32")
    call(rx, "a.cf32", "out", "--link", "gr-ofdm-qpsk")
    assert source.with_name("out").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tx in a.wav --link hf --sample-rate 4000", "at least 5292 Hz"),
        ("tx in a.cf32 --link gr-ofdm", "did you mean 'gr-ofdm-"),
        ("tx in in/a.cf32", "in/a.cf32: Not a directory"),
        ("tx in a.cf32 --gap -1", "'--gap'"),
        ("tx in", "'OUT'"),
        ("simulte mobile", "did you mean 'simulate'"),
        ("simulate mobile --set source=1", "no setting 'source'"),
    ],
)
def test_a_wrong_command_line_gets_one_line(source, command, cause):
    result = run_command(*command.split())
    (line,) = result.stderr.splitlines()
    assert result.returncode and cause in line and not result.stdout
    assert list(source.parent.iterdir()) == [source]


@pytest.mark.parametrize(
    ("name", "warning"),
    [("unfinished", "unfinished"), ("size_too_large", "truncated"), ("rate_12001", None)],
)
def test_rx_of_real_recorders_files_to_stdout(name, warning):
    path = Path(__file__).with_name("faulty") / f"{name}.wav"
    result = run_command("rx", path, "-", "--link", "hf", "--strict", "--json")
    assert (result.returncode, result.stdout.strip()) == (0, "The quick test.")
    assert json.loads(result.stderr.splitlines()[-1])["lost"] == 0
    assert (
        f"warning: {path} is {warning}" in result.stderr if warning else "warn" not in result.stderr
    )


@pytest.mark.parametrize(("silenced", "target"), [(8, "out"), (slice(None), "out"), (4, "-")])
def test_strict_rx_fails_and_writes_nothing(source, silenced, target):
    call(tx, source, "a.cf32", "--packet-bytes", 1000)
    bursts = np.fromfile("a.cf32", np.complex64).reshape(9, -1)
    bursts[silenced] = 0
    bursts.tofile("a.cf32")
    source.with_name("out").write_bytes(b"old")
    result = CliRunner().invoke(rx.command, ["a.cf32", target, "--strict"])
    assert result.exit_code == 1 and CONTENT[:100] not in result.stdout_bytes
    assert source.with_name("out").read_bytes() == b"old"
    assert sorted(path.name for path in source.parent.iterdir()) == ["a.cf32", "in", "out"]


def test_the_commands_form_a_pipeline(source):
    command = f"{sys.executable} -m gnuradio.dispersive"
    stages = ["tx - - --json <in", "channel - - --profile awgn", "rx - - --strict --json"]
    pipeline = " | ".join(f"{command} {stage}" for stage in stages)
    assert subprocess.run(pipeline, shell=True, capture_output=True).stdout == CONTENT


def test_any_ending_serves_with_a_format(source):
    call(tx, source, "a.iq", "--format", "cs16")
    call(rx, "a.iq", "out", "--format", "cs16")
    assert source.with_name("out").read_bytes() == CONTENT


def test_a_wav_on_stdout_is_read_back_but_never_as_raw_samples(source):
    source.write_bytes(b"text")
    command = f"{sys.executable} -m gnuradio.dispersive"
    pipeline = f"{command} tx in - --link hf --format wav >a.wav; {command} rx - out <a.wav"
    assert b"holds WAV audio" in subprocess.run(pipeline, shell=True, capture_output=True).stderr
    call(rx, "a.wav", "out", "--link", "hf")
    assert source.with_name("out").read_bytes() == b"text"


def test_a_sample_rate_is_used_or_said_to_be_useless(source):
    with pytest.warns(UserWarning, match="--sample-rate has no effect"):
        call(tx, source, "a.cf32", "--sample-rate", 2e6)
    with pytest.warns(UserWarning, match="--sample-rate has no effect"):
        call(rx, "a.cf32", "out", "--sample-rate", 2e6)
    rates = ["--set", "sample_rate=1e6", "--sample-rate", 2_400_017]
    call(tx, source, "a.cf32", *rates)
    call(rx, "a.cf32", "out", *rates, "--strict")
    assert source.with_name("out").read_bytes() == CONTENT
