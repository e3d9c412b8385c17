"""What happens while a user drops blocks, mistypes a field, saves and moves a slider."""

import copy

import numpy as np
import pytest
import yaml
from companion import DESCRIPTORS, block_entry, document, opened, platform
from flowgraphs import EXAMPLES, load_flowgraph, run_block
from gnuradio import dispersive
from gnuradio.dispersive.packet import make_transmitter
from gnuradio.dispersive.tools.descriptors import live

SPECS = {spec["id"]: spec for spec in (yaml.safe_load(path.read_text()) for path in DESCRIPTORS)}
SPACE_TIME = (
    "dispersive.Link(channel={'taps': 3, 'doppler': 0.002},"
    " precoder={'kind': 'space-time', 'rx_antennas': 2})"
)
ANTENNAS = "dispersive.Link.load('mobile', rx_antennas=2)"


def edit(flowgraph, name, **fields):
    for key, value in fields.items():
        flowgraph.get_block(name).params[key].set_value(value)
    flowgraph.rewrite()
    flowgraph.validate()


def drop(flowgraph, name, block_id, **fields):
    flowgraph.new_block(block_id).params["id"].set_value(name)
    edit(flowgraph, name, **fields)
    return flowgraph.get_block(name)


def canvas(*entries, rate=32000):
    return opened(document("top", [block_entry("samp_rate", "variable", value=rate), *entries]))


def wires(flowgraph):
    return sorted(map(list, flowgraph.export_data()["connections"]))


def errors(element):
    return [text for item, text in element.iter_error_messages() if not item.is_port]


def built(flowgraph, directory):
    """The running program of a flowgraph, whose ports need no wires for this."""
    assert not errors(flowgraph)
    platform().Generator(flowgraph, str(directory)).write()
    return load_flowgraph(directory / "top.py")()


def example(name):
    return yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())


def test_an_invalid_link_keeps_the_wires_and_says_why_first():
    flowgraph = opened(example("coded_ofdm"))
    before, good = wires(flowgraph), flowgraph.get_block("link").params["channel_spec"].value
    edit(flowgraph, "link", channel_spec="'eva'", rate="None")
    assert errors(flowgraph.get_block("link")) == ["profile eva needs a sample_rate"]
    for name in ("transmitter", "emulator", "receiver", "view"):
        assert errors(flowgraph.get_block(name))[0] == "profile eva needs a sample_rate (in link)"
    reopened = opened(copy.deepcopy(flowgraph.export_data()))
    for each in (flowgraph, reopened):
        edit(each, "link", channel_spec=good)
        assert wires(each) == before
        assert each.is_valid()


def test_a_released_file_keeps_its_wires_though_it_opens_invalid():
    content = example("max_sinr_imle")
    (link,) = (entry for entry in content["blocks"] if entry["name"] == "link")
    link["parameters"]["rounds"] = "0"
    flowgraph = opened(content)
    edit(flowgraph, "link", rounds=4)
    assert wires(flowgraph) == sorted(content["connections"])


@pytest.mark.parametrize("block_id", SPECS)
def test_no_bad_field_costs_a_wire_and_the_first_error_is_not_our_source(block_id):
    fields = {field["id"]: field for field in SPECS[block_id]["parameters"]}
    link = ANTENNAS if "packet" in block_id else SPACE_TIME
    good = {"link": link, "channel": link, "monitor": "True", "taps_output": "True"}
    flowgraph = canvas(block_entry("b", block_id, **{k: v for k, v in good.items() if k in fields}))
    block = flowgraph.get_block("b")
    for index, port in enumerate([*block.active_sinks, *block.active_sources]):
        end = drop(
            flowgraph, f"end{index}", f"blocks_null_{'sink' if port.is_source else 'source'}"
        )
        flowgraph.connect(port, next(end.ports()))
    before = wires(flowgraph)
    for key, field in fields.items():
        if field["dtype"] in ("enum", "string", "file_open"):
            continue
        value = block.params[key].value
        for bad in ("no_such_name", "-1", "'text'", "10**9"):
            edit(flowgraph, "b", **{key: bad})
            assert wires(flowgraph) == before, (key, bad)
            if bad == "no_such_name":
                assert errors(block)[0] == f"{field['label']}: name '{bad}' is not defined"
            assert "_grc" not in "".join(errors(block)), (key, bad)
        edit(flowgraph, "b", **{key: value})


