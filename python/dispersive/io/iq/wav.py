"""WAV: mono is real audio, and stereo is I on the left and Q on the right.

The header is parsed here because the wave module refuses floats and SciPy reads whole files.
"""

import struct
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..outputfile import FileName, replacing
from .samples import PACKED_24_BITS, Recording, Writer

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS: dict[tuple[int, int], np.dtype] = {
    (_PCM, 8): np.dtype("u1"),
    (_PCM, 16): np.dtype("<i2"),
    (_PCM, 24): PACKED_24_BITS,
    (_PCM, 32): np.dtype("<i4"),
    (_FLOAT, 32): np.dtype("<f4"),
    (_FLOAT, 64): np.dtype("<f8"),
}
_OPEN_ENDED_SIZES = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000)
"""What programs that write to a pipe put in place of the length."""
_MAX_DATA_BYTES = (1 << 32) - 64


def _chunks_before_data(file: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """The start of each, and the size of the data, at which the file is left."""
    chunks: dict[bytes, bytes] = {}
    while True:
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":
            return chunks, size
        end = file.tell() + size + size % 2
        if name in (b"fmt ", b"ds64"):
            chunks[name] = file.read(min(size, 40))
        elif not name.strip(b"\0"):
            raise struct.error
        file.seek(end)


def describe(path: Path) -> Recording:
    if not path.is_file():
        raise ValueError(f"{path} is a pipe or device, which can carry raw samples only")
    with path.open("rb") as file:
        start = file.read(12)
        if start[:4] not in (b"RIFF", b"RF64") or not b"WAVE".startswith(start[8:]):
            raise ValueError(f"{path} is {'not a WAV file' if start else 'empty'}")
        try:
            chunks, size = _chunks_before_data(file)
            layout = chunks.get(b"fmt ", b"")
            encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
            if encoding == _EXTENSIBLE:
                (encoding,) = struct.unpack_from("<H", layout, 24)
            if b"ds64" in chunks:
                (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        except struct.error:
            raise ValueError(f"{path} is truncated or damaged in its WAV header") from None
        offset = file.tell()
    if (encoding, bits) not in _COMPONENTS:
        raise ValueError(f"{path} has WAV encoding {encoding} of {bits} bits; save it as PCM")
    if channels not in (1, 2):
        raise ValueError(f"{path} has {channels} channels, not 1 (audio) or 2 (I and Q)")
    if rate == 0:
        raise ValueError(f"{path} gives a sample rate of 0")
    if size in _OPEN_ENDED_SIZES:
        size = path.stat().st_size - offset
    return Recording(path, _COMPONENTS[encoding, bits], size, offset, channels == 1, float(rate))


@contextmanager
def writing(
    path: Path, sample_rate: float | None, is_real: bool, inputs: tuple[FileName, ...]
) -> Iterator[Writer]:
    """16-bit PCM, which every audio and SDR program reads."""
    if sample_rate is None or not 1 <= sample_rate < 1 << 30:
        raise ValueError(f"{path} needs a sample_rate, from 1 Hz to 1 GHz")
    with replacing(path, inputs) as file:
        if not file.seekable():
            raise ValueError(f"{path} is a pipe, which can carry raw samples only")
        with wave.open(file, "wb") as audio:
            audio.setnchannels(1 if is_real else 2)
            audio.setsampwidth(2)
            audio.setframerate(sample_rate)

            def append(data: bytes) -> None:
                if file.tell() + len(data) > _MAX_DATA_BYTES:
                    raise ValueError(f"{path} would pass the 4 GiB limit of WAV; use SigMF")
                audio.writeframesraw(data)

            yield Writer(append, np.dtype("=i2"), is_real)
