"""What users stored with a release opens in every later one. Never remake the files in stored/."""

from pathlib import Path

import pytest
from flowgraphs import compile_grc
from gnuradio.dispersive import Link, pulses
from support import run_command

V1 = Path(__file__).parent / "stored" / "v1"


@pytest.mark.parametrize("name", ["mobile.cs16", "mobile-pulsed.cs16", "mobile-sc.cs16", "hf.wav"])
def test_recording_decodes(name, tmp_path):
    run_command("rx", V1 / name, tmp_path / "out", "--link", Path(name).stem)
    assert (tmp_path / "out").read_bytes() == b"Stored with version 1."


def test_recordings_of_version_2_decode(tmp_path):
    text, ramp = b"Stored with version 2.", bytes(range(256)) * 9
    # Four rates, which between them use both graphs and several codewords.
    expected = {"mobile-v2.cs16": text + ramp[:100] + ramp[:600] + ramp[:2000]}
    expected |= {"hf-v2.wav": text, "underwater.wav": text}
    for name, content in expected.items():
        run_command("rx", V1.with_name("v2") / name, tmp_path / name[:2], "--link", Path(name).stem)
        assert (tmp_path / name[:2]).read_bytes() == content


def test_link_file_and_its_pulse_file_mean_what_they_meant():
    link = Link.load(V1 / "link.toml")
    assert (link.period, link.data_cells, link.frame_bytes) == (20, 120, 29)
    assert link.detector.variant == "II"
    assert pulses.interference(link.pulses, link.channel).sir_db == pytest.approx(24.55, abs=0.01)


def test_flowgraph_compiles(tmp_path):
    (script,) = compile_grc([V1 / "flowgraph.grc"], tmp_path)
    assert "guard_carriers=8" in script.read_text()
