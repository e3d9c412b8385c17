"""A damaged file gives finite values or one line. test_measured_files.py has measured channels."""

import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile
from functools import partial
from pathlib import Path
from shutil import copy

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, arrays
from gnuradio.dispersive.io.iq import open_recording, writing
from gnuradio.dispersive.link.files import find_link
from mutations import mutated, mutated_text, one_of, outcomes, read_or_refused
from test_recordings import INFO, chunk, ds64, wav

STORED = Path(__file__).with_name("stored")
DATA = bytes(range(1, 25))
EXTENSIBLE = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 1, 8000, 24000, 3, 24, 22, 24, 4, 1)
WAVS = [
    wav(chunk(b"auxi", bytes(32) + b"\1\2\3\4"), chunk(b"data", DATA), INFO),
    wav(chunk(b"auxi", b'<a RadioCenterFreq="7100000"/>'), chunk(b"data", DATA)) * 2,
    wav(*[chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA)] * 3) + b"ID3\3\0\0\0\0\0\2ab",
    wav(ds64(len(DATA)), chunk(b"data", DATA, 0xFFFFFFFF), INFO, container=b"RF64"),
    chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", EXTENSIBLE) + chunk(b"data", DATA)),
]
METADATA = {
    "global": {
        "core:datatype": "ci8",
        "core:sample_rate": 8000,
        "core:num_channels": 1,
        "core:offset": 0,
        "core:trailing_bytes": 2,
        "core:dataset": "a.sigmf-data",
        "core:extensions": [{"name": "antenna", "optional": False}],
    },
    "captures": [
        {"core:sample_start": 0, "core:frequency": 1e6, "core:datetime": "2020-01-02T03:04:05.6Z"},
        {"core:sample_start": 4, "core:header_bytes": 2},
    ],
    "annotations": [{"core:sample_start": 1, "core:sample_count": 2}],
}
TAP_TABLES = [
    "delay_ns,power_db,doppler_hz,spectrum\n0,0,50,jakes\n1500,-3.5,20,flat\n4000,-9,5,gaussian\n",
    "Tap;Delay;Power;shift_hz;k_factor_db\n;us;dB;;\n1;0;0;10;6\n2;2,5;-4;-30;\n# end\n",
    "delay power doppler\n0 1 0.001\n3 0.5 0.002\n",
]
TRAJECTORIES = [
    (STORED / "v2/trajectory.csv").read_text(),
    "time,delay,power,shift\n0,0,1,0.001\n100,2,0.5,0\n100,3,1,0\n300,3.5,1,-0.001\n",
]
LINKS = [
    *(path.read_text() for path in sorted(STORED.glob("v*/*.toml"))),
    *(find_link(name).read_text() for name in ("mobile", "hf-v2", "underwater", "stbc")),
    (STORED.parents[1] / "examples/train.toml").read_text(),
]


def check(read, path, damaged, count):
    def attempt(rng):
        path.write_bytes(damaged(rng))
        return read_or_refused(read, path)

    assert outcomes(attempt, count).keys() == {"read", "refused"}


def copy_recording(path):
    """As the commands do, which pass its metadata on."""
    recording = open_recording(path)
    assert 0 < (recording.sample_rate or 1) < np.inf and np.isfinite(recording.frequencies).all()
    assert isinstance(recording.start_nanoseconds, int | None)
    assert sum(map(len, recording.chunks())) == recording.samples
    if recording.metadata:
        with writing(path.with_name("copy.sigmf-data"), metadata=recording.metadata) as writer:
            writer.write([0])


def test_wav(tmp_path):
    check(copy_recording, tmp_path / "a.wav", lambda rng: mutated(one_of(WAVS, rng), rng), 200)


def test_sigmf_metadata(tmp_path):
    (tmp_path / "a.sigmf-data").write_bytes(DATA)
    text = json.dumps(METADATA, indent=1)
    check(copy_recording, tmp_path / "a.sigmf-meta", lambda rng: mutated_text(text, rng), 200)


def with_tar_checksums(data, starts):
    """Or else no damaged header would be believed."""
    for start in (start for start in starts if start + 512 <= len(data)):
        data[start + 148 : start + 156] = b" " * 8
        data[start + 148 : start + 155] = b"%06o\0" % sum(data[start : start + 512])
    return data


@pytest.mark.parametrize("kind", ["tar", "pax", "gz", "xz", "zip"])
def test_sigmf_archives(kind, tmp_path):
    members = {"a/a.sigmf-meta": b'{"global": {"core:datatype": "ci8"}}', "a/a.sigmf-data": DATA}
    packed = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    else:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for name, content in members.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                entry.pax_headers = {"size": str(entry.size), "path": name} if kind == "pax" else {}
                archive.addfile(entry, io.BytesIO(content))
    whole = packed.getvalue()
    starts = [at for at in range(0, len(whole), 512) if whole[at + 257 : at + 262] == b"ustar"]
    pack = {"gz": partial(gzip.compress, mtime=0), "xz": partial(lzma.compress, preset=0)}

    def damaged(rng):
        if kind in pack and rng.integers(2):
            return mutated(pack[kind](whole), rng)
        return pack.get(kind, bytes)(with_tar_checksums(mutated(whole, rng), starts))

    check(copy_recording, tmp_path / "a.sigmf", damaged, 60)


@pytest.mark.parametrize(("key", "texts"), [("table", TAP_TABLES), ("trajectory", TRAJECTORIES)])
def test_tables_of_paths(key, texts, tmp_path):
    def fade(path):
        channel = Channel.build(**{key: path}, sample_rate=1e5)
        assert np.isfinite(arrays.fade(channel, np.ones(200))).all()

    check(fade, tmp_path / "a.csv", lambda rng: mutated_text(one_of(texts, rng), rng), 100)


def resolve(path):
    link = Link.load(path)
    assert link.frame_bytes >= 0 and link.period > 0


def test_link_files(tmp_path):
    copy(STORED / "v1/pulses.npz", tmp_path)
    check(resolve, tmp_path / "a.toml", lambda rng: mutated_text(one_of(LINKS, rng), rng), 150)


def test_pulse_files(tmp_path):
    link, original = copy(STORED / "v1/link.toml", tmp_path), STORED / "v1/pulses.npz"
    with zipfile.ZipFile(original) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def damaged(rng):
        """Mostly within a member, whose checksum then holds."""
        if rng.integers(3) == 0:
            return mutated(original.read_bytes(), rng)
        packed, chosen = io.BytesIO(), one_of(list(members), rng)
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, mutated(content, rng) if name == chosen else content)
        return packed.getvalue()

    def load(_):
        pulses = Link.load(link).pulses
        assert np.isfinite(pulses.tx).all() and np.isfinite(pulses.rx).all()

    check(load, tmp_path / "pulses.npz", damaged, 100)
