import json

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, pulses
from support import run_command

DRM = ["--carriers=72", "--period=80", "--length=320", "--profile=drm5", "--sample-rate=3000"]


def test_pulse_writes_the_pair_that_it_reports(tmp_path):
    out, plot = tmp_path / "pair.npz", tmp_path / "pair.png"
    result = run_command("pulse", "--method", "joint", *DRM, "--out", out, "--plot", plot, "--json")
    report, stored = json.loads(result.stdout), np.load(out)
    assert report["sir_db"] > 24.6
    assert report["cp_ofdm"]["sir_db"] == pytest.approx(12.29, abs=0.01)
    assert report["papr_db"] > report["cp_ofdm"]["papr_db"] == pytest.approx(8.39, abs=0.01)
    assert stored["tx"].shape == stored["rx"].shape == (320,)
    assert plot.stat().st_size > 10_000
    channel = Channel.build("drm5", sample_rate=3000)
    link = Link(channel=channel, carriers=72, waveform={"kind": "file", "file": out})
    assert pulses.interference(link.pulses, channel).sir_db == pytest.approx(report["sir_db"])


def test_pulse_prints_a_table_for_a_list_of_delays():
    options = "--method max-sinr --carriers 32 --delays 0,1.5 --powers-db 0,-3 --doppler 0.01"
    lines = run_command("pulse", *options.split()).stdout.splitlines()
    assert lines[0].endswith("radius 2")
    ours, theirs = (float(line.split()[2]) for line in lines[2:])
    assert ours > theirs + 5


def test_pulse_refuses_a_length_in_periods(tmp_path):
    result = run_command("pulse", *DRM, "--length", 4, "--out", tmp_path / "pair.npz")
    assert result.returncode == 1
    assert "length (in samples)" in result.stderr
    assert not list(tmp_path.iterdir())


def test_compare_charges_each_waveform_for_its_period():
    options = ["--snr", 20, "--bits", 60_000, "--guard", 16, "--json"]
    points = json.loads(run_command("compare", *options).stdout)
    periods = {point["waveform"]: point["period"] for point in points}
    assert periods == {"max-sinr": 64, "cp-ofdm": 80, "zp-ofdm": 80, "gaussian": 80}
    for point in points:
        assert 10 ** (point["sample_snr_db"] / 10) * point["period"] / 64 == pytest.approx(100)
    assert min(points, key=lambda point: point["fer"])["waveform"] == "max-sinr"


def test_pulse_does_not_write_over_its_tap_table(tmp_path):
    table = tmp_path / "taps.csv"
    table.write_text("delay\n0\n2\n")
    result = run_command("pulse", "--carriers", 16, "--table", table, "--out", table)
    assert result.returncode == 1 and "is the input" in result.stderr
    assert table.read_text() == "delay\n0\n2\n"
