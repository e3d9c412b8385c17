"""The readers of measured channels, on good, damaged and oversized files."""

import json
import os
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from gnuradio.dispersive.channel.measured.files import read_measurement
from gnuradio.dispersive.channel.measured.measurement import Measurement
from gnuradio.dispersive.channel.measured.numpy_files import write_npz
from gnuradio.dispersive.channel.measured.replay import Replay
from measured_files import save_mat, uwa, watermark
from support import gaussian

H = gaussian(np.random.default_rng(1), 5, 2, 3)
TRACK = np.arange(40.0).reshape(2, 20) / 50
WATERMARK = watermark(H[:, 0], 1000.0, 3000.0, 14000.0, 1.5)
UWA = uwa(H, 1000.0, 4000.0, 13000.0, phi_hat=TRACK, theta_hat=-TRACK, f_resamp=1.001)


def write(kind, folder):
    path = folder / f"channel.{kind.split('-')[0]}"
    if kind == "npy":
        np.save(path, H)
    elif kind == "npz-compressed":
        np.savez_compressed(path, h=H, tap_rate=4000, snapshot_rate=1000)
    elif kind == "npz-sound":
        write_npz(path, Measurement(H[:, :, None], 1000, 4000))
    else:
        _, name, version, *packed = kind.split("-")
        save_mat(path, float(version), UWA if name == "uwa" else WATERMARK, bool(packed))
    return path


def refusal(path):
    with pytest.raises(ValueError, match=f"{path.name} cannot be replayed: ") as caught:
        read_measurement(path)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("version", ["5-packed", "7.3-packed"])
def test_both_versions_of_mat_give_the_same_axes_and_rates(version, tmp_path):
    read = read_measurement(write(f"mat-watermark-{version}", tmp_path))
    assert np.array_equal(read.h[:], H[:, :1, None])
    assert (read.snapshot_rate, read.tap_rate, read.carrier_hz) == (1000, 3000, 14000)
    assert read.time_scale == 0.999
    read = read_measurement(write(f"mat-uwa-{version}", tmp_path))
    assert np.array_equal(read.h[:], H[:, :, None]) and np.array_equal(read.phase[:], TRACK.T)
    assert (read.snapshot_rate, read.tap_rate, read.carrier_hz) == (1000, 4000, 13000)
    assert read.phase_moves_delay and read.time_scale == 1 / 1.001


@pytest.mark.parametrize(
    "stored",
    [H, np.asfortranarray(H), H.astype(">c16"), H.transpose(1, 0, 2)[None, None, :, None, None]],
    ids=["plain", "fortran", "big-endian", "sionna"],
)
def test_numpy_files_in_any_layout(stored, tmp_path):
    np.save(tmp_path / "h.npy", stored)
    np.savez(tmp_path / "plain.npz", first_tap=-6, h=stored)
    np.savez_compressed(tmp_path / "packed.npz", h=stored)
    for name in ("h.npy", "plain.npz", "packed.npz"):
        assert np.array_equal(read_measurement(tmp_path / name).h[1:], H[1:, :, None])
    assert read_measurement(tmp_path / "plain.npz").first_tap == -6


@pytest.mark.parametrize(
    "variables, message",
    [
        (UWA | {"version": 2.0}, "version 2 of uwa-channels"),
        (UWA | {"phi_hat": TRACK[:, :5]}, "phi_hat must be [2, 20]"),
        (UWA | {"params": {"fc": 1.0}}, "no params.fs_time"),
        (WATERMARK | {"fs_tau": -1.0}, "tap_rate must be"),
        ({"beta": H}, "neither Watermark's h nor"),
    ],
)
def test_a_mat_file_that_is_wrong_is_told_why(variables, message, tmp_path):
    assert message in refusal(save_mat(tmp_path / "a.mat", 7.3, variables))


@pytest.mark.parametrize(
    "arrays, message",
    [
        ({"taps": H}, "no array named h"),
        ({"h": H, "version": 2}, "version 2"),
        ({"h": H, "version": 1}, "no array named band_share"),
        ({"h": np.array([[None]])}, "must hold numbers"),
        ({"h": H[0, 0]}, "must be (time,"),
        ({"h": 0 * H}, "all its taps are 0"),
        ({"h": np.where(np.arange(5)[:, None] == 3, np.nan, H[:, 0])}, "snapshot 3 holds NaN"),
        ({"h": np.ones((2, 40000), np.int8)}, "time must be the first axis"),
        ({"h": H, "tap_rate": [1, 2]}, "tap_rate must be one number"),
    ],
)
def test_a_numpy_file_that_is_wrong_is_told_why(arrays, message, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays)
    assert message in refusal(tmp_path / "a.npz")


def test_other_files_are_refused_and_a_pipe_is_not_waited_for(tmp_path):
    (tmp_path / "a.csv").write_text("delay\n0\n")
    assert "not a MAT file" in refusal(tmp_path / "a.csv")
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in refusal(tmp_path / "pipe")


def test_sizes_that_a_small_file_only_claims_are_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**12, 64)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "too short for an array" in refusal(tmp_path / "a.npy")

    with h5py.File(write("mat-watermark-7.3", tmp_path), "r+") as file:
        del file["h"]
        file.create_dataset("h", (64, 10**12), float, chunks=(64, 64))
    assert "too short for h" in refusal(tmp_path / "channel.mat")

    path = write("mat-watermark-5", tmp_path)
    path.write_bytes(path.read_bytes().replace(struct.pack("<2i", 5, 3), b"\0\0\0\1" * 2, 1))
    assert "save it with -v7.3" in refusal(path)


def test_a_mat_file_may_not_name_another_file(tmp_path):
    other = save_mat(tmp_path / "other.mat", 7.3, WATERMARK)
    with h5py.File(write("mat-watermark-7.3", tmp_path), "r+") as file:
        del file["h"]
        file["h"] = h5py.ExternalLink(str(other), "h")
    assert "h is a link" in refusal(tmp_path / "channel.mat")


def test_a_file_that_crashes_scipy_gets_one_line(tmp_path):
    path = write("mat-watermark-5", tmp_path)
    singles = struct.pack("<2i", 7, H[:, 0].size * 4)
    assert singles in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(singles, b"\0\0" + singles[2:], 1))
    assert "damaged MAT file" in refusal(path)


def test_a_changed_file_is_read_again(tmp_path):
    for count in (5, 4):
        np.save(tmp_path / "h.npy", H[:count])
        assert len(read_measurement(tmp_path / "h.npy").h) == count


def test_a_long_file_is_never_held_in_memory(tmp_path):
    np.lib.format.open_memmap(tmp_path / "h.npy", "w+", np.complex64, (1 << 17, 64))[-1] = 1
    tracemalloc.start()
    blocks = Replay(tmp_path / "h.npy").plan(1, 1, 1).gains.blocks()
    while not next(blocks).any():
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "h.npy").stat().st_size / 4


@pytest.mark.parametrize(
    "kind, count",
    [("npy", 200), ("npz-compressed", 200), ("npz-sound", 200)]
    + [(f"mat-{name}-{version}", 40) for name in ("watermark", "uwa") for version in (5, 7.3)],
)
def test_mutated_files_are_read_or_get_one_line(kind, count, tmp_path):
    script = Path(__file__).with_name("mutate_measured.py")
    command = [sys.executable, script, write(kind, tmp_path), str(count)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    outcomes = json.loads(result.stdout)
    assert outcomes["read"] and outcomes["refused"]
