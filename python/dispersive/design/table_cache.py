"""Keeps a receiver's tables on disk. Losing or damaging the cache costs only time."""

import hashlib
import json
import math
import os
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..io.outputfile import replacing
from .cache import UNAVAILABLE, cache_directory

Tables = dict[str, Any]
"""Numbers and arrays, in lists and dictionaries of any depth."""

_MOST_BYTES, _MOST_FILES, _LARGEST_FILE = 256 << 20, 1024, 64 << 20
_SINGLE = {"c": np.complex64, "f": np.float32, "i": np.int32, "b": np.bool_}
_SOURCES = ("design/*.py", "channel/*.py", "packet/*.py", "parts/*/*.py")
_HEADER = struct.Struct("<II")
"""The CRC of the key and the index, and the index's length. Then come the index, in JSON, and the
arrays. Those of an archive would be copied three times on their way."""


@cache
def _source_digest() -> bytes:
    """Tables depend on too much code for a version number to be kept up by hand."""
    package = Path(__file__).parents[1]
    files = sorted(file for pattern in _SOURCES for file in package.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _key(inputs: tuple[object, ...]) -> str:
    digest = hashlib.sha256(_source_digest())
    for each in inputs:
        if isinstance(each, np.ndarray):
            digest.update(repr((each.dtype, each.shape)).encode() + each.tobytes())
        else:
            digest.update(repr(each).encode())
    return digest.hexdigest()[:32]


def _checksum(array: np.ndarray) -> int:
    """Several times as fast as a CRC, which matters for tens of megabytes."""
    data = array.reshape(-1).view(np.uint8)
    whole = len(data) - len(data) % 8
    return zlib.crc32(data[whole:].data) ^ int(data[:whole].view(np.uint64).sum())


def _write(file: Path, tables: Tables) -> None:
    values: list[np.ndarray] = []
    size = 0

    def place(array: np.ndarray) -> dict[str, Any]:
        nonlocal size
        single, start = np.ascontiguousarray(array, _SINGLE[array.dtype.kind]), size
        values.extend([single.ravel(), np.zeros(-single.nbytes % 8, np.uint8)])
        size += single.nbytes + values[-1].nbytes
        where = {"shape": array.shape, "dtype": single.dtype.str, "offset": start}
        return where | {"checksum": _checksum(single)}

    index = json.dumps(tables, default=place).encode()
    index += b" " * (-len(index) % 8)
    if _HEADER.size + len(index) + size > _LARGEST_FILE:
        return
    header = _HEADER.pack(zlib.crc32(file.stem.encode() + index), len(index))
    file.parent.mkdir(parents=True, exist_ok=True)
    with replacing(file) as output:
        output.writelines([header, index, *(array.data for array in values)])
    _drop_oldest(file.parent)


def _drop_oldest(directory: Path) -> None:
    with os.scandir(directory) as entries:
        # Names with a dot in front are being written.
        stats = {entry.path: entry.stat() for entry in entries if not entry.name.startswith(".")}
    room = _MOST_BYTES
    for count, kept in enumerate(sorted(stats, key=lambda each: -stats[each].st_mtime)):
        if (room := room - stats[kept].st_size) < 0 or count >= _MOST_FILES:
            Path(kept).unlink()


def _read(file: Path) -> Tables:
    if not _HEADER.size <= file.stat().st_size <= _LARGEST_FILE:
        raise ValueError(f"{file} is damaged")
    stored = np.fromfile(file, np.uint8)
    (crc, length), rest = _HEADER.unpack_from(stored.data), stored[_HEADER.size :]
    index = rest[:length].tobytes()
    if zlib.crc32(file.stem.encode() + index) != crc:
        raise ValueError(f"{file} is damaged")

    def array_or_table(table: dict[str, Any]) -> Any:
        if "dtype" not in table:
            return table
        shape, start = table["shape"], length + table["offset"]
        array = np.frombuffer(rest.data, table["dtype"], math.prod(shape), start)
        if _checksum(array) != table["checksum"]:
            raise ValueError(f"{file} is damaged")
        return array.reshape(shape)

    return dict(json.loads(index, object_hook=array_or_table))


def kept_number(work_out: Callable[[], float], *inputs: object) -> float:
    """work_out(), which depends on the inputs alone."""
    return float(kept_tables(lambda: {"value": float(work_out())}, *inputs)["value"])


def kept_tables(design: Callable[[], Tables], *inputs: object) -> Tables:
    """design(), which depends on the inputs alone. Arrays may come back in single precision."""
    file = None
    with suppress(*UNAVAILABLE):
        file = cache_directory("receivers") / f"{_key(inputs)}.tables"
        return _read(file)
    tables = design()
    if file is not None:
        with suppress(*UNAVAILABLE):
            _write(file, tables)
    return tables
