"""A script: python mat_converter.py FILE TAPS_FD PHASE_FD MOST_BYTES.

Copies a Watermark or uwa-channels file's taps (complex64) and phase (float64) into two open
files, with time first, and prints the rest as JSON. It has a process of its own, with limits on
time and memory, because SciPy's and HDF5's parsers can crash or spin on a damaged file.
"""

import json
import math
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import IO, Any

import numpy as np

_NAMES = (
    *("h", "fs_t", "fs_tau", "fc", "V0"),
    *("h_hat", "params", "version", "phi_hat", "theta_hat", "f_resamp"),
)
_SOUND_SPEED = 1500.0
_MOST_V5_VALUES = 1 << 25
_MOST_MEMORY = 3 << 29
_MOST_DEFLATION = 1100
_BLOCK_VALUES = 1 << 21
_SECONDS, _BYTES_PER_SECOND = 3, 5e6

Lookup = Callable[[str], Any]
"""From a name such as params/fc to an array with MATLAB's axes reversed, or None."""


class Refusal(Exception):
    pass


def _limit(kind: int, amount: float) -> None:
    hard = resource.getrlimit(kind)[1]
    soft = math.ceil(amount if hard == resource.RLIM_INFINITY else min(amount, hard))
    resource.setrlimit(kind, (soft, hard))


def _allow_time(size: int) -> None:
    _limit(resource.RLIMIT_CPU, time.process_time() + _SECONDS + size / _BYTES_PER_SECOND)


def _open_v5(path: str) -> Lookup:
    from scipy.io import loadmat, whosmat

    _allow_time(os.path.getsize(path))
    values = sum(math.prod(shape) for name, shape, _ in whosmat(path) if name in _NAMES)
    if values > _MOST_V5_VALUES:
        raise Refusal(
            f"it states {values} values, and one of version 5 may hold {_MOST_V5_VALUES};"
            " save it with -v7.3, which is streamed"
        )
    _allow_time(os.path.getsize(path) + 16 * max(values, 0))
    variables = loadmat(path, variable_names=_NAMES)

    def lookup(name: str) -> Any:
        variable, _, field = name.partition("/")
        value = variables.get(variable)
        if field and value is not None:
            value = value[field].item() if field in (value.dtype.names or ()) else None
        return None if value is None else np.asarray(value).T

    return lookup


def _open_hdf5(path: str) -> Lookup:
    try:
        import h5py
    except ImportError:
        raise Refusal("a MAT file of version 7.3 needs h5py: pip install h5py") from None

    _allow_time(0)
    file = h5py.File(path, "r", rdcc_nbytes=64 << 20)

    def lookup(name: str) -> Any:
        node = file
        for part in name.split("/"):
            if not isinstance(node, h5py.Group) or (link := node.get(part, getlink=True)) is None:
                return None
            if not isinstance(link, h5py.HardLink):
                raise Refusal(f"{name} is a link, which MATLAB does not write")
            node = node[part]
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            raise Refusal(f"{name} is not an array within the file")
        if node.attrs.get("MATLAB_empty"):
            return None
        size = math.prod(node.shape) * node.dtype.itemsize
        if size > _MOST_DEFLATION * min(node.id.get_storage_size(), os.path.getsize(path)):
            raise Refusal(f"it is too short for {name} of shape {node.shape[::-1]}")
        return node

    return lookup


def _numbers(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    if values.dtype.kind not in "iufc":
        raise Refusal(f"{name} must hold numbers")
    return values


def _array(lookup: Lookup, name: str, axes: int) -> Any:
    if (array := lookup(name)) is None or not array.size:
        raise Refusal(f"it has no {name.replace('/', '.')}")
    if not 2 <= len(array.shape) <= axes:
        raise Refusal(f"{name} must have {axes} axes, not the shape {array.shape[::-1]}")
    return array


def _scalar(lookup: Lookup, name: str, default: float | None = None) -> float:
    if (array := lookup(name)) is None or not array.size:
        if default is None:
            raise Refusal(f"it has no {name.replace('/', '.')}")
        return default
    if array.size != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array[()]).all():
        raise Refusal(f"{name} must be one finite real number")
    return float(array[()].item())


