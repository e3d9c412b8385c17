import dataclasses
import pickle

import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.link.files import built_in_links, parse_assignments

TEXT = """version = 1
carriers = 64
constellation = "16qam"
pilots = { kind = "comb", spacing = 4 }

[channel]
taps = 3
doppler_spacings = 0.2
"""
DESCRIBED = {
    "carriers": 64,
    "constellation": "16qam",
    "pilots": {"kind": "comb", "spacing": 4},
    "channel": {"taps": 3, "doppler": 0.2 / 64},
}


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.upper().encode(),
        TEXT.replace("doppler_spacings", "doppler-spacings").encode(),
    ],
)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "link.toml").write_bytes(saved)
    assert Link.load(tmp_path / "link.toml") == Link(**DESCRIBED)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("carriers", "carries", "did you mean 'carriers'"),
        ("spacing =", "spaceing =", "did you mean 'spacing'"),
        ("0.2", "0,2", "line 8"),
        ("version = 1", "version = 2", "version 2"),
        ("16qam", "16qäm", "line 3"),
        ("= 64", "= 64\nCarriers = 32", "twice"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    (tmp_path / "link.toml").write_bytes(TEXT.replace(old, new).encode("cp1252"))
    with pytest.raises(ValueError, match=cause):
        Link.load(tmp_path / "link.toml")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("carriers", 10**9),
        ("carriers", 64.5),
        ("carriers", "64"),
        ("guard_carriers", 32),
        ("radius", 32),
        ("symbols", 0),
        ("snr_db", float("inf")),
        ("constellation", "32qam"),
        ("code", [9, 5]),
        ("code", [7]),
        ("code", [1, 1]),
        ("code", [371, 233]),
        ("code", [7, 7]),
        ("code", [6, 5]),
        ("dc_null", "no"),
        ("iterations", True),
        ("pilots", {"kind": "clusters", "size": 2}),
        ("pilots", {"kind": "mask", "rows": ["dx"]}),
        ("channel", None),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match="rows" if "rows" in str(value) else name):
        Link(**DESCRIBED | {name: value})


def test_assignments_change_whole_settings_or_parts_of_them():
    texts = ["code=171,133", "detector.variant=II", "channel.doppler=1e-3", "dc-null=true"]
    link = Link.load("ofdm-known", **parse_assignments(texts))
    assert link.generators == [0o171, 0o133]
    assert (link.detector.kind, link.detector.variant) == ("block-turbo", "II")
    assert (link.channel.taps, link.channel.max_doppler, link.dc_null) == (32, 1e-3, True)


def test_a_setting_of_a_part_left_at_auto_keeps_its_default_kind():
    changes = {"estimator.neighbours": 2, "detector.variant": "I"}
    link = Link.load("mobile", **changes)
    assert (link.estimator.kind, link.estimator.neighbours) == ("kl", 2)
    assert (link.detector.kind, link.detector.variant) == ("block-turbo", "I")
    derived = Link.load("sc-coded", pilots="auto").layout.pilots
    doubled = Link.load("sc-coded", pilots="auto", **{"pilots.count": 6}).layout.pilots
    assert (derived.any(axis=0).sum(), doubled.any(axis=0).sum()) == (3, 6)
    assert abs(derived).max() == pytest.approx(abs(doubled).max())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"carriers": 32768, "radius": 16}, "radius must be 0 to 15"),
        ({"carriers": 4096, "channel": {"doppler": 0.25}}, "1024 carrier spacings"),
        ({"waveform": "max-sinr", "channel": {"delays": [0, 8000]}}, "no path reaches"),
    ],
)
def test_an_impossible_size_is_refused_before_any_design(changes, cause):
    with pytest.raises(ValueError, match=cause):
        _ = Link(**DESCRIBED | changes).band


def test_the_band_widens_with_doppler_and_snr():
    def radius(spacings, snr_db):
        return Link(channel={"taps": 4, "doppler_spacings": spacings}, snr_db=snr_db).band.radius

    assert radius(0, 40) == radius(0.01, 10) == 0
    assert 0 < radius(0.3, 10) < radius(0.3, 50) < radius(2.5, 50)


def test_layout_keeps_guards_and_dc_empty():
    pilots = {"kind": "mask", "rows": ["pd0d", "d"], "values": ["1j", -1]}
    link = Link(channel={}, carriers=12, guard_carriers=[1, 2], dc_null=True, pilots=pilots)
    assert link.layout.is_data.astype(int).tolist() == [
        [0, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 0],
        [0, 1, 1, 1, 1, 1, 0, 1, 1, 1, 0, 0],
    ]
    assert link.layout.pilots[0].tolist() == [0, 1j, 0, 0, 0, -1, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("name", built_in_links())
def test_built_in_links_are_immutable_and_travel_to_workers(name):
    link = Link.load(name)
    assert pickle.loads(pickle.dumps(link)) == link == link.replace()
    with pytest.raises(dataclasses.FrozenInstanceError):
        link.carriers = 8
