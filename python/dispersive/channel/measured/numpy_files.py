"""Snapshots in NumPy's arrays and files. An .npz with a version is what `sound` writes."""

import math
import os
import shutil
import struct
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...io.arrayfile import BAD_HEADER, DAMAGED_ZIP
from ...io.outputfile import FileName, replacing
from ...io.rows import Rows, Table, pages, scratch_file
from .measurement import Measurement, with_antennas

VERSION = 1
_FIELDS = ("snapshot_rate", "tap_rate", "first_tap", "carrier_hz", "band_share")
_MOST_UNSTREAMED_BYTES = 256 << 20
_SIONNA_AXES = 7


def from_array(taps: Any) -> Measurement:
    """(time, [rx, [tx,]] delay), or Sionna's (1, 1, rx, 1, tx, time, delay)."""
    h = np.asarray(taps)
    if h.ndim == _SIONNA_AXES:
        if h.shape[0] * h.shape[1] * h.shape[3] != 1:
            raise ValueError(f"choose one example, receiver and transmitter of Sionna's {h.shape}")
        h = np.moveaxis(h[0, 0, :, 0], 2, 0)
    return Measurement(h.reshape(with_antennas(h.shape, h.dtype)))


def _header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Shape, whether in Fortran's order, and type, of an .npy of `size` bytes that starts here."""
    start, npy = file.tell(), np.lib.format
    try:
        is_first = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_fortran, dtype = read(_Bounded(file))
    except BAD_HEADER:
        raise ValueError("an array's header is damaged") from None
    if dtype.kind not in "iufc":
        raise ValueError(f"an array must hold numbers, not {dtype}")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > start + size - file.tell():
        raise ValueError(f"it is too short for an array of shape {shape}")
    return shape, is_fortran, dtype


class _Bounded:
    """NumPy would read a header of any length that the file states."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int) -> bytes:
        if size > 1 << 16:
            raise ValueError
        return self._file.read(size)


def _snapshots(file: IO[bytes], size: int) -> Table:
    shape, is_fortran, dtype = _header(file, size)
    if not is_fortran and len(shape) != _SIONNA_AXES:
        own = os.fdopen(os.dup(file.fileno()), "rb")
        return Rows(own, with_antennas(shape, dtype), dtype, file.tell())
    if (length := math.prod(shape) * dtype.itemsize) > _MOST_UNSTREAMED_BYTES:
        raise ValueError(
            f"above {_MOST_UNSTREAMED_BYTES >> 20} MiB, the taps must be in C order with time first"
        )
    values = np.frombuffer(file.read(length), dtype)
    return from_array(values.reshape(shape, order="F" if is_fortran else "C")).h


def read_npy(path: Path) -> Measurement:
    with path.open("rb") as file:
        return Measurement(_snapshots(file, path.stat().st_size))


def _scalar(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        shape, _, dtype = _header(member, archive.getinfo(f"{name}.npy").file_size)
        if math.prod(shape) != 1:
            raise ValueError(f"{name} must be one number, not of shape {shape}")
        return np.frombuffer(member.read(dtype.itemsize), dtype).item()


def _archived_snapshots(archive: zipfile.ZipFile, path: Path) -> Table:
    info = archive.getinfo("h.npy")
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is compressed in a way that NumPy does not write")
    with archive.open(info) as member:
        shape, _, dtype = _header(member, info.file_size)
        if len(shape) != _SIONNA_AXES:
            with_antennas(shape, dtype)
        member.seek(0)
        if info.compress_type == zipfile.ZIP_DEFLATED:
            with scratch_file(info.file_size) as file:
                shutil.copyfileobj(member, file)
                size = file.tell()
                file.seek(0)
                return _snapshots(file, size)
        # Reading to the end checks the CRC.
        size = sum(map(len, iter(lambda: member.read(1 << 20), b"")))
    with path.open("rb") as file:
        file.seek(info.header_offset)
        file.seek(sum(struct.unpack("<26xHH", file.read(30))), os.SEEK_CUR)
        return _snapshots(file, size)


def read_npz(path: Path) -> Measurement:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if "version" in names:
                if (version := _scalar(archive, "version")) != VERSION:
                    raise ValueError(f"it is of version {version}, and only {VERSION} is known")
                needed = {"h", *_FIELDS} - {"carrier_hz"}
            else:
                needed = {"h"}
            if missing := needed.difference(names):
                raise ValueError(f"it has no array named {min(missing)}")
            fields = {name: _scalar(archive, name) for name in _FIELDS if name in names}
            return Measurement(_archived_snapshots(archive, path), **fields)
    except DAMAGED_ZIP as error:
        raise ValueError(f"it is a damaged .npz file ({error})") from None


def write_npz(path: FileName, measurement: Measurement, inputs: Iterable[FileName] = ()) -> None:
    fields = {"version": VERSION} | {name: getattr(measurement, name) for name in _FIELDS}
    header = {"descr": "<c8", "fortran_order": False, "shape": measurement.h.shape}
    with replacing(path, inputs) as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in fields.items():
            if value is not None:
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value)
        with archive.open("h.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(member, header)
            for page in pages(measurement.h):
                member.write(page.astype("<c8").tobytes())
