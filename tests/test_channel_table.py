import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.channel.table import profile_names

TABLE = "delay_ns,power_db\n0,0\n30,-1.5\n1730,-12\n"


def delay_spread(channel):
    return np.sqrt(np.cov(channel.delays, aweights=channel.powers, ddof=0))


def from_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "taps.csv").write_bytes(text.encode(encoding))
    return Channel.build(table=tmp_path / "taps.csv", sample_rate=1e7)


@pytest.mark.parametrize("name", profile_names())
def test_every_profile_builds_in_any_spelling_and_takes_a_doppler(name):
    channel = Channel.build(name.upper().replace("-", "_"), sample_rate=1e5, doppler_hz=20)
    assert channel.max_doppler == pytest.approx(2e-4)
    assert channel.tap_powers.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "name, spread_ns, doppler_hz",
    [("epa", 43.13, 5), ("eva", 356.65, 70), ("etu", 990.94, 300), ("tdl-d", 99.37, 100)]
    + [(f"tdl-{letter}", 100, 100) for letter in "abce"],
)
def test_profiles_have_their_published_delay_spread(name, spread_ns, doppler_hz):
    channel = Channel.build(name, sample_rate=1e9)
    assert delay_spread(channel) == pytest.approx(spread_ns, abs=0.03)
    assert channel.max_doppler == pytest.approx(doppler_hz / 1e9)


def test_profiles_keep_their_spectra():
    assert Channel.build("drm5", sample_rate=1000).paths[1] == Path(4, 0.5, 0.002, "gaussian")
    line = Channel.build("tdl-d", delay_spread=1, doppler=0.01).paths[0]
    assert (10 * np.log10(line.k_factor), line.los_doppler) == pytest.approx((13.3, 0.007))
    v2v = Channel.build("v2v-highway-nlos", sample_rate=1e7, doppler_hz=443)
    assert [path.doppler * 1e7 for path in v2v.paths] == pytest.approx([0, 344.5, -246, 443])
    assert delay_spread(Channel.build("exponential", delay_spread=3)) == pytest.approx(3, rel=0.01)
    brick = Channel.build("brick", max_delay_s=3e-3, sample_rate=1000)
    assert brick == Channel.build(taps=4, spectrum="flat")


@pytest.mark.parametrize(
    "table",
    [
        {"delays_s": [0, 2e-3], "doppler_hz": 10},
        {"delays": np.array([0, 2]), "powers_db": [5, 5], "doppler_spacings": 0.64},
        {"delays": [0, 2], "speed_kmh": 5.4, "carrier_hz": 1e4, "wave_speed": 1500},
        {"paths": [Path(doppler=0.01), {"delay_ms": 2, "power_db": 0, "doppler_hz": 10}]},
    ],
)
def test_units_agree(table):
    channel = Link(channel=table, sample_rate=1000, carriers=64).channel
    values = [(path.delay, path.power, path.doppler) for path in channel.paths]
    assert np.allclose(values, [(0, 0.5, 0.01), (2, 0.5, 0.01)])


@pytest.mark.parametrize(
    "table, cause",
    [
        ({"profile": "evaa"}, "did you mean 'eva'"),
        ({"profile": "eva"}, "eva needs a sample_rate"),
        ({"profile": "eva", "sample_rate": 1e6, "taps": 3}, "taps does not apply"),
        ({"profile": "drm5", "sample_rate": 1e9}, "path 2: delay_ms"),
        ({"profile": "eva", "delays": [0]}, "not both"),
        ({"dopler": 1}, "did you mean 'doppler'"),
        ({"doppler": 0.1, "doppler_hz": 1}, "not both"),
        ({"doppler": 100}, "doppler must be .* 0.25"),
        ({"speed_kmh": 1, "sample_rate": 1}, "carrier_hz"),
        ({"delays": [0, 1], "powers_db": [0]}, "each of the 2 delays"),
        ({"delays": [0], "powers_db": [1e9]}, "power_db"),
        ({"delays": []}, "1 to 1024"),
        ({"taps": 10**9}, "taps must be"),
    ],
)
def test_bad_tables_name_the_cause(table, cause):
    with pytest.raises(ValueError, match=cause):
        Channel.build(**table)


