"""Files of I and Q in turn, with no header."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..outputfile import FileName, replacing
from .samples import Recording, Writer

COMPONENTS: dict[str, np.dtype] = {
    **dict.fromkeys([".cf32", ".fc32", ".cfile"], np.dtype("<f4")),
    **dict.fromkeys([".cs16", ".sc16"], np.dtype("<i2")),
    ".cs8": np.dtype("i1"),
    ".cu8": np.dtype("u1"),
}
_INSPECTED_BYTES = 1 << 20
_FEWEST_TO_JUDGE = 256
_SIGNATURES = {
    b"\x93NUMPY": "a NumPy array",
    b"PK\x03\x04": "a ZIP archive",
    b"\x89PNG\r\n": "a picture",
    b"%PDF-": "a PDF document",
}


def _other_content(head: bytes, component: np.dtype) -> str | None:
    """What the file evidently holds instead of samples of this type."""
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        return "WAV audio; name it .wav"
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


def describe(path: Path) -> Recording:
    component = COMPONENTS[path.suffix.lower()]
    if not path.is_file():
        return Recording(path, component, None)
    with path.open("rb") as file:
        content = _other_content(file.read(_INSPECTED_BYTES), component)
    if content:
        raise ValueError(f"{path} is not of the type {path.suffix}: it holds {content}")
    return Recording(path, component, path.stat().st_size)


@contextmanager
def writing(path: Path, is_real: bool, inputs: tuple[FileName, ...]) -> Iterator[Writer]:
    if is_real:
        raise ValueError(f"{path} would hold I and Q; write real audio as .wav or .sigmf-data")
    with replacing(path, inputs) as file:
        yield Writer(file.write, COMPONENTS[path.suffix.lower()], False)
