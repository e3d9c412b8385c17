"""Where the bytes of a recording's samples lie, and reading all of them."""

import lzma
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from gzip import BadGzipFile
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

Opener = Callable[[], AbstractContextManager[Any]]
STDIN = Path("/dev/stdin")
_DAMAGE = (EOFError, BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Each unpacker has errors of its own."""
    try:
        yield
    except (*_DAMAGE, NotImplementedError) as error:
        raise ValueError(f"{path} is truncated, damaged or no SigMF archive: {error}") from None


class Storage:
    """spans is (count, 2): offsets and sizes in what `opener` opens, or None for all of a pipe."""

    def __init__(self, path: Path, spans: ArrayLike | None, opener: Opener | None = None) -> None:
        self.path = path
        self._spans = None if spans is None else np.array(spans, np.int64).reshape(-1, 2)
        self.size = None if self._spans is None else int(self._spans[:, 1].sum())
        self._open = opener or (lambda: path.open("rb"))
        self._file_size = None if spans is None else path.stat().st_size

    @classmethod
    def whole(cls, path: Path) -> Self:
        return cls(path, [(0, path.stat().st_size)])

    def part(self, spans: ArrayLike) -> "Storage":
        """Of a storage of one span, with offsets counted from its start."""
        assert self._spans is not None and len(self._spans) == 1
        return Storage(self.path, np.add(spans, [self._spans[0, 0], 0]), self._open)

    def read(self, size: int) -> Iterator[bytes]:
        """In pieces of this size, but for the last."""
        with naming_damage(self.path), self._open() as file:
            if self._spans is None:
                yield from iter(lambda: file.read(size), b"")
                return
            parts, room = [], size
            for offset, left in self._spans:
                file.seek(int(offset))
                while left:
                    if not (data := file.read(int(min(left, room)))):
                        raise ValueError(f"{self.path} was truncated while it was read")
                    parts.append(data)
                    left, room = left - len(data), room - len(data)
                    if not room:
                        yield b"".join(parts)
                        parts, room = [], size
            if parts:
                yield b"".join(parts)
        self._warn_of_growth()

    def _warn_of_growth(self) -> None:
        if self._file_size and self.path.exists() and self.path.stat().st_size > self._file_size:
            message = f"{self.path} grew while it was read; what was added is left out"
            warnings.warn(message, stacklevel=2)
