"""Recordings as recorders really write them: every sample is read, or the reader says why not."""

import gzip
import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.dispersive.io.iq import open_recording, writing

FAULTY = Path(__file__).with_name("faulty")
COUNTS = np.arange(-600, 600, dtype="<i2")
DATA, SAMPLES = COUNTS.tobytes(), (COUNTS / np.float32(32768)).view(np.complex64)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(path, **options):
    return np.concatenate(list(open_recording(path, **options).chunks(97)))


def chunk(name, content, size=None):
    return name + struct.pack("<I", len(content) if size is None else size) + content


def wav(*chunks, size=None, container=b"RIFF", rate=8000):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    return chunk(container, b"WAVE" + layout + b"".join(chunks), size)


def ds64(size):
    return chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0))


def saved(tmp_path, content, name="a.wav"):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


INFO = chunk(b"LIST", b"INFOtext")
KIWI = [chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA[n : n + 800]) for n in (0, 800, 1600)]
SOUND = {
    "kiwi": wav(*KIWI),
    "kiwi without a total": wav(*KIWI, size=0),
    "a sample across chunks": wav(chunk(b"data", DATA[:7]), b"\0", chunk(b"data", DATA[7:])),
    "an empty first chunk": wav(chunk(b"data", b""), chunk(b"data", DATA)),
    "metadata last": wav(chunk(b"data", DATA), INFO, chunk(b"note", b"odd")),
    "id3v1": wav(chunk(b"data", DATA)) + b"TAG" + bytes(125),
    "id3v2": wav(chunk(b"data", DATA)) + b"ID3\3\0\0\0\0\1\2" + bytes(130),
    "joined": wav(chunk(b"data", DATA[:400])) + wav(chunk(b"data", DATA[400:])),
    "from a pipe": wav(chunk(b"data", DATA, 0xFFFFFFFF)),
    "rf64": wav(ds64(2400), chunk(b"data", DATA, 0xFFFFFFFF), INFO, container=b"RF64"),
}
FLAWED = {
    "never filled in": (wav(chunk(b"data", DATA, 0), size=8), "unfinished"),
    "filled in once": (wav(chunk(b"data", DATA, 400), size=436), "400 bytes .* 2400 follow"),
    "rf64": (wav(ds64(0), chunk(b"data", DATA, 0xFFFFFFFF), container=b"RF64"), "unfinished"),
    "too large": (wav(chunk(b"data", DATA, 2416)), "16 of the bytes"),
    "half a sample": (wav(chunk(b"data", DATA + b"xy")), "2 bytes are left out"),
    "cut in metadata": (wav(chunk(b"data", DATA), INFO)[:-3], "last 13 bytes"),
    "a damaged name": (wav(*KIWI, chunk(b"dbta", DATA)), "2400 bytes in unknown chunks"),
    "cut between chunks": (wav(*KIWI, KIWI[0][:21]), "last 3 bytes"),
    "damaged between chunks": (wav(*KIWI, bytes(9), *KIWI), "last 2487 bytes"),
}


@pytest.mark.parametrize("case", SOUND)
def test_every_sample_of_a_wav_is_read(tmp_path, case):
    assert np.array_equal(read(saved(tmp_path, SOUND[case])), SAMPLES)


@pytest.mark.parametrize("case", FLAWED)
def test_a_flawed_wav_is_read_with_a_warning(tmp_path, case):
    content, cause = FLAWED[case]
    with pytest.warns(UserWarning, match=cause):
        assert np.array_equal(read(saved(tmp_path, content)), SAMPLES)


def test_a_kiwisdr_file():
    assert np.array_equal(read(FAULTY / "many_chunks.wav").view("f4") * 32768, np.arange(8192))


def test_samples_that_spell_a_chunk_are_still_samples(tmp_path):
    content = chunk(b"ABCD", bytes(8)) + DATA
    with pytest.warns(UserWarning, match="unfinished"):
        assert len(read(saved(tmp_path, wav(chunk(b"data", content, 0), size=8)))) == 604


@pytest.mark.parametrize("trailer", [b"", INFO])
@pytest.mark.parametrize("wraps", [1, 2])
def test_a_size_that_wrapped_at_4_gib(tmp_path, wraps, trailer):
    path = saved(tmp_path, wav(chunk(b"data", DATA)))
    os.truncate(path, path.stat().st_size + (wraps << 32))
    with path.open("ab") as file:
        file.write(trailer)
    with pytest.warns(UserWarning, match="past 4 GiB"):
        assert open_recording(path).samples == len(SAMPLES) + (wraps << 30)
    path.unlink()


