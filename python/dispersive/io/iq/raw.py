"""Files of I and Q in turn, with no header."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedReader
from pathlib import Path

import numpy as np

from .samples import Recording
from .storage import STDIN, Storage

COMPONENTS: dict[str, np.dtype] = {
    **dict.fromkeys(["cf32", "fc32", "cfile", "c64", "raw"], np.dtype("<f4")),
    **dict.fromkeys(["cs16", "sc16"], np.dtype("<i2")),
    "cs8": np.dtype("i1"),
    "cu8": np.dtype("u1"),
}
_GQRX_NAME = re.compile(r"_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>[1-9]\d*)_fc\.raw$")
_INSPECTED_BYTES = 1 << 20
_FEWEST_TO_JUDGE = 256
_SIGNATURES = {
    b"\x93NUMPY": "a NumPy array",
    b"PK\x03\x04": "a ZIP archive",
    b"\x1f\x8b\x08": "gzip data; unpack it, or pipe it in through zcat",
    b"\xfd7zXZ\0": "xz data; unpack it, or pipe it in through xzcat",
    b"\x28\xb5\x2f\xfd": "Zstandard data; unpack it, or pipe it in through zstdcat",
    b"fLaC": "FLAC audio; convert it to WAV",
    b"\x89PNG\r\n": "a picture",
    b"%PDF-": "a PDF document",
}


def _other_content(head: bytes, component: np.dtype) -> str | None:
    """What the file evidently holds instead of samples of this type."""
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        return "WAV audio; name it .wav"
    if head[257:262] == b"ustar":
        return "a tar archive; if it is SigMF, name it .sigmf"
    for signature, content in _SIGNATURES.items():
        if head.startswith(signature):
            return content
    is_printable = not head.translate(None, bytes(range(32, 127)) + b"\t\r\n")
    if is_printable and len(head) >= 16 and (b"\n" in head or b" " in head):
        return "text"

    words = np.frombuffer(head, "<u4", len(head) // 4)
    words = words[words << 1 != 0]
    if len(words) < _FEWEST_TO_JUDGE:
        return None
    # Read as floats, integers have wild exponents; read as integers, floats have random low halves.
    exponents = (words >> 23 & 255).astype(int) - 127
    invalid, tiny = np.mean(exponents == 128), np.mean(exponents < -100)
    huge = np.mean(exponents > 60) - invalid
    if component.kind == "f" and (huge > 0.1 or min(invalid, tiny) > 0.1):
        return "no 32-bit floats; if it has 16-bit integers, name it .cs16"
    is_moderate = np.all(abs(exponents + 16) < 44)
    low_quarters = np.bincount((words >> 14 & 3).astype(int), minlength=4) / len(words)
    if component.kind != "f" and is_moderate and low_quarters.min() > 0.1:
        both_signs = 0.1 < np.mean(words >> 31) < 0.9
        return "32-bit floats; name it .cf32" if both_signs else None
    return None


def _check_content(path: Path, kind: str, head: bytes) -> None:
    if content := _other_content(head, COMPONENTS[kind]):
        raise ValueError(f"{path} is not of the type .{kind}: it holds {content}")


@contextmanager
def _open_pipe(path: Path, kind: str) -> Iterator[BufferedReader]:
    # Stdin may be a socket, which cannot be opened by name.
    with open(0 if path == STDIN else path, "rb", closefd=path != STDIN) as pipe:
        _check_content(path, kind, pipe.peek())
        yield pipe


def describe(path: Path, kind: str) -> Recording:
    if path == STDIN or not path.is_file():
        return Recording(Storage(path, None, partial(_open_pipe, path, kind)), COMPONENTS[kind])
    with path.open("rb") as file:
        _check_content(path, kind, file.read(_INSPECTED_BYTES))
    named = _GQRX_NAME.search(path.name)
    return Recording(
        Storage.whole(path),
        COMPONENTS[kind],
        sample_rate=float(named["rate"]) if named else None,
        frequencies=(float(named["frequency"]),) if named else (),
    )
