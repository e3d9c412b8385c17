"""WAV: mono is real audio, and stereo is I on the left and Q on the right.

The header is parsed here because SciPy reads whole files, and the wave module refuses floats and
believes the first data chunk's size.
"""

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .riff import read_chunks
from .samples import PACKED_24_BITS, Recording, Writer
from .storage import STDIN, Storage

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS: dict[tuple[int, int], np.dtype] = {
    (_PCM, 8): np.dtype("u1"),
    (_PCM, 16): np.dtype("<i2"),
    (_PCM, 24): PACKED_24_BITS,
    (_PCM, 32): np.dtype("<i4"),
    (_FLOAT, 32): np.dtype("<f4"),
    (_FLOAT, 64): np.dtype("<f8"),
}
_MAX_DATA_BYTES = (1 << 32) - 64
_UNKNOWN_SIZE = 0xFFFFFFFF


def _centre_frequencies(auxi: bytes) -> tuple[float, ...]:
    """SDR Console writes XML. SpectraVue, HDSDR and SDRuno write two 16-byte times, then hertz."""
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith(b"<"):
        found = re.search(rb'RadioCenterFreq="(\d+(\.\d+)?)"', text)
        hertz = float(found[1]) if found else 0.0
    else:
        hertz = float(int.from_bytes(auxi[32:36], "little"))
    return (hertz,) if hertz else ()


def describe(path: Path) -> Recording:
    if path == STDIN or not path.is_file():
        raise ValueError(f"{path} is a pipe or device, from which only raw samples can be read")
    chunks, spans = read_chunks(path)
    try:
        layout = chunks.get(b"fmt ", b"")
        encoding, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", layout)
        if encoding == _EXTENSIBLE:
            (encoding,) = struct.unpack_from("<H", layout, 24)
    except struct.error:
        raise ValueError(f"{path} is truncated or damaged in its WAV header") from None
    if (encoding, bits) not in _COMPONENTS:
        raise ValueError(f"{path} has WAV encoding {encoding} of {bits} bits; save it as PCM")
    if channels not in (1, 2):
        raise ValueError(f"{path} has {channels} channels, not 1 (audio) or 2 (I and Q)")
    if bits == 24 and frame_bytes == 4 * channels:
        raise ValueError(f"{path} has 24 bits in 4 bytes, at an unknown end; save it as 32-bit PCM")
    if rate == 0:
        raise ValueError(f"{path} gives a sample rate of 0")
    if spare := int(spans[:, 1].sum()) % (channels * bits // 8):
        warnings.warn(f"{path} ends within a sample; its {spare} bytes are left out", stacklevel=2)
        # The broken sample may begin in an earlier chunk.
        ends = np.minimum(spans[:, 1].cumsum(), spans[:, 1].sum() - spare)
        spans[:, 1] = np.diff(ends, prepend=0)
    frequencies = _centre_frequencies(chunks.get(b"auxi", b""))
    return Recording(
        Storage(path, spans), _COMPONENTS[encoding, bits], channels == 1, float(rate), frequencies
    )


def _header(rate: int, channels: int, size: int) -> bytes:
    layout = struct.pack("<HHIIHH", _PCM, channels, rate, 2 * channels * rate, 2 * channels, 16)
    start = struct.pack("<4sI8sI", b"RIFF", min(size + 36, _UNKNOWN_SIZE), b"WAVEfmt ", len(layout))
    return start + layout + struct.pack("<4sI", b"data", size)


@contextmanager
def writing(
    file: BinaryIO, path: Path, sample_rate: float | None, is_real: bool, is_stream: bool
) -> Iterator[Writer]:
    """16-bit PCM, which every audio and SDR program reads. A stream's sizes are left open."""
    if sample_rate is None or not 1 <= sample_rate < 1 << 30:
        raise ValueError(f"{path} needs a sample_rate, from 1 Hz to 1 GHz")
    rate, channels = round(sample_rate), 1 if is_real else 2

    def append(data: bytes) -> None:
        if not is_stream and file.tell() + len(data) > _MAX_DATA_BYTES:
            raise ValueError(f"{path} would pass the 4 GiB limit of WAV; use SigMF")
        file.write(data)

    file.write(_header(rate, channels, _UNKNOWN_SIZE))
    writer = Writer(append, np.dtype("<i2"), is_real)
    yield writer
    if not is_stream:
        file.seek(0)
        file.write(_header(rate, channels, 2 * channels * writer.samples))