def test_joined_wavs_of_two_rates_are_refused(tmp_path):
    with pytest.raises(ValueError, match="different formats or rates"):
        read(saved(tmp_path, wav(*KIWI) + wav(*KIWI, rate=12000)))


@pytest.mark.parametrize(
    "auxi",
    [
        struct.pack("<8H8HI128x", *[2026, 1, 4, 1, 0, 0, 0, 0] * 2, 3_500_000_000),
        '<?xml version="1.0"?><Definition RadioCenterFreq="3500000000"/>'.encode("utf-16-le"),
    ],
    ids=["binary", "xml"],
)
def test_the_centre_frequency_in_auxi(tmp_path, auxi):
    for order in (1, -1):
        chunks = [chunk(b"auxi", auxi), chunk(b"data", DATA)][::order]
        assert open_recording(saved(tmp_path, wav(*chunks))).frequency == 3.5e9


def test_gqrx_names_give_the_rate_and_frequency(tmp_path):
    path = saved(tmp_path, SAMPLES.tobytes(), "gqrx_20260101_120000_144800000_1800000_fc.raw")
    recording = open_recording(path)
    assert (recording.sample_rate, recording.frequency) == (1.8e6, 144.8e6)
    assert np.array_equal(read(path), SAMPLES)


def test_a_given_rate_refines_a_headers_whole_hertz():
    assert open_recording(FAULTY / "rate_12001.wav", 12001.135).sample_rate == 12001.135


def test_a_format_can_be_named_but_the_content_must_fit(tmp_path):
    assert np.array_equal(read(saved(tmp_path, DATA, "a.bin"), file_format="cs16"), SAMPLES)
    with pytest.raises(ValueError, match="gzip"):
        read(saved(tmp_path, gzip.compress(DATA), "a.cs16.gz"), file_format="cs16")


def test_a_file_that_is_still_being_recorded(tmp_path):
    recording = open_recording(saved(tmp_path, DATA, "a.cs16"))
    saved(tmp_path, 2 * DATA, "a.cs16")
    with pytest.warns(UserWarning, match="grew"):
        list(recording.chunks())


def sigmf_pair(tmp_path, data=DATA, captures=({"core:sample_start": 0},), **fields):
    fields = {f"core:{key}": value for key, value in ({"datatype": "ci16_le"} | fields).items()}
    saved(tmp_path, data, "a.sigmf-data")
    text = json.dumps({"global": fields, "captures": captures, "annotations": []})
    return saved(tmp_path, text.encode(), "a.sigmf-meta")


@pytest.mark.parametrize("offset", [0, 5000])
def test_sigmf_with_a_header_before_each_capture(tmp_path, offset):
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": header}
        for start, header in [(0, 3), (50, 0), (100, 5)]
    ]
    data = b"one" + DATA[:400] + b"three" + DATA[400:] + b"end"
    path = sigmf_pair(tmp_path, data, captures, trailing_bytes=3, offset=offset)
    assert np.array_equal(read(path), SAMPLES)


def test_sigmf_whose_data_ends_before_a_capture(tmp_path):
    with pytest.warns(UserWarning, match="600 samples, but a capture starts at 900"):
        read(sigmf_pair(tmp_path, captures=[{"core:sample_start": n} for n in (0, 900)]))


def test_only_an_unknown_and_required_extension_is_refused(tmp_path):
    def with_extension(name, optional):
        return sigmf_pair(
            tmp_path, extensions=[{"name": name, "version": "1", "optional": optional}]
        )

    assert len(read(with_extension("packed", True))) == len(read(with_extension("antenna", False)))
    with pytest.raises(ValueError, match="requires the SigMF extension 'packed'"):
        read(with_extension("packed", False))


@pytest.mark.parametrize("name", ["a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_compressed_sigmf(tmp_path, name):
    path = tmp_path / name
    with writing(path, 8000) as writer:
        writer.write(SAMPLES)
    assert np.array_equal(read(path), SAMPLES)
    content = path.read_bytes()
    for damaged in (content[:-5], content[:900] + bytes(20) + content[920:]):
        with pytest.raises(ValueError, match=f"{name}.*truncated"):
            read(saved(tmp_path, damaged, name))


def test_gzip_of_the_librarys_archive_and_two_archives_joined(tmp_path):
    theirs = sigmf.sigmffile.fromfile(str(sigmf_pair(tmp_path, version="1.2.0")))
    theirs.archive(str(tmp_path / "b.sigmf"))
    packed = gzip.compress((tmp_path / "b.sigmf").read_bytes())
    assert np.array_equal(read(saved(tmp_path, packed, "b.sigmf.gz")), SAMPLES)
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read(saved(tmp_path, 2 * packed, "b.sigmf.gz"))
