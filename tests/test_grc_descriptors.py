"""Every descriptor goes through grcc, as dropped and with each drop-down value, and is built."""

from pathlib import Path

import pytest
import yaml
from companion import DESCRIPTORS, block_entry, document, opened, write_wired
from flowgraphs import compile_grc, load_flowgraph
from gnuradio import dispersive
from gnuradio.dispersive.link.files import built_in_links
from gnuradio.dispersive.packet.rates import LADDER

SPECS = {spec["id"]: spec for spec in (yaml.safe_load(path.read_text()) for path in DESCRIPTORS)}

OWN = Path(__file__).with_name("own_parts.py")
NEEDS = {
    ("dispersive_link_file", "preset", "file"): {"path": "ofdm-coded"},
    ("dispersive_pulses", "method", "file"): {"pulse_file": "pair.npz"},
    ("dispersive_link", "sc_detection", "'sc-iterative'"): {"precoding": "single-carrier"},
    ("dispersive_link", "sc_detection", "'ep'"): {"precoding": "single-carrier"},
    ("dispersive_link", "precoded_estimation", "'spread-kl'"): {"precoding": "single-carrier"},
    ("dispersive_link", "pilot_layout", "'embedded'"): {"precoding": "afdm"},
    ("dispersive_link", "stbc_detection", "'stbc-fft'"): {"precoding": "space-time"},
    ("dispersive_link", "generators", "'own'"): {"own_code": f"'{OWN}:thrice'"},
    ("dispersive_link", "estimation", "'own'"): {"own_estimator": f"'{OWN}:smooth'"},
    ("dispersive_link", "detection", "'own'"): {"own_detector": f"'{OWN}:divide'"},
    ("dispersive_channel", "scaling", "wideband"): {"common_shift": 5},
    ("dispersive_channel_emulator", "doppler_unit", "doppler_hz"): {"doppler": 5, "rate": 8000},
}
"""Drop-down values that make sense only with other fields filled in."""
ONE_ANTENNA = [f"dispersive_{name}" for name in ("imle", "sie", "tree_search", "sc_iterative")]
TRANSMITTER = "dispersive_packet_transmitter"
NEEDS |= {
    (TRANSMITTER, "mcs", mcs): {"link": "dispersive.Link.load('mobile-v2')"} for mcs in LADDER
}
NEEDS[TRANSMITTER, "real_audio", "True"] = {"link": "dispersive.Link.load('hf')"}


REQUIRED = {"dispersive_replay": {"file": str(OWN.parent / "stored/v2/sounding.npz"), "rate": 8000}}
"""Fields whose default comes from the user or the flowgraph."""


def variants(spec):
    yield {}
    if spec["parameters"][0]["id"] == "link" and spec["id"] not in [*ONE_ANTENNA, TRANSMITTER]:
        yield with_antennas(spec)
    for parameter in spec["parameters"]:
        for option in parameter.get("options", []):
            needs = NEEDS.get((spec["id"], parameter["id"], str(option)), {})
            yield {parameter["id"]: option, **needs}


def with_antennas(spec):
    """Its default link with three receive antennas, each at its own SNR."""
    defaults = {parameter["id"]: parameter.get("default") for parameter in spec["parameters"]}
    fields = {
        "link": f"({defaults['link']}).replace(rx_antennas=3, detector='auto')",
        "monitor": True,
    }
    if "stbc" not in spec["id"]:
        fields["snr_db"] = [10, 15, 20]
    return {key: value for key, value in fields.items() if key in defaults}


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    directory = tmp_path_factory.mktemp("descriptors")
    paths = []
    for block_id, spec in SPECS.items():
        fields = [REQUIRED.get(block_id, {}) | variant for variant in variants(spec)]
        blocks = [block_entry(f"tried_{i}", block_id, **v) for i, v in enumerate(fields)]
        paths.append(write_wired(block_id, blocks, directory))
    return {script.stem: script for script in compile_grc(paths, directory)}


@pytest.mark.parametrize("block_id", SPECS)
def test_each_drop_down_value_builds_with_the_declared_item_sizes(scripts, block_id):
    # Connecting the null sources and sinks checks the sizes.
    top = load_flowgraph(scripts[block_id])()
    assert all(hasattr(top, f"tried_{i}") for i, _ in enumerate(variants(SPECS[block_id])))


@pytest.mark.parametrize("block_id", SPECS)
def test_descriptor_is_fit_for_users(block_id):
    spec = SPECS[block_id]
    assert spec["category"].startswith("[Dispersive]")
    assert len(spec["documentation"]) > 40
    assert all("_" not in parameter["label"] for parameter in spec["parameters"])
    assert "_grc.explain(" in spec["asserts"][0]


def test_every_public_block_has_a_descriptor():
    makes = " ".join(spec["templates"].get("make", "") for spec in SPECS.values())
    blocks = [
        name for name in dispersive.__all__ if name.islower() and name not in dispersive._MODULES
    ]
    assert [name for name in blocks if f"dispersive.{name}(" not in makes] == []


def test_every_built_in_link_is_offered():
    offered = SPECS["dispersive_link_file"]["parameters"][0]["options"]
    assert sorted(offered) == sorted([*built_in_links(), "file"])


@pytest.mark.parametrize(
    ("block_id", "bad"),
    [
        ("dispersive_link", {"rounds": 0}),
        ("dispersive_link", {"guards": 200}),
        ("dispersive_turbo_receiver", {"threads": 0}),
        ("dispersive_transmitter", {"link": 3}),
        (TRANSMITTER, {"mcs": "qpsk-1/2"}),
        (TRANSMITTER, {"real_audio": True}),
        ("dispersive_packet_receiver", {"max_load": 0.8}),
        (TRANSMITTER, {"mcs": "16qam", "link": "dispersive.Link.load('mobile-v2')"}),
    ],
)
def test_companion_marks_bad_values(block_id, bad):
    def own_errors(**parameters):
        block = opened(document("top", [block_entry("b", block_id, **parameters)])).get_block("b")
        return [text for item, text in block.iter_error_messages() if not item.is_port]

    assert not own_errors()
    assert own_errors(**bad)


@pytest.mark.parametrize("block_id", ONE_ANTENNA)
def test_companion_says_which_detectors_take_one_antenna(block_id):
    entry = block_entry("b", block_id, **with_antennas(SPECS[block_id]))
    block = opened(document("top", [entry])).get_block("b")
    assert "takes one receive antenna" in block.get_error_messages()[0]
