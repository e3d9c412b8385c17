"""A user's Python function: found by name, sent to other processes, and blamed for its faults."""

import hashlib
import inspect
import os
import pickle
import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

Expected = Mapping[str, tuple[tuple[int, ...], type]]
"""For each result's name, its shape and type."""

_KINDS = {"c": "cfiub", "f": "fiub", "u": "iub"}


def names_function(value: Any) -> bool:
    return callable(value) or (isinstance(value, str) and ":" in value)


@lru_cache(maxsize=16)
def _file_names(path: Path, _modified: int) -> dict[str, Any]:
    return runpy.run_path(str(path), run_name=path.stem)


def _find(source: str, name: str) -> Any:
    first, *rest = name.split(".")
    if source.endswith(".py"):
        names = _file_names(Path(source).resolve(), os.stat(source).st_mtime_ns)
    else:
        # An installed command does not look in the working directory, as `python -m` does.
        if os.getcwd() not in sys.path:
            sys.path.append(os.getcwd())
        names = vars(import_module(source))
    if first not in names:
        raise AttributeError(f"{source} has no {first!r}")
    return reduce(getattr, rest, names[first])


@lru_cache(maxsize=16)
def _unpickled(data: bytes, label: str) -> "UserFunction":
    """The same bytes give the same function, so that a worker keeps its kernels between tasks."""
    return UserFunction(label, pickle.loads(data))


def _described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    ours = (os.path.dirname(os.path.dirname(__file__)), os.path.dirname(np.__file__), "<")
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    where = (
        f" ({os.path.basename(theirs[-1].filename)}, line {theirs[-1].lineno})" if theirs else ""
    )
    return f"{type(error).__name__}: {error}{where}"


class UserFunction:
    """`label` says what it serves as. It is given itself, or as module:name or file.py:name."""

    def __init__(self, label: str, given: Any) -> None:
        self._label, self._given = label, given
        if isinstance(given, str) and names_function(given):
            source, _, name = given.strip().rpartition(":")
            try:
                given = _find(source, name)
            except (Exception, SystemExit) as error:
                raise ValueError(f"{self} cannot be loaded: {_described(error)}") from error
        if not callable(given):
            raise ValueError(f"{label} must be a function or 'module:name', not {self._given!r}")
        self.function: Callable[..., Any] = given

    @property
    def name(self) -> str:
        if isinstance(self._given, str):
            return self._given
        inner = getattr(self._given, "func", self._given)
        return str(getattr(inner, "__qualname__", type(inner).__name__))

    def __str__(self) -> str:
        return f"{self._label} {self.name}"

    def __repr__(self) -> str:
        """Changes with the function's file, so that a saved sweep does not outlive an edit."""
        source = ""
        with suppress(OSError, TypeError):
            source = Path(
                inspect.getfile(getattr(self.function, "func", self.function))
            ).read_text()
        return f"<{self.name} {hashlib.sha256(source.encode()).hexdigest()[:8]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserFunction) and self.function is other.function

    def __hash__(self) -> int:
        return id(self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._given, str):
            return UserFunction, (self._label, self._given)
        # Plain pickle cannot send a lambda, or a function of a notebook.
        import cloudpickle

        try:
            return _unpickled, (cloudpickle.dumps(self.function), self._label)
        except Exception as error:
            raise ValueError(f"{self} cannot be sent to another process: {error}") from error

    def __call__(self, *arguments: Any, through: Callable[..., Any] | None = None) -> Any:
        """Calls it, or `through`, a function that it made."""
        try:
            return (through or self.function)(*arguments)
        except (Exception, SystemExit) as error:
            raise ValueError(f"{self} raised {_described(error)}") from error

    def checked(self, results: Any, expected: Expected) -> list[np.ndarray]:
        """Its results as finite arrays of the expected shapes and types."""
        if not isinstance(results, tuple | list) or len(results) != len(expected):
            got = f"{len(results)} values" if isinstance(results, tuple) else type(results).__name__
            raise ValueError(f"{self} must return ({', '.join(expected)}), not {got}")
        return [
            self.array(name, value, *expected[name])
            for name, value in zip(expected, results, strict=True)
        ]

    def array(self, name: str, value: Any, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        wanted: np.dtype = np.dtype(dtype)
        array = (
            np.frombuffer(value, np.uint8)
            if isinstance(value, bytes)
            else self(value, through=np.asarray)
        )
        if array.shape != shape:
            raise ValueError(f"{self} returned {name} of shape {array.shape}, not {shape}")
        if array.dtype.kind not in _KINDS[wanted.kind]:
            raise ValueError(f"{self} returned {name} of type {array.dtype}, not {wanted}")
        with np.errstate(over="ignore"):
            converted = array.astype(wanted)
        if not np.isfinite(converted).all():
            raise ValueError(f"{self} returned {name} with NaN or infinity")
        if wanted.kind == "u" and (converted != array).any():
            raise ValueError(f"{self} returned {name} with values outside 0 to 255")
        return converted


def user_function(label: str) -> Callable[[str, Any], UserFunction]:
    """The check of a setting that holds one."""
    return lambda _, value: value if isinstance(value, UserFunction) else UserFunction(label, value)
