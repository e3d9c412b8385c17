"""Pilots wherever the user says."""

from dataclasses import MISSING, dataclass
from typing import Any, ClassVar

import numpy as np

from ...design.layout import Layout
from ...design.prbs import random_qpsk
from ...settings import each, or_auto, setting
from ..draft import Draft
from . import PilotPart, place


def complex_value(name: str, value: Any) -> complex:
    """A number, or text such as "1-1j", since TOML has no complex type."""
    try:
        parsed = complex(value)
    except (TypeError, ValueError):
        parsed = complex(np.nan)
    if not np.isfinite(parsed):
        raise ValueError(f"{name} must hold finite numbers such as 1 or '1-1j', not {value!r}")
    return parsed


def _row(name: str, value: Any) -> str:
    if not isinstance(value, str) or set(value.lower()) - set("dp0"):
        raise ValueError(f"{name} must hold strings of d (data), p (pilot) and 0, not {value!r}")
    return value.lower()


@dataclass(frozen=True)
class Mask(PilotPart):
    """One string a symbol, one character an active cell; short rows and `values` repeat."""

    kind: ClassVar[str] = "mask"

    rows: tuple[str, ...] = setting(MISSING, each(_row))
    values: tuple[complex, ...] | None = setting(None, or_auto(each(complex_value)))

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        cells = int(active.sum())
        if not self.rows or not all(0 < len(row) <= cells for row in self.rows):
            raise ValueError(f"pilots: rows must hold strings of 1 to {cells} characters")
        marks = np.array([np.resize(list(row), cells) for row in self.rows])
        count = int((marks == "p").sum())
        values = np.zeros(marks.shape, complex)
        values[marks == "p"] = np.resize(self.values or random_qpsk(count, 1), count)
        return place(active, marks != "d", values)
