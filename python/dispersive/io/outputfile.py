"""The one place where files are written, without endangering what is already there."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FileName = str | os.PathLike[str]


def _refuse_inputs(path: Path, inputs: Iterable[FileName]) -> None:
    for source in inputs:
        if path.exists() and os.path.exists(source) and path.samefile(source):
            raise ValueError(f"{path} is the input {source}; choose another output")


def check_output(path: Path, inputs: Iterable[FileName] = ()) -> None:
    """For a command to fail before its work, not after it."""
    _refuse_inputs(path, inputs)
    if not path.parent.is_dir():
        raise ValueError(f"{path}: there is no directory {path.parent}")


@contextmanager
def replacing(name: FileName, inputs: Iterable[FileName] = ()) -> Iterator[BinaryIO]:
    """A new file that takes this name only if the block ends without an error.

    Refuses a name that leads to one of the inputs. Pipes and devices are written directly.
    """
    path = Path(name)
    _refuse_inputs(path, inputs)
    if path.exists():
        if not path.is_file():
            with path.open("wb") as file:
                yield file
            return
        # Renaming would get past a file's write protection.
        os.close(os.open(path, os.O_WRONLY))

    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = str(path)
        raise
    finally:
        if partial.exists():
            partial.unlink()
