import json
import os
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from flowgraphs import EXAMPLES
from scipy.io import wavfile

RECORDINGS = Path(os.environ.get("DISPERSIVE_RECORDINGS", EXAMPLES / "../../shared/recordings"))
SCRIPT = runpy.run_path(str(EXAMPLES / "hf_recording.py"))
RATE, SIZE, PREFIX, SYMBOLS, EVERY, FIRST, CARRIERS = 8000, 96, 40, 41, 4, 9, 22


def run(wav, description):
    return CliRunner().invoke(SCRIPT["main"], [str(wav), str(description)], catch_exceptions=False)


def score(wav, description):
    last_line = run(wav, description).output.splitlines()[-1]
    return tuple(map(int, re.fullmatch(r"(\d+) errors in (\d+) bits", last_line).groups()))


def synthetic():
    """Two packets over two drifting paths, made without the module: audio and description."""
    rng = np.random.default_rng(1)
    digits, pilots = rng.integers(0, 4, (SYMBOLS, CARRIERS)), rng.choice([-1, 1], CARRIERS)
    is_data = np.arange(SYMBOLS) % EVERY > 0
    cells = np.zeros((SYMBOLS, SIZE), complex)
    cells[:, FIRST : FIRST + CARRIERS] = np.where(is_data[:, None], 1j**digits, pilots)
    packet = np.fft.ifft(cells, norm="ortho")[:, np.arange(-PREFIX, SIZE)].ravel()
    sent = np.r_[np.zeros(15), packet, np.zeros(333), packet, np.zeros(50)]
    turn = 2j * np.pi * np.arange(len(sent)) / RATE
    received = sent * np.exp(-6.6 * turn) + 0.5j * np.roll(sent, -11) * np.exp(-7.5 * turn)
    audio = 3000 * received.real + rng.normal(0, 60, len(sent))
    description = {
        "sample_rate_hz": RATE,
        "fft_size": SIZE,
        "cyclic_prefix": PREFIX,
        "active_bins": [FIRST, FIRST + CARRIERS - 1],
        "symbols_per_packet": SYMBOLS,
        "pilot_symbol_every": EVERY,
        "pilot_values": pilots.tolist(),
        "packet_start_samples": [15, 15 + len(packet) + 333],
        "frequency_offset_hz": -7,
        "known_data": ["".join(map(str, row[:-2])) + ".." for row in digits[is_data]],
    }
    return audio.astype(np.int16), description


def save(directory, audio, description, rate=RATE):
    wavfile.write(directory / "air.wav", rate, audio)
    (directory / "air.json").write_text(json.dumps(description))
    return directory / "air.wav", directory / "air.json"


def test_the_off_air_recording_has_fewer_errors_than_a_plain_receivers_470():
    if not (RECORDINGS / "hf_ofdm.wav").exists():
        pytest.skip("the recording is not part of the project; set DISPERSIVE_RECORDINGS to it")
    errors, bits = score(RECORDINGS / "hf_ofdm.wav", RECORDINGS / "hf_ofdm.json")
    assert bits == 20480 and errors <= 400


def test_a_synthetic_recording_is_received_and_scored_with_gray_labels(tmp_path):
    audio, description = synthetic()
    assert score(*save(tmp_path, audio, description)) == (0, 2400)
    row = description["known_data"][0]
    description["known_data"][0] = f"{(int(row[0]) + 1) % 4}{(int(row[1]) + 2) % 4}{row[2:]}"
    assert score(*save(tmp_path, audio, description)) == (6, 2400)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sample_rate_hz": 48000}, "8000 samples a second"),
        ({"fft_sise": 96}, "did you mean 'fft_size'"),
        ({"active_bins": [9, 60]}, "active_bins"),
        ({"pilot_values": [1, -1]}, "pilot_values"),
        ({"packet_start_samples": [10**6]}, "before its last packet"),
        ({"known_data": ["0123"]}, "known_data"),
    ],
)
def test_a_bad_description_is_explained(tmp_path, changes, message):
    audio, description = synthetic()
    result = run(*save(tmp_path, audio, description | changes))
    assert result.exit_code == 1 and message in result.output


def test_bad_files_are_explained(tmp_path):
    audio, description = synthetic()
    assert "silent" in run(*save(tmp_path, 0 * audio, description)).output
    wav, text = save(tmp_path, np.c_[audio, audio], description)
    assert "one channel" in run(wav, text).output
    assert "not a WAV file" in run(text, text).output
    text.write_text("{")
    assert "not valid JSON" in run(wav, text).output