class _Copier:
    def __init__(self, taps: IO[bytes], phase: IO[bytes], most_bytes: int) -> None:
        self.taps, self.phase, self._room = taps, phase, most_bytes

    def __call__(self, name: str, array: Any, file: IO[bytes], time_axis: int = 0) -> None:
        count = array.shape[time_axis]
        size, row = 8 * math.prod(array.shape), math.prod(array.shape) // count
        self._room -= size
        if self._room < 0 or row > _BLOCK_VALUES:
            raise Refusal(f"{name} of shape {array.shape[::-1]} is too large, or TMPDIR too small")
        _allow_time(4 * size)
        for first in range(0, count, _BLOCK_VALUES // row):
            rows = slice(first, first + _BLOCK_VALUES // row)
            block = _numbers(name, array[:, rows].T if time_axis else array[rows])
            if file is self.phase and (block.dtype.kind == "c" or not (abs(block) < 1e12).all()):
                raise Refusal(f"{name} must hold finite real phases")
            file.write(block.astype(np.float64 if file is self.phase else np.complex64).tobytes())
        file.flush()


def _watermark(lookup: Lookup, copy: _Copier) -> dict[str, Any]:
    """h is [time, delay]. V0 was taken out of it, and is positive when the range grows."""
    h = _array(lookup, "h", 2)
    fields = {
        "shape": h.shape[::-1],
        "snapshot_rate": _scalar(lookup, "fs_t"),
        "tap_rate": _scalar(lookup, "fs_tau"),
        "carrier_hz": _scalar(lookup, "fc"),
        "time_scale": 1 - _scalar(lookup, "V0", 0.0) / _SOUND_SPEED,
    }
    copy("h", h, copy.taps, time_axis=1)
    return fields


def _uwa_channels(lookup: Lookup, copy: _Copier) -> dict[str, Any]:
    """h_hat is [delay, receiver, time], and the tracks [receiver, time]; phi_hat goes first."""
    if not 1 <= (version := _scalar(lookup, "version")) < 2:
        raise Refusal(f"it is of version {version:g} of uwa-channels, and only 1 is known")
    h = _array(lookup, "h_hat", 3)
    if len(h.shape) == 2 and h.size <= _BLOCK_VALUES:
        h = h[()][None]  # MATLAB drops a last axis of length 1.
    if (stretch := _scalar(lookup, "f_resamp", 1.0)) <= 0:
        raise Refusal("f_resamp must be above 0")
    fields = {
        "shape": h.shape,
        "snapshot_rate": _scalar(lookup, "params/fs_time"),
        "tap_rate": _scalar(lookup, "params/fs_delay"),
        "carrier_hz": _scalar(lookup, "params/fc"),
        "time_scale": 1 / stretch,
    }
    for name in ("phi_hat", "theta_hat"):
        if (track := lookup(name)) is None or not track.size:
            continue
        per_snapshot = fields["tap_rate"] / max(fields["snapshot_rate"], 1e-300)
        spare = 2 * per_snapshot + 2
        if track.shape[1:] != h.shape[1:2] or abs(len(track) - len(h) * per_snapshot) > spare:
            raise Refusal(
                f"{name} must be [{h.shape[1]}, {len(h) * per_snapshot:.10g}] to match h_hat, not"
                f" {list(track.shape[::-1])}"
            )
        copy(name, track, copy.phase)
        fields |= {"phase_shape": track.shape, "phase_moves_delay": name == "phi_hat"}
        break
    copy("h_hat", h, copy.taps)
    return fields


def convert(path: str, taps: IO[bytes], phase: IO[bytes], most_bytes: int) -> dict[str, Any]:
    """The fields of a Measurement and the arrays' shapes, or else {"error": why}."""
    _limit(resource.RLIMIT_CORE, 0)
    with open("/proc/self/statm") as usage:
        used = int(usage.read().split()[0]) * resource.getpagesize()
    _limit(resource.RLIMIT_AS, used + _MOST_MEMORY)
    warnings.simplefilter("ignore")
    try:
        with open(path, "rb") as file:
            head = file.read(520)
        lookup = (_open_hdf5 if b"\x89HDF" in (head[:4], head[512:516]) else _open_v5)(path)
        if lookup("h_hat") is None and lookup("h") is None:
            raise Refusal("it has neither Watermark's h nor uwa-channels' h_hat")
        read = _watermark if lookup("h_hat") is None else _uwa_channels
        return read(lookup, _Copier(taps, phase, most_bytes))
    except Refusal as refusal:
        return {"error": str(refusal)}
    except Exception as error:
        return {"error": f"it is a damaged MAT file ({str(error)[:200] or type(error).__name__})"}


if __name__ == "__main__":
    with open(int(sys.argv[2]), "wb") as taps, open(int(sys.argv[3]), "wb") as phase:
        print(json.dumps(convert(sys.argv[1], taps, phase, int(sys.argv[4]))))
