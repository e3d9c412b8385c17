"""Keeps a receiver's tables on disk. Losing or damaging the cache costs only time."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..io.arrayfile import MAX_BYTES, read_arrays, write_arrays
from .cache import UNAVAILABLE, cache_directory

Tables = dict[str, Any]
"""Numbers and arrays, in lists and dictionaries of any depth."""

_MOST_BYTES = 256 << 20
_SINGLE = {"c": np.complex64, "f": np.float32, "i": np.int32}
_SOURCES = ("design/*.py", "channel/*.py", "parts/estimators/*.py")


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


def _write(file: Path, tables: Tables) -> None:
    """One array holds all values, since a member of an archive takes long to open."""
    values = bytearray()

    def place(array: np.ndarray) -> dict[str, Any]:
        single: np.ndarray
        single, start = array.astype(_SINGLE[array.dtype.kind]), len(values)
        values.extend(single.tobytes() + bytes(-single.nbytes % 8))
        return {"shape": single.shape, "dtype": single.dtype.str, "offset": start}

    index = json.dumps(tables, default=place).encode()
    if len(index) + len(values) > 0.99 * MAX_BYTES:
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    parts = {"key": file.stem.encode(), "index": index, "values": bytes(values)}
    write_arrays(file, {name: np.frombuffer(part, np.uint8) for name, part in parts.items()})
    room = _MOST_BYTES
    stats = {kept: kept.stat() for kept in file.parent.glob("*.npz")}
    for kept in sorted(stats, key=lambda each: -stats[each].st_mtime):
        if (room := room - stats[kept].st_size) < 0:
            kept.unlink()


def _read(file: Path) -> Tables:
    stored = read_arrays(file)
    if stored["key"].tobytes() != file.stem.encode():
        raise KeyError(file.stem)

    def array_or_table(table: dict[str, Any]) -> Any:
        if "dtype" not in table:
            return table
        return np.frombuffer(
            stored["values"], table["dtype"], int(np.prod(table["shape"])), table["offset"]
        ).reshape(table["shape"])

    return dict(json.loads(stored["index"].tobytes(), object_hook=array_or_table))


def kept_tables(design: Callable[[], Tables], *inputs: object) -> Tables:
    """design(), which depends on the inputs alone. Arrays may come back in single precision."""
    file = None
    with suppress(*UNAVAILABLE):
        file = cache_directory("receivers") / f"{_key(inputs)}.npz"
        return _read(file)
    tables = design()
    if file is not None:
        with suppress(*UNAVAILABLE):
            _write(file, tables)
    return tables
