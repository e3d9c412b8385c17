"""Arrays that stay on disk, and are read a few rows at a time."""

import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

_PAGE_VALUES = 1 << 17


class Rows:
    """A C-ordered array in a file, which it closes. Any thread may slice its first axis."""

    def __init__(
        self, file: IO[bytes], shape: tuple[int, ...], dtype: DTypeLike, offset: int = 0
    ) -> None:
        self._file, self._offset = file, offset
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._row_bytes = self.dtype.itemsize * math.prod(shape[1:])
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def reshaped(self, *row: int) -> "Rows":
        file = os.fdopen(os.dup(self._file.fileno()), "rb")
        return Rows(file, (len(self), *row), self.dtype, self._offset)

    def __getitem__(self, rows: slice) -> np.ndarray:
        first, end, _ = rows.indices(len(self))
        size = max(end - first, 0) * self._row_bytes
        data = os.pread(self._file.fileno(), size, self._offset + first * self._row_bytes)
        if len(data) < size:
            raise ValueError("a file of taps was cut short while it was in use")
        return np.frombuffer(data, self.dtype).reshape(-1, *self.shape[1:])


Table = Rows | np.ndarray


def scratch_file(size: int = 0) -> IO[bytes]:
    """A file without a name, with room for `size` bytes. Not in /tmp, which may be memory."""
    on_disk = "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK)
    folder = "/var/tmp" if on_disk else tempfile.gettempdir()
    if size > shutil.disk_usage(folder).free:
        raise ValueError(f"{size >> 20} MiB do not fit into {folder}; set TMPDIR")
    return tempfile.TemporaryFile(dir=folder)


def spooled(blocks: Iterator[np.ndarray]) -> Rows:
    """One or more blocks, joined along their first axis in a scratch file, as complex64."""
    file, count = scratch_file(), 0
    for block in blocks:
        file.write(block.astype(np.complex64).tobytes())
        count += len(block)
    file.flush()
    return Rows(file, (count, *block.shape[1:]), np.complex64)


def page_rows(table: Table) -> int:
    return max(1, _PAGE_VALUES // math.prod(table.shape[1:]))


def pages(table: Table) -> Iterator[np.ndarray]:
    step = page_rows(table)
    return (table[first : first + step] for first in range(0, len(table), step))


def take(table: Table, indices: np.ndarray) -> np.ndarray:
    """table[indices], reading only the pages that hold them."""
    rows = np.empty((len(indices), *table.shape[1:]), table.dtype)
    page = indices // page_rows(table)
    for number in np.unique(page):
        wanted = indices[page == number]
        rows[page == number] = table[wanted.min() : wanted.max() + 1][wanted - wanted.min()]
    return rows
