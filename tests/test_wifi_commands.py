"""tx and rx with the links 802.11a and 802.11p, and their captures for Wireshark."""

import json
import struct
import subprocess
from shutil import which

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive.tools.cli import rx, tx
from scipy.signal import resample_poly
from wifi_air import heard, joined, transmit

STATION = bytes([2, 0, 0, 0, 0, 1])
ACK = b"\xd4\0\0\0" + STATION
DATA = (
    b"\x08\0\0\0" + b"\xff" * 6 + STATION + b"\xff" * 6 + b"\x70\0" + b"\xaa\xaa\3\0\0\0\x88\xb5hi"
)


def run(command, *arguments):
    result = CliRunner().invoke(command.command, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def report(*arguments):
    return json.loads(run(rx, *arguments, "--json").splitlines()[-1])


@pytest.mark.parametrize(
    ("link", "air", "options"),
    [
        ("802.11a", "air.cs16", []),
        ("802.11P", "air.sigmf-meta", ["--sample-rate", 25e6, "--offset-hz", 4e6, "--invert"]),
        ("802.11p", "air.cf32", ["--set", "bandwidth=5e6", "--sample-rate", 8e6]),
    ],
)
def test_a_file_goes_through(tmp_path, link, air, options):
    data = np.random.default_rng(0).bytes(4000)
    (tmp_path / "in").write_bytes(data)
    run(tx, tmp_path / "in", tmp_path / air, "--link", link, "--mcs", "64qam-2/3", *options)
    counts = report(tmp_path / air, tmp_path / "out", "--link", link, *options)
    assert (counts["packets"], counts["lost"], counts["mcs"]) == (3, 0, {"64qam-2/3": 3})
    assert (tmp_path / "out").read_bytes() == data


@pytest.fixture
def capture(tmp_path):
    """Of a recording at twice the link's rate, in which the second of three frames is damaged."""
    bursts = [
        transmit(DATA, 0, "bpsk-3/4"),
        transmit.send(bytes(30), "qpsk-1/2", 1),
        transmit(ACK, 2, "64qam-3/4"),
    ]
    samples = heard(joined([np.pad(burst, (0, 1900 - len(burst))) for burst in bursts]), 25)
    resample_poly(samples, 2, 1).astype(np.complex64).tofile(tmp_path / "air.sigmf-data")
    start = {"core:frequency": 5.9e9, "core:datetime": "2024-01-01T00:00:00.999900001Z"}
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 20e6, "core:version": "1.0.0"},
        "captures": [{"core:sample_start": 0, **start}],
    }
    (tmp_path / "air.sigmf-meta").write_text(json.dumps(metadata))
    counts = report(tmp_path / "air.sigmf-meta", tmp_path / "out.pcap", "--link", "802.11p")
    assert (counts["packets"], counts["lost"], counts["bytes"]) == (2, 1, len(DATA + ACK))
    return tmp_path / "out.pcap"


def test_a_capture_holds_the_frames_with_their_times_and_rates(capture):
    data, records = capture.read_bytes(), []
    assert struct.unpack("<I16xI", data[:24]) == (0xA1B23C4D, 127)
    data = data[24:]
    while data:
        seconds, nanoseconds, size, header, rate, megahertz = struct.unpack_from(
            "<III6xH5xBH", data
        )
        records.append((seconds, nanoseconds, rate / 2, megahertz, data[16 + header : 16 + size]))
        data = data[16 + size :]
    assert records == [
        (1704067200, 999_910_001, 4.5, 5900, DATA),
        (1704067201, 310_001, 27, 5900, ACK),
    ]


@pytest.mark.skipif(not which("tshark"), reason="tshark is not installed")
def test_tshark_reads_it(capture):
    fields = "frame.time_epoch radiotap.datarate radiotap.channel.flags.half wlan.ra wlan.seq"
    options = [f"-e{field}" for field in (*fields.split(), "_ws.malformed")]
    result = subprocess.run(["tshark", "-nr", capture, "-Tfields", *options], capture_output=True)
    assert result.stdout.decode().replace("True", "1").split() == [
        *("1704067200.999910001", "4.5", "1", "ff:ff:ff:ff:ff:ff", "7"),
        *("1704067201.000310001", "27", "1", "02:00:00:00:00:01"),
    ]


def test_one_input_for_each_antenna(tmp_path):
    burst = joined([transmit(DATA)]).astype(np.complex64)
    np.concatenate([burst, 0 * burst]).tofile(tmp_path / "a.cf32")
    np.concatenate([0 * burst, burst]).tofile(tmp_path / "b.cf32")
    report(tmp_path / "a.cf32", tmp_path / "b.cf32", tmp_path / "out", "--link", "802.11a")
    assert (tmp_path / "out").read_bytes() == 2 * DATA


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--mcs", "64qam-5/6"], "mcs"),
        (["--set", "bandwidth=40e6"], "bandwidth must be 5e6, 10e6 or 20e6"),
        (["--set", "carriers=128"], "carriers"),
        (["--packet-bytes", "4092"], "1 to 4091"),
    ],
)
def test_bad_settings_are_named(tmp_path, options, cause):
    with pytest.raises(ValueError, match=cause):
        run(tx, __file__, tmp_path / "air.cf32", "--link", "802.11a", *options)