@pytest.mark.parametrize(
    "text, encoding",
    [
        (TABLE.replace("\n", "\r\n"), "utf-8-sig"),
        (TABLE.replace(",", "\t").upper(), "utf-16"),
        ("# " + TABLE.replace(",", " "), "utf-8"),
        ("sep=;\nDelay [ns];Power (dB);\n0;0;\n;;\n30;-1,5;\n1.730;-12;\n", "utf-8"),
        ('Power, delay\n\nTap,Relative power dB,delay_ns\n1,0,0\n2,"−1,5",30\n3,-12,1730', "utf-8"),
    ],
)
def test_tap_tables_as_people_save_them(tmp_path, text, encoding):
    clean = from_text(tmp_path, TABLE)
    assert np.allclose(clean.delays, [0, 0.3, 17.3])
    assert from_text(tmp_path, text, encoding) == clean


@pytest.mark.parametrize(
    "text, cause",
    [
        ("0,0\n1,-3\n", "no heading"),
        ("delay,power_db\n", "no paths"),
        ("delay,powr_db\n0,0\n", "line 1: .*did you mean 'power_db'"),
        ("delay,power_db\n0,0\n1,-1,5\n", "line 3: 3 cells"),
        ("delay,power_db\n0,0\n1\n", "line 3: power_db is empty"),
        ("delay,power\n0,0\n1,-3\n", "line 3: power must be"),
        ("delay,power_db\n# a remark\n#REF!,0\n", "line 3: delay must be a number"),
        ("delay_ns;power_db\n1,730;0\n", "ambiguous"),
    ],
)
def test_bad_tap_tables_name_the_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        from_text(tmp_path, text)


def test_a_column_of_remarks_is_skipped(tmp_path):
    (tmp_path / "taps.csv").write_text("delay,Remarks,power\n0,direct,3\n2,hill,1\n")
    assert Channel.build(table=tmp_path / "taps.csv").powers.tolist() == [0.75, 0.25]


@pytest.mark.parametrize(
    "text",
    [
        "Delay,Power,Doppler\nns,dB,Hz\n0,0,100\n500,-3,100\n",
        "Delay,Power,Doppler\n0 ns,0 dB,100 Hz\n500 ns,-3 dB,100 Hz\n",
        "Tap;Delay;Power;Doppler\n-;[µs];(dB);kHz\n1;0;0;0,1\n2;0,5;-3;0,1\n",
        "# Delay,Power,Doppler\n# ns,dB,Hz\n0,0,100\n500,-3,100\n",
        "delay,power_db,doppler\n0,0,0.1kHz\n0.5 µs,−3 dB,1e2 Hz\n",
    ],
)
def test_units_below_the_heading_or_in_the_cells(tmp_path, text):
    paths = from_text(tmp_path, text).paths
    values = [
        (p.delay * 100, 10 * np.log10(p.power / paths[0].power), p.doppler * 1e7) for p in paths
    ]
    assert np.allclose(values, [(0, 0, 100), (500, -3, 100)])


@pytest.mark.parametrize(
    "text, cause",
    [
        ("delay_us,power\nns,dB\n0,0\n", "line 2: the heading says delay_us"),
        ("delay,power\n0 Hz,1\n", "line 2: delay cannot be in hz"),
        ("delay,power\n5 ns,1\n7,1\n", "line 3: delay '7' has no unit"),
        ("delay,power\n0,0\n1,-3 dB\n", "line 2: power '0' has no unit"),
        ("delay,power\n0,1\nns,dB\n5,1\n", "line 3: the units change"),
        ("delay\n5 furlongs\n", "must be a number"),
    ],
)
def test_units_are_never_guessed(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        from_text(tmp_path, text)


@pytest.mark.filterwarnings("error")
def test_a_channel_without_paths_is_flat_and_says_so(tmp_path):
    (tmp_path / "link.toml").write_text("[channel]\ndoppler = 1e-4\n")
    with pytest.warns(UserWarning, match="names no paths"):
        channel = Link.load(tmp_path / "link.toml").channel
    assert channel == Channel.build(taps=1, doppler=1e-4)
