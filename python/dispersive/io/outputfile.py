"""The one place where files are written, without endangering what is already there."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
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


def is_stdout(name: FileName) -> bool:
    """A file that is really named - can be given as ./-."""
    return os.fspath(name) in ("-", "/dev/stdout")


@contextmanager
def open_output(
    name: FileName, inputs: Iterable[FileName] = (), *, all_or_nothing: bool = False
) -> Iterator[BinaryIO]:
    """As `replacing`, but - is stdout.

    With all_or_nothing, a pipe or device too gets nothing unless the block ends without an error.
    """
    with ExitStack() as stack:
        if is_stdout(name):
            if os.path.isfile("/dev/stdout"):
                _refuse_inputs(Path("/dev/stdout"), inputs)
            file = sys.stdout.buffer
        else:
            file = stack.enter_context(replacing(name, inputs))
        is_direct = is_stdout(name) or (os.path.exists(name) and not os.path.isfile(name))
        if all_or_nothing and is_direct:
            held = stack.enter_context(tempfile.TemporaryFile())
            yield held
            held.seek(0)
            shutil.copyfileobj(held, file)
        else:
            yield file
        file.flush()
