"""The one place where files that people type are decoded."""

import codecs
from os import PathLike
from pathlib import Path

MAX_BYTES = 16 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Our formats start in ASCII, so a zero byte shows UTF-16 without its mark.
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"


def read_text(path: str | PathLike[str]) -> str:
    """The file's text, without a byte-order mark and with every line ending as \\n."""
    with Path(path).open("rb") as file:
        return decode_text(file.read(MAX_BYTES + 1), path)


def decode_text(raw: bytes, path: str | PathLike[str]) -> str:
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path} is larger than {MAX_BYTES >> 20} MiB; is it the right file?")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
