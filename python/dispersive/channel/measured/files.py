"""Opens a measured channel's file, whose content tells its format."""

import json
import os
import signal
import subprocess
import sys
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...io.outputfile import FileName
from ...io.rows import Rows, scratch_file
from .measurement import MAX_BYTES, Measurement, with_antennas
from .numpy_files import read_npy, read_npz


def _read_mat(path: Path) -> Measurement:
    with scratch_file() as taps, scratch_file() as phase:
        disk, files = os.fstatvfs(taps.fileno()), (taps.fileno(), phase.fileno())
        room = min(MAX_BYTES, disk.f_bavail * disk.f_frsize)
        script = Path(__file__).with_name("mat_converter.py")
        child = subprocess.run(
            [sys.executable, "-P", script, path, *map(str, (*files, room))],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            pass_fds=files,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        if child.returncode < 0:
            cause = signal.strsignal(-child.returncode)
            raise ValueError(f"it is a damaged MAT file (its reader ended with: {cause})")
        if child.returncode:
            raise ValueError(f"its reader failed: {child.stderr.decode(errors='replace')[-200:]}")
        fields = json.loads(child.stdout)
        if "error" in fields:
            raise ValueError(fields["error"])
        shape = with_antennas(tuple(fields.pop("shape")), np.dtype(np.complex64))
        h = Rows(os.fdopen(os.dup(files[0]), "rb"), shape, np.complex64)
        if track := fields.pop("phase_shape", None):
            fields["phase"] = Rows(os.fdopen(os.dup(files[1]), "rb"), tuple(track), np.float64)
    return Measurement(h, band_share=None, **fields)


_READERS = {b"\x93NUMPY": read_npy, b"PK": read_npz, b"MATLAB": _read_mat, b"\x89HDF": _read_mat}


@lru_cache(maxsize=4)
def _read(path: Path, _stamp: tuple[int, ...]) -> Measurement:
    """Cached, since Companion asks at every edit, and a simulation for every batch."""
    with path.open("rb") as file:
        head = file.read(516)
    for magic, read in _READERS.items():
        if head.startswith(magic) or head[512:] == magic:
            measurement = read(path)
            if not measurement.gains.any():
                raise ValueError("all its taps are 0")
            return measurement
    raise ValueError("it is not a MAT file of version 5 to 7.3, nor NumPy's .npy or .npz")


def stamp(name: FileName) -> tuple[int, ...]:
    """Changes when the file does."""
    status = os.stat(name)
    return status.st_ino, status.st_size, status.st_mtime_ns


def read_measurement(name: FileName) -> Measurement:
    """Checks all of the file, so that a replay does not fail halfway."""
    if not os.fspath(name):
        raise ValueError("name the file of a measured channel")
    path, version = Path(name).absolute(), stamp(name)
    try:
        if not path.is_file():
            raise ValueError("it is not a regular file")
        return _read(path, version)
    except ValueError as error:
        raise ValueError(f"{name} cannot be replayed: {' '.join(str(error).split())}") from None
