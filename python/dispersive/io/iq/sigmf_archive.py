"""SigMF archives: tar, plain or compressed, and ZIP. Nothing is unpacked to disk."""

import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, Self

from ..textfile import MAX_BYTES, decode_text
from .storage import Storage, naming_damage

META, DATA = ".sigmf-meta", ".sigmf-data"
_EXTENDED_HEADERS = (b"x", b"X", b"g", b"L", b"K")
_UNPACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


def _only(names: list[str], ending: str, path: Path) -> str:
    # macOS adds a ._ twin of each file.
    found = [n for n in names if n.lower().endswith(ending) and not Path(n).name.startswith("._")]
    if len(found) > 1:
        raise ValueError(f"{path} holds {len(found)} recordings; unpack it, and name one of them")
    if not found:
        raise ValueError(f"{path} must hold one {META} and one {DATA}; is it truncated?")
    return found[0]


@contextmanager
def _zip_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        try:
            member = archive.open(name)
        except RuntimeError as error:  # a password, or an unknown compression
            raise ValueError(f"{path}: {error}") from None
        with member:
            yield member


def _in_zip(path: Path) -> tuple[Storage, Storage]:
    def member(ending: str) -> Storage:
        name = _only(archive.namelist(), ending, path)
        entry = archive.getinfo(name)
        if not 0 <= entry.header_offset < path.stat().st_size or entry.file_size >> 62:
            raise zipfile.BadZipFile(f"{name!r} lies outside the file")
        return Storage(path, [(0, entry.file_size)], partial(_zip_member, path, name))

    with zipfile.ZipFile(path) as archive:
        return member(META), member(DATA)


class _Entry(tarfile.TarInfo):
    """tarfile would read an extended header of any size that the archive states."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        entry = super().frombuf(buf, encoding, errors)
        if entry.size < 0 or (entry.type in _EXTENDED_HEADERS and entry.size > MAX_BYTES):
            raise tarfile.ReadError(f"a header states a size of {entry.size} bytes")
        return entry


def _in_tar(path: Path, unpacker: Callable[..., Any]) -> tuple[Storage, Storage]:
    opener = partial(unpacker, path, "rb")
    # Reading on past the end mark finds archives that were joined, and gzip's checksum.
    with (
        opener() as file,
        tarfile.TarFile(fileobj=file, tarinfo=_Entry, ignore_zeros=True) as archive,
    ):
        files = [member for member in archive if member.isfile()]

    def member(ending: str) -> Storage:
        names = [entry.name for entry in files]
        entry = files[names.index(_only(names, ending, path))]
        if entry.issparse():
            raise ValueError(f"{path} holds {entry.name} as a sparse file; unpack it")
        return Storage(path, [(entry.offset_data, entry.size)], opener)

    return member(META), member(DATA)


def open_archive(path: Path) -> tuple[str, Storage]:
    """The metadata's text, and the data. The content, not the name, tells the compression."""
    with path.open("rb") as file:
        start = file.read(4)
    with naming_damage(path):
        is_zip = start == b"PK\x03\x04"
        meta, data = _in_zip(path) if is_zip else _in_tar(path, _UNPACKERS.get(start[:2], open))
    return decode_text(next(meta.read(MAX_BYTES + 1), b""), path), data


def write_archive(file: IO[bytes], kind: str, folder: Path, name: str) -> None:
    """The folder's files, under the directory `name`. kind is sigmf or sigmf.gz, .xz or .zip."""
    compression = kind.partition(".")[2]
    if compression == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
            for path in sorted(folder.iterdir()):
                zipped.write(path, f"{name}/{path.name}")
        return
    mode: Any = f"w|{compression}"
    with tarfile.open(name, mode, file, format=tarfile.PAX_FORMAT) as archive:
        archive.add(folder, name)