def test_a_link_that_fails_only_when_it_is_designed_says_why():
    link = "dispersive.Link(channel={'taps': 2, 'doppler': 0.2}, carriers=4096, pilots='none')"
    flowgraph = canvas(block_entry("b", "dispersive_channel_view", link=link))
    assert "use fewer carriers" in errors(flowgraph.get_block("b"))[0]


def test_new_blocks_take_samp_rate_and_files_that_omit_fields_keep_their_meaning():
    kinds = {"l": "dispersive_link", "c": "dispersive_channel", "e": "dispersive_channel_emulator"}
    new, old = canvas(), canvas(*(block_entry(name, kind) for name, kind in kinds.items()))
    for name, kind in kinds.items():
        drop(new, name, kind)

    def meaning(flowgraph):
        assert not errors(flowgraph)
        emulator = flowgraph.get_block("e").namespace
        link, channel = flowgraph.namespace["l"], flowgraph.namespace["c"]
        assert channel.max_doppler == pytest.approx(0.0005)
        return link.sample_rate, channel.sample_rate, emulator["rate"], emulator["signal_power"]

    assert meaning(new) == meaning(opened(new.export_data())) == (32000, 32000, 32000, "auto")
    assert meaning(old) == meaning(opened(old.export_data())) == (None, 1e6, None, 1)


def test_a_channel_of_another_rate_is_refused_on_the_canvas():
    flowgraph = canvas(rate=30.72e6)
    drop(flowgraph, "c", "dispersive_channel", rate="1e6", hertz=500)
    link = drop(flowgraph, "l", "dispersive_link", channel_spec="c")
    emulator = drop(flowgraph, "e", "dispersive_channel_emulator", channel="c")
    for block in (link, emulator):
        assert errors(block)[0].startswith("channel was made at a sample_rate of 1000000 Hz")


SOUNDING = EXAMPLES.parent / "tests/stored/v2/sounding.npz"


@pytest.mark.parametrize(
    ("kind", "fields", "emulator", "cause"),
    [
        ("channel", {"antenna_level": "own"}, {"rx_antennas": 3}, "is for 2 antennas"),
        ("moving_channel", {"scaling": "wideband"}, {"taps_output": True}, "taps_output needs"),
        ("replay", {"file": SOUNDING}, {"tx_antennas": 2}, "has 1 transmit"),
    ],
)
def test_a_channel_that_does_not_suit_its_emulator_is_refused_on_the_canvas(
    kind, fields, emulator, cause
):
    flowgraph = canvas()
    drop(flowgraph, "c", f"dispersive_{kind}", **fields)
    block = drop(flowgraph, "e", "dispersive_channel_emulator", channel="c", **emulator)
    assert cause in errors(block)[0]


@pytest.mark.parametrize(
    ("kind", "fields", "key", "line"),
    [
        ("link", {}, "channel_spec", "8 paths, ±19.2 Hz"),
        ("link", {"rate": None}, "channel_spec", "8 paths, ±0.154 spacings"),
        ("link", {"pulse_pair": {"kind": "zp-ofdm", "guard": 9}}, "pulse_pair", "zp-ofdm"),
        ("link_file", {"preset": "mobile"}, "preset", "mobile (9 paths, ±0.3 spacings)"),
        ("link_file", {"changes": {"iterations": 2}}, "changes", "iterations=2"),
        ("channel_emulator", {}, "channel", "8 paths, ±0.0005/sample"),
        ("channel_emulator", {"doppler": 0.01}, "channel", "8 paths"),
        ("channel_emulator", {"channel": "train"}, "channel", "1 moving path, ±1.15 kHz"),
    ],
)
def test_the_canvas_sums_up_channels_and_tables_while_they_are_valid(kind, fields, key, line):
    flowgraph = canvas()
    drop(flowgraph, "train", "dispersive_moving_channel", scene="hst-3")
    field = drop(flowgraph, "b", f"dispersive_{kind}", **fields).params[key]
    assert (field.pretty_print(), field.hide) == (line, "none")
    edit(flowgraph, "b", **{"changes" if key == "preset" else key: "no_such_name"})
    assert "pretty_print" not in vars(field)


