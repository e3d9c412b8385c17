import json

import numpy as np
import pytest
from support import run_command


def test_built_in_file_arrives_where_one_tap_loses_most_of_it(tmp_path):
    result = run_command("demo", "--json", cwd=tmp_path)
    report = json.loads(result.stdout)
    turbo, one_tap = report["receivers"]
    assert (result.returncode, report["exact"]) == (0, True)
    assert turbo["packets_lost"] <= 1
    assert one_tap["packets_lost"] > report["packets"] / 2
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "data", [b"x", bytes(4000) + np.random.default_rng(0).bytes(3001)], ids=len
)
def test_a_users_file_comes_back_exactly(tmp_path, data):
    (tmp_path / "in").write_bytes(data)
    result = run_command("demo", "--input", "in", "--output", "out", cwd=tmp_path)
    assert "recovered the file exactly" in result.stdout
    assert (tmp_path / "out").read_bytes() == data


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
