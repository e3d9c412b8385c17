import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path, pulses
from gnuradio.dispersive.design import cache, optimise
from hypothesis import given, settings
from hypothesis import strategies as st

DRM = Channel(tuple(Path(delay, 1, 2 / 3000, "gaussian") for delay in (0, 12))), 72
DVB = Channel.build(taps=4, doppler=148 / 128e3, spectrum="flat"), 64
METHODS = ["gaussian", "spline", "linear", "iterated", "joint", "max-sinr"]


def sir_db(method, channel, carriers, periods=4, **more):
    period = carriers + 8
    sizes = {"guard": 8} if method == "cp-ofdm" else {"period": period, "length": periods * period}
    pair = pulses.design(method, channel, carriers, **sizes, **more)
    return pulses.interference(pair, channel).sir_db


@pytest.mark.parametrize(
    "system, prefix, orthogonal, linear, long_linear, joint",
    [(DRM, 12.29, 17.8, 18.7, 19.5, 24.6), (DVB, 22.21, 21.9, 20.3, 24.8, 24.4)],
    ids=["drm", "dvb"],
)
def test_published_systems(system, prefix, orthogonal, linear, long_linear, joint):
    assert sir_db("cp-ofdm", *system) == pytest.approx(prefix, abs=0.02)
    assert sir_db("gaussian", *system) == pytest.approx(orthogonal, abs=0.1)
    assert sir_db("linear", *system) == pytest.approx(linear, abs=0.1)
    assert sir_db("linear", *system, 8) == pytest.approx(long_linear, abs=0.1)
    assert sir_db("joint", *system) > joint - 0.1


def test_refinements_gain():
    assert sir_db("iterated", *DRM, rounds=2) > sir_db("linear", *DRM) + 0.5
    assert sir_db("gaussian", *DRM, width="best") > sir_db("gaussian", *DRM) + 0.5
    assert sir_db("joint", *DRM, design_snr_db=35) > sir_db("joint", *DRM) + 0.5


def test_joint_design_is_no_worse_than_a_prefix_on_a_slow_channel():
    slow = Channel.build(taps=9, doppler=2e-5)
    assert sir_db("joint", slow, 64, design_snr_db=70) > sir_db("cp-ofdm", slow, 64) - 0.1


def test_linear_design_is_biorthogonal_and_beats_the_canonical_dual_on_a_skewed_channel():
    channel = Channel((Path(0, 1, 0.004, "one-sided"), Path(4, 1, -0.001, "shift")))
    sizes = {"period": 30, "length": 480}
    pair = pulses.design("linear", channel, 21, **sizes)
    assert pulses.interference(pair, Channel((Path(2),))).sir_db > 45
    canonical = pulses.design("gaussian", channel, 21, **sizes)
    gain = (
        pulses.interference(pair, channel).sir_db - pulses.interference(canonical, channel).sir_db
    )
    assert gain > 0.3


def test_joint_design_follows_a_frequency_offset():
    offset = Channel((Path(0, 1, 0.01, "shift"), Path(2, 1, 0.01, "shift")))
    assert sir_db("joint", offset, 24, 2, design_snr_db=50) > 45


@pytest.mark.parametrize("method", METHODS)
def test_a_common_delay_changes_nothing(method):
    near, far = (Channel((Path(d, 1, 0.002), Path(d + 3.5, 1, 0.002))) for d in (0, 200))
    assert sir_db(method, far, 32, 2) == pytest.approx(sir_db(method, near, 32, 2), abs=0.2)


@settings(max_examples=20)
@given(
    st.sampled_from(METHODS),
    st.integers(2, 21),
    st.floats(1, 2),
    st.floats(1, 3),
    st.sampled_from([0, 1.5, 50]),
    st.sampled_from([0, 1e-9, 0.02]),
)
def test_odd_sizes_give_normalised_pulses(method, carriers, tf, periods, delay, doppler):
    channel = Channel((Path(0, 1, doppler), Path(delay, 0.2, doppler)))
    period = int(tf * carriers)
    more = {"rounds": 2} if method == "iterated" else {}
    try:
        pair = pulses.design(
            method, channel, carriers, period=period, length=int(periods * period), **more
        )
    except ValueError as refusal:
        assert (method, delay) == ("max-sinr", 50)
        assert "no path reaches" in str(refusal)
        return
    assert np.sum(abs(pair.tx) ** 2) == pytest.approx(period)
    assert np.sum(abs(pair.rx) ** 2) == pytest.approx(carriers)
    assert np.isfinite(pulses.interference(pair, channel).sir_db)


