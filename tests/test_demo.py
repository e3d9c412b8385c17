import json

import numpy as np
import pytest
from gnuradio.dispersive.packet.rates import NAMES
from support import run_command


def test_built_in_file_arrives_where_one_tap_loses_all_of_it(tmp_path):
    result = run_command("demo", "--json", cwd=tmp_path)
    report = json.loads(result.stdout)
    turbo, one_tap = report["receivers"]
    assert (result.returncode, report["exact"]) == (0, True)
    assert turbo["packets_lost"] <= 1
    assert one_tap["packets_lost"] == report["packets"]
    assert report["mcs"] == turbo["fastest_mcs"]
    assert NAMES[report["mcs"]].bits >= 2 * NAMES[one_tap["fastest_mcs"]].bits >= 4
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "data", [b"x", bytes(8000) + np.random.default_rng(0).bytes(7001)], ids=len
)
def test_a_users_file_comes_back_exactly(tmp_path, data):
    (tmp_path / "in").write_bytes(data)
    result = run_command("demo", "--input", "in", "--output", "out", cwd=tmp_path)
    assert "recovered the file exactly" in result.stdout
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize(
    ("options", "starts"),
    [("--snr 5 --doppler 0.05", "qpsk"), ("--doppler 0.1 --mcs 64qam-3/5", "64qam-3/5")],
)
def test_one_tap_keeps_up_where_it_is_enough(tmp_path, options, starts):
    (tmp_path / "in").write_bytes(bytes(20_000))
    result = run_command("demo", "--input", "in", "--json", *options.split(), cwd=tmp_path)
    report = json.loads(result.stdout)
    assert report["exact"] and report["mcs"].startswith(starts)
    assert report["receivers"][1]["packets_lost"] < report["packets"] / 2


def test_a_hopeless_channel_is_reported_as_a_failure(tmp_path):
    (tmp_path / "in").write_bytes(bytes(2000))
    result = run_command("demo", "--input", "in", "--snr", "-10", cwd=tmp_path)
    assert result.returncode == 1
    assert "did NOT recover" in result.stdout


def test_the_picture_never_replaces_the_input(tmp_path):
    (tmp_path / "demo.png").write_bytes(b"mine")
    result = run_command("demo", "--input", "demo.png", cwd=tmp_path)
    assert "is the input" in result.stderr
    assert (tmp_path / "demo.png").read_bytes() == b"mine"
