"""The sound-card modem, with files in the card's place."""

import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import EXAMPLES
from scipy import signal
from scipy.io import wavfile
from support import run_command

RUN = """
import runpy, sys
from gnuradio import audio, blocks, gr

class Loudspeaker(gr.hier_block2):
    def __init__(self, rate, device):
        super().__init__("file", gr.io_signature(1, 1, 4), gr.io_signature(0, 0, 0))
        # Idle zeros would fill the disk unless something paced them.
        self.connect(self, blocks.throttle(4, 30 * rate), blocks.file_sink(4, "played.f32"))
        kept.append(self)

kept = []
audio.sink = Loudspeaker
audio.source = lambda rate, device: blocks.file_source(4, "heard.f32")
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""
TEXT = b"Hello, world\n" + b"A line that needs more than one packet. " * 25 + b"\n"


def modem(directory, arguments, typed=b"", heard=(0,)):
    np.array(heard, np.float32).tofile(directory / "heard.f32")
    command = [sys.executable, "-c", RUN, EXAMPLES / "sound_card_modem.py", *arguments]
    return subprocess.run(command, input=typed, cwd=directory, capture_output=True, timeout=200)


@pytest.mark.parametrize(
    ("link", "rate", "stretch", "said"),
    [("hf-v2", 44100, (1, 1), b" dB]"), ("underwater", 48000, (501, 500), b"-3.0 m/s]")],
)
def test_one_modem_prints_what_is_typed_into_another(tmp_path, link, rate, stretch, said):
    arguments = [link, "--sample-rate", str(rate)]
    sender = modem(tmp_path, arguments, typed=TEXT)
    assert (sender.returncode, sender.stdout) == (0, b""), sender.stderr
    played = np.fromfile(tmp_path / "played.f32", np.float32)
    assert 0.2 < abs(played).max() < 1

    wavfile.write(tmp_path / "played.wav", rate, played)
    run_command("rx", tmp_path / "played.wav", tmp_path / "copy", "--link", link)
    assert (tmp_path / "copy").read_bytes() == TEXT

    heard = np.pad(signal.resample_poly(played, *stretch), rate // 2)
    heard += np.random.default_rng(1).normal(0, 0.05, len(heard))
    listener = modem(tmp_path, arguments, heard=heard)
    assert (listener.returncode, listener.stdout) == (0, TEXT), listener.stderr
    assert listener.stderr.count(said) >= 3


def test_a_link_that_needs_i_and_q_is_refused(tmp_path):
    result = modem(tmp_path, ["mobile"])
    assert result.returncode == 1
    assert b"must be one for audio" in result.stderr
