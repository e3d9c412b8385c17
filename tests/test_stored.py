"""What users stored with a release opens in every later one. Never remake the files in stored/."""

from pathlib import Path

import numpy as np
import pytest
from flowgraphs import compile_grc
from gnuradio.dispersive import Link, Replay, arrays, pulses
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


def test_a_sounding_replays_as_it_did():
    """Of paths at 0 and 1 ms, with powers 0.8 and 0.2 and shifts of +2 and -8 Hz, in audio."""
    replay = Replay(V1.with_name("v2") / "sounding.npz", 8000, centre_hz=0, end="bounce")
    for tone_hz in (1000, 1500):
        tone = np.exp(2j * np.pi * tone_hz / 8000 * np.arange(4200))
        gain = (arrays.fade(replay, tone) / tone)[200:]
        spectrum = abs(np.fft.fft(gain, norm="forward")) ** 2
        assert spectrum[[1, -4]] == pytest.approx([0.8, 0.2], abs=0.03)
    response = abs(arrays.fade(replay, np.eye(1, 200)[0]))[replay.latency :]
    assert response[8] / response[0] == pytest.approx(0.5, abs=0.1)


def test_a_pinned_link_receives_its_recording_whatever_it_assumes(tmp_path):
    stored, out = V1.with_name("v2") / "pinned", tmp_path / "out"
    other = "--set", "channel={taps = 3, doppler_hz = 300}"
    run_command("rx", f"{stored}.cs16", out, "--link", f"{stored}.toml", *other)
    assert out.read_bytes() == b"Pinned."
