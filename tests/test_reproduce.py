import csv

from gnuradio.dispersive.tools.reproduce import experiments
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