@pytest.mark.parametrize("block_id", SPECS)
def test_labels_on_the_canvas_leave_room_for_any_number(block_id):
    """Companion cuts the middle out of a value once it and its label exceed 27 characters."""
    for field in SPECS[block_id]["parameters"]:
        if field["dtype"] != "enum" and "none" in field.get("hide", "none"):
            assert len(field["label"] + "-976.562u") <= 27, field["label"]


def test_only_a_new_channel_view_has_the_spare_row():
    flowgraph = canvas(block_entry("old", "dispersive_channel_view"))
    drop(flowgraph, "new", "dispersive_channel_view")
    rows = [flowgraph.get_block(name).params["spare_row"].value for name in ("old", "new")]
    assert rows == ["False", "True"]


def test_the_channel_view_puts_a_path_at_its_place_between_the_edges_given():
    link = dispersive.Link.load("ofdm-coded")
    band = np.zeros((link.symbols, 2 * link.band_radius + 1, link.carriers), "complex64")
    turns = np.subtract.outer(0.215 * link.period * np.arange(link.symbols), 4.1 * np.arange(256))
    band[:, link.band_radius] = np.exp(2j * np.pi * turns / 256)
    edges = {"delay_range": (-2, 10.8), "doppler_range": (-0.32, 0.32)}
    view = dispersive.channel_view(link, 1, spare_row=True, **edges)
    picture = run_block(view, band, dtypes=["float32"] * 2)[0].reshape(65, 64)
    assert np.unravel_index(picture.argmax(), picture.shape) == (10, 30)
    assert (picture[64] == -40).all()
    with pytest.raises(ValueError, match="delay_range must be a start and a higher end"):
        dispersive.channel_view(link, delay_range=(3, 1))


@pytest.mark.parametrize("sender", ["dispersive_packet_transmitter", "dispersive_transmitter"])
def test_freshly_dropped_blocks_give_the_snr_that_is_shown(sender, tmp_path):
    flowgraph = canvas()
    fields = drop(flowgraph, "tx", sender).namespace
    for name, snr_db in (("noisy", 20), ("clean", None)):
        drop(flowgraph, name, "dispersive_channel_emulator", snr_db=snr_db)
    top = built(flowgraph, tmp_path)
    payload = np.random.default_rng(1).integers(0, 256, 12_000, "uint8")
    if "packet" in sender:
        send = make_transmitter(fields["link"], fields["amplitude"])
        sent = np.concatenate([send(part.tobytes(), 0) for part in payload.reshape(-1, 1500)])
    else:
        (sent,) = run_block(top.tx, payload)
    noise = run_block(top.noisy, sent)[0] - run_block(top.clean, sent)[0]
    assert 10 * np.log10(np.mean(abs(sent) ** 2) / np.var(noise)) == pytest.approx(20, abs=0.1)


def frequency(emulator):
    (tone,) = run_block(emulator, np.ones(100, "complex64"))
    return np.angle(tone[-1] / tone[-2]) / (2 * np.pi)


LINE = "dispersive.Link.load('ofdm-coded', channel={'profile': 'awgn'})"


@pytest.mark.parametrize(
    ("fields", "cycles"),
    [
        ({"doppler": "knob / made.carriers / 10"}, 8 / 2560),
        ({"doppler": "knob / plain.carriers / 10"}, 8 / 2560),
        ({"doppler": "derived"}, 8 / 2560),
        ({"doppler": "knob", "doppler_unit": "doppler_hz"}, 8 / 32000),
        ({"doppler": "knob", "doppler_unit": "doppler_spacings"}, 8 / 256),
        ({"doppler": "knob", "doppler_unit": "speed_kmh"}, 8 / 3.6 * 2.4e9 / 299792458 / 32000),
        (
            {"doppler": 36, "doppler_unit": "speed_kmh", "carrier_hz": "knob * 299792458"},
            80 / 32000,
        ),
        ({"carrier_offset": "knob / plain.carriers"}, 8 / 256),
        ({"channel": "paths"}, 8 / 32000),
    ],
)
def test_a_slider_gives_the_doppler_that_it_shows(fields, cycles, tmp_path):
    flowgraph = canvas(block_entry("knob", "variable", value=1))
    drop(flowgraph, "made", "dispersive_link")
    drop(flowgraph, "plain", "variable", value=LINE)
    drop(flowgraph, "derived", "variable", value="knob / made.carriers / 10")
    drop(flowgraph, "paths", "dispersive_channel", shape="awgn", hertz="knob")
    drop(flowgraph, "e", "dispersive_channel_emulator", **{"channel": "plain"} | fields)
    top = built(flowgraph, tmp_path)
    top.set_knob(8)
    assert frequency(top.e) == pytest.approx(cycles, rel=1e-3)


