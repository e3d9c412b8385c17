import json
import signal
import subprocess
import sys
import time

import click
import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive import Link
from gnuradio.dispersive.link.files import parse_assignments
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.burst import Sender
from gnuradio.dispersive.sim.tally import Batch, Tally
from gnuradio.dispersive.tools.cli import _group
from gnuradio.dispersive.tools.cli._curves import parse_variations
from scipy.special import erfc
from support import run_command

FLAT = {"code": "none", "pilots": "none", "estimator": "known", "carriers": 64, "symbols": 4}


def test_white_noise_gives_the_textbook_qpsk_rate():
    (point,) = simulate(Link(channel={"spectrum": "shift"}, **FLAT), [7], bits=600_000)
    assert point["ber"] == pytest.approx(erfc(np.sqrt(10**0.7 / 2)) / 2, rel=0.04)


def test_rayleigh_fading_gives_the_textbook_qpsk_rate():
    link = Link(channel={"taps": 16, "doppler": 1e-4}, **FLAT)
    (point,) = simulate(link, [10], bits=2_000_000)
    assert point["ber"] == pytest.approx((1 - np.sqrt(5 / 6)) / 2, rel=0.05)


def test_intervals_cover_the_true_rate_when_errors_come_in_bursts():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        tally = Tally()
        for _ in range(10):
            tally.add(Batch(1000, 20 * rng.poisson(0.1, 50), {}))
        low, high = tally.point(0)["ber_interval"]
        covered += low <= 2e-3 <= high
        assert high < 3 * low
    assert covered >= 182


def test_stops_at_the_error_count():
    (point,) = simulate(Link.load("ofdm-known"), [5], bits=10**9, errors=100)
    assert point["bit_errors"] >= 100
    assert point["bits"] < 100_000


def test_points_do_not_depend_on_workers_or_on_each_other():
    link, options = Link.load("ofdm-known"), {"bits": 10**6, "errors": 1500, "seed": 4}
    alone = simulate(link, [16], **options)
    assert simulate(link, [10, 16], jobs=2, **options)[1:] == alone
    assert simulate(link, [16], **options | {"seed": 5}) != alone

    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert simulate(link, [16], scheduler=cluster.scheduler_address, **options) == alone


