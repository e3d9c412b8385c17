"""One path from a table of values in samples or in physical units."""

import math
from collections.abc import Mapping
from typing import Any

from ..settings import known_keys, number
from .paths import MAX_DELAY, MAX_DOPPLER, Path

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNITS = {
    "delay": tuple(SECONDS),
    "power": ("db",),
    "doppler": ("hz",),
    "spectrum": (),
    "shift": ("hz",),
    "k_factor": ("db",),
    "los_doppler": ("hz",),
}
PATH_KEYS = {
    f"{field}_{unit}" if unit else field: (field, unit)
    for field, units in _UNITS.items()
    for unit in ("", *units)
}
"""From a key to the field of Path that it sets, and its unit."""


def in_plain_units(name: str, value: Any, unit: str, sample_rate: float | None) -> float:
    """A time in samples, a frequency in cycles per sample, or decibels as a ratio."""
    if unit == "db":
        return 0.0 if value == -math.inf else float(10 ** (number(-300, 300)(name, value) / 10))
    if sample_rate is None:
        raise ValueError(f"{name} needs a sample_rate")
    if unit == "hz":
        limit = MAX_DOPPLER * sample_rate
        return number(-limit, limit)(name, value) / sample_rate
    samples_per_unit = SECONDS[unit] * sample_rate
    return number(0, MAX_DELAY / samples_per_unit)(name, value) * samples_per_unit


def path_from_table(table: Path | Mapping[str, Any], sample_rate: float | None) -> Path:
    if isinstance(table, Path):
        return table
    fields: dict[str, Any] = {}
    for key, value in known_keys(table, PATH_KEYS, "a path").items():
        field, unit = PATH_KEYS[key]
        if field in fields:
            raise ValueError(f"a path sets its {field} twice")
        fields[field] = in_plain_units(key, value, unit, sample_rate) if unit else value
    return Path(**fields)
