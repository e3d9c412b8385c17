"""The one place where .npz files are read and written."""

import struct
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .outputfile import replacing

MAX_BYTES = 64 << 20
BAD_HEADER = (ValueError, SyntaxError, TypeError, tokenize.TokenError, RecursionError)
"""What NumPy raises as it parses an array's header."""
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, struct.error)


def read_arrays(path: str | PathLike[str]) -> dict[str, np.ndarray]:
    """Never unpickles, since the file may come from anyone."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError(f"it holds more than {MAX_BYTES >> 20} MiB")
                return {
                    name.removesuffix(".npy"): np.lib.format.read_array(BytesIO(archive.read(name)))
                    for name in archive.namelist()
                }
        except (*DAMAGED_ZIP, *BAD_HEADER, MemoryError, OverflowError) as error:
            raise ValueError(f"{path} is not a usable NumPy .npz file: {error}") from None


def write_arrays(path: str | PathLike[str], arrays: Mapping[str, Any]) -> None:
    """A reader sees the old file or the whole new one."""
    with replacing(path) as file:
        np.savez(file, **arrays)
