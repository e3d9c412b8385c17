"""The commands with a rate, and with a file for each antenna."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive import Link
from gnuradio.dispersive.packet import make_transmitter
from gnuradio.dispersive.packet.antennas import side_by_side
from gnuradio.dispersive.tools.cli import channel, rx, tx
from test_tx_rx import CONTENT, call, source

__all__ = ["source"]
V2 = ("--link", "mobile-v2")


def invoke(line):
    name, *arguments = line.split()
    return CliRunner().invoke({"tx": tx, "rx": rx, "channel": channel}[name].command, arguments)


def test_packets_grow_with_the_rate_and_rx_tells_it(source):
    longest = make_transmitter(Link.load("mobile-v2")).max_length_at("16qam-3/4")
    source.write_bytes(2 * CONTENT[:longest])
    assert call(tx, source, "a.cf32", *V2, "--mcs", "16qam-3/4")["packets"] == 2
    result = invoke("rx a.cf32 out --link mobile-v2 --json")
    assert "sent at 16qam-3/4 (2); the channel would carry 64qam-5/6 (2)" in result.output
    assert '"mcs": {"16qam-3/4": 2}, "best_mcs": {"64qam-5/6": 2}, "antennas": 1' in result.output
    assert Path("out").read_bytes() == source.read_bytes()


def test_damaged_packets_of_version_2_are_counted_once(source):
    call(tx, source, "a.cf32", *V2, "--packet-bytes", 1000)
    bursts = np.fromfile("a.cf32", np.complex64).reshape(9, -1)
    bursts[[0, 4, 8], 3000:] = 0
    bursts[7] = 0
    np.tile(bursts, (2, 1)).tofile("a.cf32")
    report = call(rx, "a.cf32", "out", *V2)
    assert report["lost_runs"] == [[0, 0], [4, 4], [7, 9], [13, 13], [16, 17]]
    assert (report["packets"], report["mcs"]) == (10, {"qpsk-1/2": 16})


def test_two_antennas_from_two_seeds_deliver_what_neither_does(source):
    call(tx, source, "a.cf32", *V2, "--mcs", "16qam-1/2")
    for name, seed in ("1.cf32", 1), ("2.sigmf", 2):
        fading = f"--profile uniform --taps 8 --doppler 0.001 --snr 7 --seed {seed}"
        assert invoke(f"channel a.cf32 {name} {fading}").exit_code == 0
        assert call(rx, name, "out", *V2)["packets"] == 0
    assert call(rx, "1.cf32", "2.sigmf", "out", *V2, "--strict")["antennas"] == 2
    assert Path("out").read_bytes() == CONTENT


@pytest.mark.parametrize("link", ["mobile", "mobile-v2"])
def test_a_short_file_is_a_dead_antenna_from_its_end(source, link):
    call(tx, source, "a.cf32", "--link", link, "--packet-bytes", 1000)
    np.fromfile("a.cf32", np.complex64).reshape(9, -1)[:2].tofile("short.cf32")
    with pytest.warns(UserWarning, match=r"short\.cf32 ends before the others"):
        call(rx, "short.cf32", "a.cf32", "out", "--link", link)
    assert Path("out").read_bytes() == CONTENT


def test_audio_antennas_are_resampled_and_an_earlier_wav_payload_is_replaced(source):
    source.write_bytes(CONTENT[:100])
    for name in "1.wav", "2.wav":
        call(tx, source, name, "--link", "hf", "--sample-rate", 12000)
    Path("song.wav").write_bytes(CONTENT[100:200])
    call(rx, "1.wav", "2.wav", "song.wav", "--link", "hf")
    assert Path("song.wav").read_bytes() == CONTENT[:100]


def test_an_earlier_output_is_replaced_even_if_it_is_named_like_a_recording(source):
    call(tx, source, "air.cf32")
    for _ in range(2):
        call(rx, "air.cf32", "copy.cf32")
    assert Path("copy.cf32").read_bytes() == CONTENT


def test_streams_are_joined_however_they_are_cut():
    long, short = np.arange(1, 21) * 1j, np.arange(1.0, 8)
    with pytest.warns(UserWarning, match="b ends"):
        pieces = list(side_by_side([np.split(long, [0, 3, 3, 15]), np.split(short, [5, 7])], "ab"))
    np.testing.assert_array_equal(np.hstack(pieces), [long, np.pad(short, (0, 13))])


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    directory = tmp_path_factory.mktemp("antennas")
    (directory / "in").write_bytes(b"text")
    for name in "1.cf32", "1.sigmf-meta", "2.sigmf-meta", "1.wav", "2.wav":
        call(tx, directory / "in", directory / name)
    call(tx, directory / "in", directory / "fast.wav", "--sample-rate", 96000)
    for name in "2.cf32", "1.iq", "2.iq":
        shutil.copy(directory / "1.cf32", directory / name)
    (directory / "alias").symlink_to("2.cf32")
    return directory


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx in a.cf32 --mcs qpsk-1/2", "mcs needs a link with code = 'ldpc'"),
        ("tx in a.cf32 --mcs qpsk-1/2 --link gr-ofdm-qpsk", "mcs needs a link"),
        ("tx in a.cf32 --mcs 16qam --link mobile-v2", "a dash, and a rate"),
        ("tx in a.cf32 --mcs qpsk-1/4 --link mobile-v2 --packet-bytes 1000", "--packet-bytes must"),
        ("rx 1.cf32", "Missing argument 'OUT'"),
        ("rx 1.cf32 2.cf32", "add OUT"),
        ("rx 1.wav 2.wav", "add OUT"),
        ("rx 1.sigmf-meta 2.sigmf-meta", "add OUT"),
        ("rx 1.iq 2.iq --format cf32", "add OUT"),
        ("rx 1.cf32 2.cf32 alias", "is the input"),
        ("rx 1.cf32 2.sigmf-meta 2.sigmf-data", "is the input"),
        ("rx 1.wav fast.wav out", "48000 Hz and fast.wav at 96000 Hz"),
        ("rx 1.cf32 2.cf32 out --link gr-ofdm-qpsk", "takes one antenna"),
        ("rx 1.cf32 2.cf32 out --set rx_antennas=3", "the number of inputs, 2"),
        ("rx 1.cf32 2.cf32 1.cf32 2.cf32 1.cf32 out", "at most 4 inputs"),
    ],
)
def test_a_mistake_names_its_cause_and_harms_no_file(recordings, monkeypatch, line, cause):
    monkeypatch.chdir(recordings)
    before = {path: path.read_bytes() for path in recordings.iterdir()}
    result = invoke(line)
    assert result.exit_code and cause in f"{result.exception} {result.output}"
    assert {path: path.read_bytes() for path in recordings.iterdir()} == before
