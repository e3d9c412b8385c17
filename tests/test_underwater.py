"""Passband audio, and the link underwater."""

import json

import numpy as np
import pmt
import pytest
from click.testing import CliRunner
from flowgraphs import run_to_end, source
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive import Link
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.tools.cli import rx, tx
from scipy import signal
from scipy.io import wavfile
from water import RATE, through_water

LINK, PACKETS = Link.load("underwater"), 7
CONTENT = np.random.default_rng(1).bytes(PACKETS * make_transmitter(LINK).max_length)


def run(module, *arguments):
    arguments = [*map(str, arguments), "--link", "underwater"]
    return CliRunner().invoke(module.command, arguments, catch_exceptions=False).output


def sent(directory, content, *options, name="air.wav"):
    (directory / "in").write_bytes(content)
    run(tx, directory / "in", directory / name, *options)
    return directory / name


def received(path, *options):
    out = path.with_name("out")
    out.unlink(missing_ok=True)
    *said, report = run(rx, path, out, "--json", *options).splitlines()
    return out.read_bytes(), json.loads(report), "".join(said)


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    rate, samples = wavfile.read(sent(tmp_path_factory.mktemp("water"), CONTENT))
    assert (rate, samples.ndim) == (RATE, 1)
    return samples / abs(samples.astype(float)).max()


def test_it_lies_between_10_and_14_khz_and_carries_1500_bits_a_second(audio):
    frequencies, density = signal.welch(audio, RATE, nperseg=4096)
    assert density[abs(frequencies - 12000) <= 2000].sum() > 0.995 * density.sum()
    assert 8 * len(CONTENT) / (len(audio) / RATE) > 1500


@pytest.mark.parametrize(("speed", "said"), [(3, "approaching"), (-3, "receding"), (1, "approach")])
def test_it_delivers_at_15_db_and_reports_the_speed(audio, tmp_path, speed, said):
    heard = through_water(audio, speed, 15, np.random.default_rng(5 + speed))
    wavfile.write(tmp_path / "heard.wav", RATE, (0.2 * heard).astype(np.float32))
    content, report, text = received(tmp_path / "heard.wav")
    assert content == CONTENT
    assert report["speed"] == pytest.approx(speed, abs=0.05)
    assert report["clock_ppm"] == pytest.approx(speed / 1500e-6, abs=30)
    assert said in text


@pytest.mark.parametrize(
    ("means", "said"),
    [
        ({"speed": -0.004}, "neither approaching nor receding"),
        ({"speed": -0.006}, "receding at 0.01 m/s"),
        ({"clock_ppm": -0.4}, "the clocks agree to 1 ppm"),
        ({"clock_ppm": -0.6}, "the sender's clock is 1 ppm slow"),
    ],
)
def test_motion_that_rounds_to_zero_has_no_direction(means, said):
    assert rx._motion_line(means) == said


def test_arrays_and_pdus_report_the_same_motion(audio):
    heard = through_water(audio[: 4 * RATE], -2, 15, np.random.default_rng(1))
    packet = next(Receiver(LINK, sample_rate=RATE).packets([heard]))
    assert packet.speed == pytest.approx(-2, abs=0.1)
    top, store = gr.top_block(), blocks.message_debug()
    receiver = dispersive.packet_receiver(LINK, sample_rate=RATE)
    top.connect(source(heard.astype(np.complex64)), receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    run_to_end(top)
    metadata, payload = pmt.to_python(store.get_message(0))
    assert CONTENT.startswith(bytes(payload))
    assert metadata["speed"] == pytest.approx(packet.speed, abs=1e-3)
    assert metadata["clock_ppm"] == pytest.approx(packet.clock_ppm, abs=1)


@pytest.mark.parametrize(
    ("options", "rate", "centre"),
    [
        (["--set", "centre_hz=30000"], 96000, 30000),
        (["--offset-hz", "-5000"], 48000, 7000),
        (["--invert"], 48000, 12000),
    ],
)
def test_the_centre_can_move(tmp_path, options, rate, centre):
    path = sent(tmp_path, b"hello", *options)
    file_rate, samples = wavfile.read(path)
    frequencies, density = signal.welch(samples.astype(float), file_rate)
    assert file_rate == rate
    assert np.average(frequencies, weights=density) == pytest.approx(centre, abs=100)
    assert received(path, *options)[0] == b"hello"


def test_raw_samples_are_the_baseband(tmp_path):
    path = sent(tmp_path, b"hello", name="air.cf32")
    assert np.array_equal(np.fromfile(path, np.complex64), make_transmitter(LINK)(b"hello", 0, 0))
    assert received(path)[0] == b"hello"


@pytest.mark.parametrize(
    ("name", "changes", "said"),
    [
        ("underwater", {"centre_hz": 1500}, "centre_hz must be at least 1994"),
        ("underwater", {"centre_hz": "none"}, "wave_speed needs centre_hz"),
        ("mobile", {"centre_hz": 12000}, "needs the link's sample_rate"),
    ],
)
def test_a_passband_that_cannot_be_is_refused(name, changes, said):
    with pytest.raises(ValueError, match=said):
        Link.load(name, **changes)


def test_audio_that_cannot_hold_the_band_is_refused():
    with pytest.raises(ValueError, match="at least 27988 Hz"):
        Receiver(LINK, sample_rate=22050, real_audio=True)
