import json
import os
import struct
import threading
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio.dispersive.io.iq import open_recording, writing
from scipy.io import wavfile
from support import gaussian

SAMPLES = gaussian(np.random.default_rng(1), 3001) / 8
NAMES = ["a.c64", "a.raw", "a.cf32", "a.CS16", "a.cu8", "a.wav", "a.sigmf-data", "a.sigmf"]


def read(path, **options):
    return np.concatenate(list(open_recording(path, **options).chunks(1000)))


def write(path, samples=SAMPLES, **options):
    with writing(path, 8000, is_real=np.isrealobj(samples), **options) as writer:
        for part in np.array_split(samples, 3):
            writer.write(part)
    return writer


@pytest.mark.parametrize("name", NAMES)
def test_round_trip(tmp_path, name):
    write(tmp_path / name)
    assert abs(read(tmp_path / name) - SAMPLES).max() < (6e-3 if "8" in name else 3e-5)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_sigmf_agrees_with_its_library(tmp_path, name):
    write(tmp_path / name, frequency=7e6)
    theirs = sigmf.sigmffile.fromfile(str(tmp_path / name))
    theirs.validate()
    assert np.array_equal(theirs[:], SAMPLES)
    recording = open_recording(tmp_path / name)
    assert (recording.sample_rate, recording.frequency) == (8000, 7e6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sigmf_metadata_as_people_save_it(tmp_path, encoding):
    fields = {"Core:Datatype": "CI16_BE", "core:sample_rate": "48e3", "core:trailing_bytes": 1}
    text = json.dumps({"Global": fields, "captures": [{"core:header_bytes": 2}]}, indent=1)
    (tmp_path / "a.sigmf-meta").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "a.sigmf-data").write_bytes(b"hh\x40\x00\xc0\x00t")
    assert read(tmp_path / "a", sample_rate=48000) == [0.5 - 0.5j]
    with pytest.raises(ValueError, match="48000 Hz, not 8000"):
        read(tmp_path / "a", sample_rate=8000)


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"core:datatype": "complex64"}, "core:datatype must be"),
        ({"core:num_channels": 2}, "num_channels"),
        ({"core:sample_rate": "1,5"}, "sample_rate must be"),
        ({"core:samplerate": 1}, "did you mean 'core:sample_rate'"),
        ({"core:sha512": "00"}, "truncated or changed"),
    ],
)
def test_bad_sigmf_metadata(tmp_path, fields, cause):
    SAMPLES.tofile(tmp_path / "a.sigmf-data")
    metadata = {"global": {"core:datatype": "cf32_le"} | fields}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata))
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "a.sigmf-data")


@pytest.mark.parametrize("dtype, scale", [("u1", 128), ("i2", 2**15), ("i4", 2**31), ("f4", 1)])
def test_wav_from_another_program(tmp_path, dtype, scale):
    audio = np.array([0.5, -0.25, 0, -1])
    wavfile.write(tmp_path / "a.wav", 8000, (audio * scale + 128 * (dtype == "u1")).astype(dtype))
    assert np.array_equal(read(tmp_path / "a.wav"), audio)


def test_extensible_wav_of_24_bits_with_an_odd_chunk(tmp_path):
    layout = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 8000, 48000, 6, 24, 22, 24, 3, 1)
    body = b"WAVELIST\1\0\0\0x\0fmt \x28\0\0\0" + layout + b"data\6\0\0\0\0\0\x40\0\0\xe0"
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert read(tmp_path / "a.wav") == [0.5 - 0.25j]


def test_integer_formats_clip_and_count(tmp_path):
    assert write(tmp_path / "a.wav", np.array([2, -3, 0.5, 1])).clipped == 2
    assert wavfile.read(tmp_path / "a.wav")[1].tolist() == [32767, -32768, 16384, 32767]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("size", [0, 21, 3001])
def test_truncated_files_are_named(tmp_path, name, size):
    write(tmp_path / name)
    os.truncate(tmp_path / name, size)
    if name == "a.wav" and size > 44:
        with pytest.warns(UserWarning, match="truncated|within a sample"):
            assert np.allclose(read(tmp_path / name), SAMPLES[: (size - 44) // 4], atol=3e-5)
        return
    with pytest.raises(ValueError, match=f"{name}.*(truncated|empty)"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize(
    "real, claimed, cause",
    [
        ("a.cs16", "a.cf32", "name it .cs16"),
        ("a.cf32", "a.cs16", "name it .cf32"),
        ("a.wav", "a.cf32", "name it .wav"),
        ("a.cf32", "a.wav", "not a WAV"),
        ("a.cf32", "a.txt", "ending in .cf32"),
    ],
)
def test_wrong_types_are_named(tmp_path, real, claimed, cause):
    write(tmp_path / real, SAMPLES[1:])
    with pytest.raises(ValueError, match=cause):
        open_recording((tmp_path / real).rename(tmp_path / claimed))


@pytest.mark.parametrize("gain", [0, 1e-42, 1e-6, 1e6])
def test_odd_but_real_recordings_are_read(tmp_path, gain):
    samples = SAMPLES * np.float32(gain)
    samples[:100] = np.nan
    samples.tofile(tmp_path / "a.cf32")
    assert np.array_equal(read(tmp_path / "a.cf32"), samples, equal_nan=True)


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_input_is_never_overwritten(tmp_path, link):
    source = tmp_path / "a.sigmf-data"
    write(source)
    target = tmp_path / ("b.cf32" if link else "a.sigmf-meta")
    if link:
        link(source, target)
    with pytest.raises(ValueError, match="is the input"):
        write(target, 2 * SAMPLES, inputs=open_recording(source).files)
    assert np.array_equal(read(source), SAMPLES)


@pytest.mark.parametrize("name", NAMES)
def test_failure_leaves_the_old_file(tmp_path, name):
    write(tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt), writing(tmp_path / name, 8000) as writer:
        writer.write(SAMPLES[:5])
        raise KeyboardInterrupt
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_raw_samples_pass_through_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "a.cf32")
    threading.Thread(target=write, args=[tmp_path / "a.cf32"], daemon=True).start()
    assert np.array_equal(read(tmp_path / "a.cf32"), SAMPLES)


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf"])
def test_memory_does_not_grow_with_the_file(tmp_path, name):
    tracemalloc.start()
    with writing(tmp_path / name, 8000) as writer:
        for _ in range(100):
            writer.write(np.zeros(30000, "complex64"))
    count = sum(map(len, open_recording(tmp_path / name).chunks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3_000_000 and peak < 6e6
