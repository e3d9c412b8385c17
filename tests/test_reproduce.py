import csv
from itertools import count

import numpy as np
import pytest
from gnuradio.dispersive.packet.rates import LADDER
from gnuradio.dispersive.tools.reproduce import experiments
from gnuradio.dispersive.tools.reproduce.throughput import best_rate, rayleigh_capacity
from support import run_command


def test_quick_mode_draws_every_figure_and_shows_where_one_tap_fails(tmp_path):
    result = run_command("reproduce", "--quick", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == sorted(experiments())

    with (tmp_path / "delivery.csv").open() as file:
        rows = list(csv.DictReader(file))
    delivered = {(row["curve"], row["doppler_spacings"]): float(row["delivered"]) for row in rows}
    assert delivered["one tap", "0.3"] < 0.3
    assert delivered["block turbo", "0.3"] > 0.8

    with (tmp_path / "waveforms.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["code"] == "uncoded"]
    ber = {row["curve"]: float(row["ber"]) for row in rows}
    assert max(ber["single carrier"], ber["OTFS"], ber["AFDM"]) < ber["OFDM"] / 10

    with (tmp_path / "throughput.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["snr_db"]) == 20]
    bits = {(row["curve"], row["doppler_spacings"]): float(row["bits_per_sample"]) for row in rows}
    assert 1 < bits["one tap", "0.25"] < 0.6 * bits["block turbo", "0.25"]
    assert bits["one tap", "0.01"] > 0.6 * bits["block turbo", "0.01"]
    assert bits["block turbo", "0.25"] < bits["capacity of the data cells", "0.25"] < 3.9


@pytest.mark.parametrize("snr", [0.5, 100])
def test_capacity_is_the_mean_over_rayleigh_gains(snr):
    powers = np.random.default_rng(0).exponential(size=400_000)
    assert rayleigh_capacity(snr) == pytest.approx(np.mean(np.log2(1 + snr * powers)), rel=0.005)


@pytest.mark.parametrize("guess", [LADDER[0], "16qam-3/5", LADDER[-1]])
@pytest.mark.parametrize(("loses_one_in", "best"), [(10, "16qam-3/5"), (4, "16qam-1/2")])
def test_the_search_finds_the_best_rate_from_any_guess(guess, loses_one_in, best):
    """The rate with 2.4 bits a cell loses some packets, and those above it lose all."""

    def arrives(mcs):
        above = LADDER.index(mcs) - LADDER.index("16qam-3/5")
        return (above < 0 or (above == 0 and n % loses_one_in > 0) for n in count())

    assert best_rate(arrives, 20, guess) == best