def test_every_callback_rewrites_its_arguments():
    for spec in SPECS.values():
        assert all("${live(" in text for text in spec["templates"].get("callbacks", []))
    assert live("a.b.c + 1.5e3 * f('d.e').g - self.h") == "(a).b.c + 1.5e3 * f('d.e').g - self.h"


@pytest.mark.parametrize(
    ("fields", "settings"),
    [
        ({"antennas": 3, "rx_antennas": 2}, {"rx_antennas": 3}),
        ({"peak": 6.5}, {"peak_db": 6.5}),
        ({"clock": 500}, {"clock_ppm": 500}),
        ({"centre": 9000, "sound_speed": 343}, {"centre_hz": 9000, "wave_speed": 343}),
        (
            {"generators": "[171, 133]", "puncturing": "3/4"},
            {"code": {"kind": "convolutional", "generators": [171, 133], "rate": "3/4"}},
        ),
        (
            {"generators": "'ldpc'", "ldpc_rate": "'2/3'", "ldpc_rounds": 7, "puncturing": "3/4"},
            {"code": {"kind": "ldpc", "rate": "2/3", "iterations": 7}},
        ),
        ({"generators": "'own'", "own_code": "len", "puncturing": "3/4"}, {"code": len}),
        ({"estimation": "'own'", "own_estimator": "'a:b'"}, {"estimator": "a:b"}),
        ({"detection": "'own'", "own_detector": "abs"}, {"detector": abs}),
        (
            {
                "precoding": "single-carrier",
                "sc_detection": "'own'",
                "precoded_estimation": "'own'",
            },
            {"detector": "module:name", "estimator": "module:name"},
        ),
    ],
)
def test_link_fields_reach_the_link_on_the_canvas_and_in_the_program(
    fields, settings, monkeypatch, tmp_path
):
    monkeypatch.setattr(dispersive, "Link", dict)
    flowgraph = canvas()
    drop(flowgraph, "link", "dispersive_link", **fields)
    for given in (flowgraph.namespace["link"], built(flowgraph, tmp_path).link):
        assert {key: given[key] for key in settings} == settings


def test_the_channel_view_shows_the_first_antenna():
    link = dispersive.Link.load("ofdm-coded", rx_antennas=2)
    single = link.replace(rx_antennas=1, radius=link.band_radius)
    bands = np.random.default_rng(1).random((link.symbols, 2, single.channel_size)) + 0j
    both, first = (
        run_block(
            dispersive.channel_view(each, 1), band.astype("complex64"), dtypes=["float32"] * 2
        )
        for each, band in ((link, bands), (single, bands[:, 0]))
    )
    assert np.ptp(first) > 10
    np.testing.assert_array_equal(both, first)


def test_the_transmitter_s_rate_follows_a_variable(tmp_path):
    link = dispersive.Link.load("mobile-v2")
    fields = {"link": "dispersive.Link.load('mobile-v2')", "mcs": "rate"}
    flowgraph = canvas(
        block_entry("rate", "variable", value="'16qam-3/4'"),
        block_entry("b", "dispersive_packet_transmitter", **fields),
    )
    top = built(flowgraph, tmp_path)
    assert top.b.max_length == make_transmitter(link).max_length_at("16qam-3/4")
    for rate in "qpsk-1/4", "":
        top.set_rate(rate)
        assert top.b.max_length == make_transmitter(link).max_length_at(rate or None)