def test_command_prints_json_alone_and_plots(tmp_path):
    picture = tmp_path / "curve.png"
    arguments = "simulate ofdm-known --snr 20,80 --bits 1e5 --set detector=one-tap --json --plot"
    result = run_command(*arguments.split(), picture)
    first, _ = json.loads(result.stdout)
    assert first["bits"] >= 100_000
    assert first["frames"] == first["bits"] // 256
    assert first["bit_errors"] / first["bits"] == pytest.approx(2.2e-2, rel=0.3)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_sweep_keeps_its_points_and_goes_on_from_them(tmp_path):
    saved = tmp_path / "sweep.json"
    arguments = ["simulate", "ofdm-known", "--bits", "1e12", "--errors", "50", "--json"]
    arguments += ["--save", str(saved)]
    command = [sys.executable, "-m", "gnuradio.dispersive", *arguments, "--snr", "5,100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as sweep:
        while sweep.poll() is None and not (saved.exists() and 'snr_db":' in saved.read_text()):
            time.sleep(0.01)
        sweep.send_signal(signal.SIGTERM)
        (printed,) = json.loads(sweep.communicate()[0])
    assert sweep.returncode == 130

    saved.write_text(saved.read_text().replace('"frames"', '"kept": true, "frames"'))
    resumed = json.loads(run_command(*arguments, "--snr", "5,6").stdout)
    assert resumed[0] == printed | {"kept": True}
    assert resumed[1]["snr_db"] == 6
    assert "does not hold this sweep" in run_command(*arguments, "--seed", "2").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ofdm-knwon", "did you mean 'ofdm-known'"),
        ("ofdm-known --set iteratons=2", "did you mean 'iterations'"),
        ("ofdm-known --snr nan", "snr_db must be a finite number"),
        ("ofdm-known --plot nowhere/curve.png", "no directory"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    result = run_command("simulate", *arguments.split())
    assert result.returncode == 1
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_frame_whose_taps_would_not_fit_in_memory_is_refused():
    link = Link(channel={"taps": 1024}, **FLAT | {"carriers": 1024, "symbols": 4096})
    with pytest.raises(ValueError, match="symbols must be fewer"):
        simulate(link, [10])


def simulated(*arguments):
    result = CliRunner().invoke(_group, ["simulate", *map(str, arguments)], catch_exceptions=False)
    return json.loads(result.stdout)


def test_vary_gives_the_curves_that_set_would(tmp_path):
    common = "ofdm-coded", "--bits", 2e4, "--json"
    plot, saved = tmp_path / "curves.svg", tmp_path / "saved.json"
    varied = *common, "--vary", "iterations=1,3", "--save", saved
    first = simulated(*varied, "--snr", "4")
    points = simulated(*varied, "--snr", "4:0.1:4.2", "--plot", plot)
    assert [(point["iterations"], point["snr_db"]) for point in points] == [
        (count, snr) for count in (1, 3) for snr in (4, 4.1, 4.2)
    ]
    assert points[::3] == first
    assert points[0]["bit_errors"] > points[3]["bit_errors"]
    (alone,) = simulated(*common, "--set", "iterations=3", "--snr", "4.1")
    assert alone | {"iterations": 3} == points[4]
    assert "iterations=1" in plot.read_text() and "iterations=3" in plot.read_text()


def test_curves_with_payloads_of_different_sizes_meet_the_same_fades(monkeypatch):
    taps, send = [], Sender.__call__
    monkeypatch.setattr(
        Sender, "__call__", lambda *given: taps.append((b := send(*given)).taps[:100]) or b
    )
    simulated("ofdm-known", "--bits", 1, "--vary", "constellation=qpsk,16qam", "--json")
    assert len(taps) == 2 and (taps[0] == taps[1]).all()


def test_vary_takes_lists_and_tables_and_every_combination():
    typed = parse_variations(["code=[7,5], none", "Pilots={kind='comb', spacing=4},symbols"])
    assert [tuple(each.values()) for each in typed] == [
        (code, pilots)
        for code in ("[7,5]", "none")
        for pilots in ("{kind='comb', spacing=4}", "symbols")
    ]


def test_vary_takes_the_rates_of_packets(tmp_path):
    sizes = "--packets", 2, "--payload-bytes", 300, "--snr", 7
    options = "--vary", "mcs=qpsk-1/4,64qam-5/6", "--plot", tmp_path / "rates.png", "--json"
    points = simulated("mobile-v2", *sizes, *options)
    assert [(p["mcs"], p["delivered"]) for p in points] == [("qpsk-1/4", 2), ("64qam-5/6", 0)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary iterations", "must read KEY=A,B,C"),
        ("--vary iterations=1,,2", "must read KEY=A,B,C"),
        ("--vary iterations=1,99", "iterations must be a whole number"),
        ("--vary iterations=1 --vary Iterations=2", "names iterations twice"),
        ("--vary iterations=1,2 --set iterations=3", "both --set and --vary"),
        ("--vary snr_db=1,2", "use --snr"),
        ("--vary mcs=qpsk-1/2", "needs --packets"),
        *((f"--snr {bad}", "START:STEP:STOP") for bad in ("0:10", "0:0:5", "5:1:0", "0:nan:1")),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_of_it_runs(arguments, cause):
    with pytest.raises((ValueError, click.BadParameter), match=cause):
        _group(["simulate", "ofdm-coded", *arguments.split()], standalone_mode=False)


def test_a_key_that_is_set_twice_is_reported():
    with pytest.warns(UserWarning, match="radius is set twice, and only Radius=2 holds"):
        link = Link.load("mobile", **parse_assignments(["radius=1", "Radius=2"]))
    assert link.radius == 2
