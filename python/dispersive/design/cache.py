"""Keeps slow designs in memory and on disk. Losing or damaging the cache costs only time."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..channel import Channel
from ..io.arrayfile import read_arrays, write_arrays

DESIGN_VERSION = 2
"""Raise it with every change to what a cached design returns."""
_MOST_FILES = 256
_MOST_IN_MEMORY = 32
UNAVAILABLE = (OSError, ValueError, KeyError, RuntimeError)
_in_memory: dict[str, Sequence[np.ndarray]] = {}


def cache_directory(name: str) -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".cache") / "gr-dispersive" / name


def _read(key: str) -> list[np.ndarray] | None:
    with suppress(*UNAVAILABLE):
        stored = read_arrays(cache_directory("designs") / f"{key}.npz")
        if str(stored["key"]) == key:
            return list(stored["arrays"])
    return None


def _write(key: str, arrays: Sequence[np.ndarray]) -> None:
    with suppress(*UNAVAILABLE):
        directory = cache_directory("designs")
        directory.mkdir(parents=True, exist_ok=True)
        write_arrays(directory / f"{key}.npz", {"key": key, "arrays": arrays})
        for old in sorted(directory.glob("*.npz"), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()


def cached(
    design: Callable[[], Sequence[np.ndarray]], channel: Channel, *inputs: object
) -> Sequence[np.ndarray]:
    """design(), which returns arrays of one shape that depend on the channel and inputs alone."""
    digest = hashlib.sha256(repr((DESIGN_VERSION, channel, inputs)).encode())
    digest.update(channel.tap_powers.astype(np.float32).tobytes())
    key = digest.hexdigest()[:32]
    arrays = _in_memory.get(key) or _read(key)
    if arrays is None:
        arrays = list(np.array(design()))
        _write(key, arrays)
    if len(_in_memory) >= _MOST_IN_MEMORY:
        _in_memory.clear()
    _in_memory[key] = arrays
    return arrays
