"""Finding every sample of a WAV file, whose sizes recorders often get wrong.

A data chunk's size is believed only if the file's end or further chunks follow it.
"""

import os
import re
import struct
import warnings
from array import array
from pathlib import Path
from typing import BinaryIO

import numpy as np

_CONTAINERS = (b"RIFF", b"RF64", b"BW64")
_KEPT = (b"fmt ", b"ds64", b"auxi")
_METADATA = (b"list", b"junk", b"pad ", b"fllr", b"id3 ", b"bext", b"ixml", b"axml", b"_pmx")
_LONGEST_UNREMARKED = 256
"""An unknown chunk that is longer, among many data chunks, may be one whose name is damaged."""
_NAME = re.compile(rb"[ -~]{4}")
_OPEN_ENDED_SIZES = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000)
"""What programs that write to a pipe put in place of the length."""
_WRAP = 1 << 32
_HEADER_BYTES = 8
_LONGEST_METADATA = 1 << 16
_MOST_CHUNKS_BETWEEN_DATA = 64
_ID3V1_BYTES = 128


class _Walk:
    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path = file, path
        self._end = os.fstat(file.fileno()).st_size
        self._stated_end = self._unknown_bytes = 0
        self.chunks: dict[bytes, bytes] = {}
        self.spans = array("q")

    def _read(self, position: int, size: int) -> bytes:
        self._file.seek(position)
        return self._file.read(size)

    def _header(self, position: int) -> tuple[bytes, int]:
        """The name is empty where no chunk can start."""
        header = self._read(position, _HEADER_BYTES)
        if len(header) < _HEADER_BYTES or not _NAME.match(header):
            return b"", 0
        return header[:4], int.from_bytes(header[4:], "little")

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self._path} {text}", stacklevel=2)

    def _is_end(self, position: int) -> bool:
        """Music players append ID3 tags outside any chunk."""
        if position >= self._end:
            return position == self._end
        tag, left = self._read(position, 10), self._end - position
        if tag.startswith(b"ID3") and len(tag) == 10:
            length = 10 + sum(byte << 7 * place for place, byte in enumerate(tag[:5:-1]))
            return left - length in (0, _ID3V1_BYTES)
        return tag.startswith(b"TAG") and left == _ID3V1_BYTES

    def _after(self, start: int, size: int) -> int:
        """An odd size should be followed by a byte of padding, which not every program writes."""
        end = start + size
        is_padded = size % 2 and end < self._end and not self._header(end)[0]
        return end + 1 if is_padded else end

    def _chunks_follow(self, position: int) -> bool:
        """Samples may look like one header by chance, but not like a chain that ends exactly."""
        for _ in range(_MOST_CHUNKS_BETWEEN_DATA):
            name, size = self._header(position)
            if self._is_end(position) or name in (b"data", *_CONTAINERS):
                return True
            if not name:
                break
            position = self._after(position + _HEADER_BYTES, size)
        return False

    def _data_size(self, start: int, stated: int) -> int:
        available = self._end - start
        for size in range(stated, available + 1, _WRAP):
            if self._chunks_follow(self._after(start, size)):
                if size != stated:
                    self._warn(f"is past 4 GiB, so its size has wrapped; reading all {size} bytes")
                return size
        if stated in _OPEN_ENDED_SIZES:
            return available
        if stated > available:
            self._warn(
                f"is truncated or unfinished: {stated - available} of the bytes that its header"
                " states are missing; reading the rest"
            )
            return available
        after = self._after(start, stated)
        is_cut_metadata = (
            self._header(after)[0]
            and self._stated_end > after + _HEADER_BYTES
            and self._end - after < _LONGEST_METADATA
        )
        if self.spans or is_cut_metadata:
            return stated
        self._warn(
            f"is unfinished: its header states {stated} bytes of samples, but {available} follow;"
            " reading them all"
        )
        return available

    def _keep(self, name: bytes, content: bytes) -> None:
        if name == b"fmt " and self.chunks.get(name, content)[:16] != content[:16]:
            raise ValueError(f"{self._path} joins recordings of different formats or rates")
        if name == b"ds64" or name not in self.chunks:
            self.chunks[name] = content

    def run(self) -> None:
        position = 0
        while not self._is_end(position):
            name, size = self._header(position)
            start = position + _HEADER_BYTES
            if name in _CONTAINERS:
                # Also in the middle, where files were joined end to end.
                self._stated_end, size = start + size, len(b"WAVE")
            elif name == b"data":
                if len(sizes := self.chunks.pop(b"ds64", b"")) >= 16:
                    size = struct.unpack_from("<Q", sizes, 8)[0]
                size = self._data_size(start, size)
                self.spans.extend((start, size))
            elif name == b"LIST" and self._read(start, 4) == b"wavl":
                raise ValueError(f"{self._path} keeps its samples in a wave list; save it as PCM")
            elif name in _KEPT:
                self._keep(name, self._read(start, min(size, _LONGEST_METADATA)))
            # Before the samples, a chunk of any name may be stepped over.
            is_lost = not name and (self.spans or not any(self._read(position, 4)))
            if is_lost or start + size > self._end:
                break
            if not name:
                size = int.from_bytes(self._read(position + 4, 4), "little")
            is_known = name in (b"data", *_KEPT) or name.lower() in _METADATA
            if not is_known and size > _LONGEST_UNREMARKED:
                self._unknown_bytes += size
            position = self._after(start, size)
        if not self.spans:
            raise ValueError(f"{self._path} is truncated or damaged in its WAV header")
        if self._unknown_bytes > (0 if len(self.spans) > 2 else self.spans[1]):
            self._warn(f"has {self._unknown_bytes} bytes in unknown chunks, which are left out")
        if not self._is_end(position):
            self._warn(
                f"is truncated or damaged: its last {self._end - position} bytes, from byte"
                f" {position}, are no WAV chunks and are left out"
            )


def read_chunks(path: Path) -> tuple[dict[bytes, bytes], np.ndarray]:
    """The chunks that describe the samples, and (count, 2) offsets and sizes of the data chunks."""
    with path.open("rb") as file:
        start = file.read(12)
        if start[:4] not in _CONTAINERS or not b"WAVE".startswith(start[8:]):
            raise ValueError(f"{path} is {'not a WAV file' if start else 'empty'}")
        walk = _Walk(file, path)
        walk.run()
    return walk.chunks, np.array(walk.spans).reshape(-1, 2)