@pytest.mark.parametrize(
    "method, carriers, changes, word",
    [
        ("joint", 64, {"period": 63}, "period"),
        ("joint", 64, {"length": 4}, "length"),
        ("joint", 64, {"length": 100_000}, "length"),
        ("joint", 64, {"design_snr_db": "high"}, "design_snr_db"),
        ("linear", 16384, {}, "carriers"),
        ("gaussian", 64, {"width": 0}, "width"),
        ("spline", 64, {"width": 0.25}, "width"),
        ("jiont", 64, {}, "did you mean 'joint'"),
    ],
)
def test_bad_settings_are_named(method, carriers, changes, word):
    with pytest.raises(ValueError, match=word):
        pulses.design(method, DVB[0], carriers, **changes)


@pytest.mark.parametrize("method", ["linear", "max-sinr", "zp-ofdm"])
def test_saved_pulses_load_unchanged(tmp_path, method):
    channel = Channel((Path(0.4, 1, 0.002), Path(3, 1, 0.002)))
    pair = pulses.design(method, channel, 32)
    pulses.save(tmp_path / "pair.npz", pair, channel)
    stored = np.load(tmp_path / "pair.npz")
    assert stored["tx"].shape == stored["rx"].shape
    np.savez(tmp_path / "plain.npz", TX=3 * stored["tx"][None], rx=stored["rx"].astype("complex64"))
    (tmp_path / "link.toml").write_text('carriers = 32\nwaveform = {kind="file", file="pair.npz"}')
    loaded = Link.load(tmp_path / "link.toml", channel=channel).pulses
    plain = pulses.design("file", channel, 32, file=tmp_path / "plain.npz", period=pair.period)
    expected = vars(pulses.interference(pair, channel))
    assert vars(pulses.interference(loaded, channel)) == pytest.approx(expected)
    assert vars(pulses.interference(plain, channel)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "changes, word",
    [
        ({"rx": None}, "no array is named rx"),
        ({"period": None}, "give the waveform's `period`"),
        ({"period": "long"}, "period"),
        ({"carriers": 16}, "carriers = 16"),
        ({"version": 2}, "version"),
        ({"tx": np.zeros(9)}, "not all zero"),
        ({"tx": [1, np.nan]}, "finite"),
        ({"tx": np.ones((2, 9))}, "vector"),
        ({"tx": np.array([{}])}, "not a usable"),
    ],
)
def test_bad_files_are_explained(tmp_path, changes, word):
    arrays = {"tx": np.ones(9), "rx": np.ones(9), "period": 9} | changes
    np.savez(tmp_path / "bad.npz", **{key: a for key, a in arrays.items() if a is not None})
    with pytest.raises(ValueError, match=f"bad.npz.*{word}"):
        pulses.design("file", DVB[0], 8, file=tmp_path / "bad.npz")


@pytest.fixture
def designs(tmp_path, monkeypatch):
    """Lists the joint designs that are really computed."""
    made, joint = [], optimise.joint
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(cache, "_in_memory", {})
    monkeypatch.setattr(optimise, "joint", lambda *args: made.append(args) or joint(*args))
    return made


def small_design(doppler=0.003, **changes):
    waveform = {"kind": "joint", "length": 20, "design_snr_db": "link"}
    channel = {"taps": 2, "doppler": doppler}
    return Link(channel=channel, carriers=8, waveform=waveform, pilots="none", **changes).pulses.rx


def test_cache_serves_a_second_start_and_tells_inputs_apart(designs, monkeypatch):
    first = small_design()
    cache._in_memory.clear()
    assert np.array_equal(small_design(), first)
    assert len(designs) == 1
    small_design(0.0031)
    small_design(snr_db=21)
    monkeypatch.setattr(cache, "DESIGN_VERSION", -1)
    small_design()
    assert len(designs) == 4


def test_cache_survives_damage(designs, tmp_path):
    first = small_design()
    (file,) = tmp_path.rglob("*.npz")
    good = file.read_bytes()
    for bad in b"", good[:-40], good[:600] + b"12345678" + good[608:]:
        file.write_bytes(bad)
        cache._in_memory.clear()
        assert np.array_equal(small_design(), first)
    assert len(designs) == 4


def test_cache_does_without_a_directory(designs, tmp_path):
    (tmp_path / "gr-dispersive").write_text("in the way")
    assert np.array_equal(small_design(), small_design())
    assert len(designs) == 1
