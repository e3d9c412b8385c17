"""A user's table of delay, shift and power against time: a CSV file, columns or rows."""

import re
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from ..io.textfile import read_text
from ..settings import known_keys, number
from .path_table import PATH_KEYS, SECONDS, in_plain_units
from .paths import MAX_DELAY, MAX_DOPPLER
from .tap_file import read_tap_file
from .trajectory import MAX_MOVING_PATHS, Trajectory

VERSION = 1
_KEYS = {
    "time": ("time", ""),
    **{f"time_{unit}": ("time", unit) for unit in SECONDS},
    "path": ("path", ""),
    **{key: value for key, value in PATH_KEYS.items() if value[0] in ("delay", "power", "shift")},
    **dict.fromkeys(("doppler", "doppler_shift"), ("shift", "")),
    **{f"{name}_hz": ("shift", "hz") for name in ("doppler", "doppler_shift")},
}
_CHECKS = {
    "time": number(0, 2**50),
    "delay": number(0, MAX_DELAY),
    "power": number(0, 1e30),
    "shift": number(-MAX_DOPPLER, MAX_DOPPLER),
}
_MOST_VALUES = 1 << 22
_VERSION_LINE = re.compile(r"^\W*version\W*?[ \t:=,;]\W*?([\w.]+)", re.I | re.M)


def _file_rows(path: str | PathLike[str]) -> dict[str, Any]:
    stated = _VERSION_LINE.search(read_text(path))
    if stated and stated[1] not in (str(VERSION), f"{VERSION}.0"):
        raise ValueError(f"{path} has version {stated[1]}, but this release reads {VERSION}")
    return read_tap_file(path, _KEYS)


def _rows(source: Any) -> dict[str, Any]:
    """Each row under a label that says where it stands."""
    if isinstance(source, str | PathLike):
        return _file_rows(source)
    if hasattr(source, "keys"):
        columns = {key: np.atleast_1d(source[key]) for key in source}
        lengths = {len(column) for column in columns.values()}
        if len(lengths - {1}) > 1 or any(column.ndim > 1 for column in columns.values()):
            raise ValueError("a trajectory's columns must be single values, or lists of one length")
        spread = np.broadcast_arrays(*columns.values())
        source = [dict(zip(columns, row, strict=True)) for row in zip(*spread, strict=True)]
    if not isinstance(source, list | tuple) or not source:
        raise ValueError(
            "trajectory must be a CSV file's name, a table of columns or a list of rows"
        )
    return {f"trajectory, row {index + 1}": row for index, row in enumerate(source)}


def _label(value: Any) -> str:
    """Alike for "Echo." and "echo", and for 1 and 1.0."""
    try:
        return repr(float(value))
    except (TypeError, ValueError):
        return " ".join(re.findall(r"[^\W_]+", str(value).casefold()))


def _in_samples(row: Mapping[str, Any], rate: float | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in row.items():
        field, unit = _KEYS[key]
        if field in fields:
            raise ValueError(f"the {field} is given twice")
        if field == "time" and unit:
            if rate is None:
                raise ValueError(f"{key} needs a sample_rate")
            value = number(0)(key, value) * SECONDS[unit] * rate
        elif unit:
            value = in_plain_units(key, value, unit, rate)
        fields[field] = _label(value) if field == "path" else _CHECKS[field](field, value)
    if "time" not in fields:
        raise ValueError("a row needs a time_s, or a time in samples")
    return fields


def _by_path(source: Any, rate: float | None) -> list[np.ndarray]:
    """For each path, rows of time, delay, amplitude and shift."""
    paths: dict[str, list[tuple[float, ...]]] = {}
    named = None
    for where, given in _rows(source).items():
        try:
            keys = known_keys(given, _KEYS, "a row")
            row = _in_samples(keys, rate)
            if row.keys() != (named or row.keys()):
                raise ValueError("all rows must give the same columns")
            if (
                named is None
                and "time" in keys
                and any(_KEYS[k][1] not in ("", "db") for k in keys)
            ):
                warnings.warn(
                    "the trajectory's time is in samples; time_s is seconds", stacklevel=2
                )
            named, rows = row.keys(), paths.setdefault(row.get("path", ""), [])
            if rows and row["time"] < rows[-1][0]:
                raise ValueError("time goes back; several paths need a column named path")
            if rows and row["time"] == rows[-1][0] and len(rows) > 1 and rows[-2][0] == row["time"]:
                raise ValueError(
                    "a time stands three times; several paths need a column named path"
                )
            rows.append(
                (row["time"], row.get("delay", 0), row.get("power", 1) ** 0.5, row.get("shift", 0))
            )
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
    if len(paths) > MAX_MOVING_PATHS:
        raise ValueError(f"a trajectory may hold {MAX_MOVING_PATHS} paths, not {len(paths)}")
    tables = [np.array(rows, float) for rows in paths.values()]
    if (
        "path" not in (named or ())
        and len(tables[0]) > 1
        and not np.diff(tables[0][:, 0])[::2].any()
    ):
        raise ValueError("the trajectory's times come in pairs; two paths need a column named path")
    return tables


def _at(rows: np.ndarray, times: np.ndarray, is_before: np.ndarray) -> np.ndarray:
    """A path's values just before or just after each time."""
    known = rows[:, 0]
    after = np.where(is_before, known.searchsorted(times), known.searchsorted(times, "right"))
    left, right = rows[np.maximum(after - 1, 0)], rows[np.minimum(after, len(rows) - 1)]
    width = right[:, 0] - left[:, 0]
    share = ((times - left[:, 0]) / np.where(width > 0, width, 1))[:, None]
    return np.where(share == 1, right, left + (right - left) * share)[:, 1:]


def read_trajectory(source: Any, rate: float | None, repeats: bool) -> Trajectory:
    """Each path may have times of its own, and holds its values before and after them."""
    paths = _by_path(source, rate)
    jumps = np.unique(np.concatenate([rows[1:, 0][np.diff(rows[:, 0]) == 0] for rows in paths]))
    distinct = np.unique(np.concatenate([[0], *(rows[:, 0] for rows in paths)]))
    times = np.sort(np.concatenate([distinct, jumps]))
    if len(times) * len(paths) > _MOST_VALUES:
        raise ValueError(f"a trajectory's distinct times, times its paths, exceed {_MOST_VALUES}")
    is_before = np.append(np.diff(times) == 0, False)
    delay, amplitude, shift = np.array([_at(rows, times, is_before) for rows in paths]).T
    turns = np.diff(times)[:, None] * (shift[1:] + shift[:-1]) / 2
    phase = np.vstack([np.zeros(len(paths)), turns.cumsum(axis=0)])
    doppler = float(abs(shift).max())
    return Trajectory(times, delay, amplitude, phase, shift, doppler, repeats).normalised()
