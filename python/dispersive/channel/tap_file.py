"""Tap tables in CSV, as spreadsheets and people save them: one path a row."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from ..io.textfile import read_text
from ..settings import suggestion
from .path_table import PATH_KEYS

_DELIMITERS = ",;\t| "
_FILLER_WORDS = {"tap", "path", "excess", "relative", "average", "in", "samples", "linear"}
_SYNONYMS = {"delays": "delay", "powers": "power", "sec": "s", "seconds": "s"}
_REMARKS = re.compile("(no|number|index|id|name|label|(note|comment|remark|description)s?)?")
"""Columns to skip. Any other unknown one may be a misspelling, and is an error."""
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
"""Not a spreadsheet's #REF! and the like, which stand for a lost value."""
_UNITS = {
    **{unit: (unit, 1.0) for unit in ("s", "ms", "us", "ns", "db", "hz")},
    **dict.fromkeys(["sample", "samples", "linear"], ("", 1.0)),
    **{f"{prefix}sec": (f"{prefix}s", 1.0) for prefix in ("", "m", "u", "n")},
    "seconds": ("s", 1.0),
    "khz": ("hz", 1e3),
}
"""From a unit as it is written to a key's ending, and the factor between them."""
_NUMBER_AND_UNIT = re.compile(r"(.*[\d.]|.*inf(?= ))\s*([^\W\d_]+)", re.I)

Row = tuple[int, list[str]]
"""A line number and its cells."""
Known = Mapping[str, tuple[str, str]]
"""From each column's key to its quantity and unit. The first quantity must be there."""
_TEXTS = ("spectrum", "path")


def _column_key(heading: str, known: Known) -> str:
    """Such as delay_us for Excess tap delay [µs]."""
    words = re.findall(r"[^\W_]+", heading.lower().replace("μ", "u"))
    key = "_".join(_SYNONYMS.get(word, word) for word in words if word not in _FILLER_WORDS)
    if "path" in known and (words or [""])[0] in ("path", "tap") and _REMARKS.fullmatch(key):
        return "path"
    return "power_db" if key == "gain_db" else key


def _plain_unit(text: str) -> str:
    return text.strip("#[]()/-–— ").lower().replace("μ", "u")


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(text.splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def _find_table(text: str, known: Known) -> tuple[Row, list[Row], str]:
    """The heading with the most known columns, the rows below it, and the delimiter."""
    best, most, needed = None, 0.0, next(iter(known))
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter)
        for index, (_, cells) in enumerate(rows[:100]):
            keys = [key for cell in cells if (key := _column_key(cell, known)) in known]
            if delimiter == " " and cells[0] == "#":
                del cells[0]
            # Spaces also part the words of a heading, so they count only if all else fails.
            is_clear = delimiter != " " or (len(keys) == len(cells) and best is None)
            # A title may hold the same words, but no numbers follow it.
            below = rows[index + 1 : index + 2]
            has_numbers = any(re.fullmatch(r"[\d.,]+", cell) for row in below for cell in row[1])
            score = len(keys) + has_numbers / 2
            if is_clear and score > most and any(key.startswith(needed) for key in keys):
                best, most = (rows[index], rows[index + 1 :], delimiter), score
    if best is None:
        example = "delay_ns,power_db" if needed == "delay" else "time_s,delay_ns,shift_hz,power_db"
        raise ValueError(
            f"no heading names a {needed} column; start with a line such as {example}"
            f" (the units of {needed} are s, ms, us and ns, or none for samples)"
        )
    return best


def _decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that the numbers give away, or None if 1,234 could be read either way."""
    marks = {
        mark
        for cell in cells
        for mark, other in (".,", ",.")
        if mark in cell and not re.fullmatch(_GROUPED.format(f"[{mark}]", f"[{other}]"), cell)
    }
    if len(marks) == 1:
        return marks.pop()
    return "." if not marks and delimiter == "," else None


def _number(key: str, cell: str, mark: str | None) -> float:
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", cell).replace("−", "-").replace("–", "-")
    if mark is None:
        if re.fullmatch(_GROUPED.format("[.,]", "[.,]"), text):
            raise ValueError(f"{key} {cell!r} is ambiguous; write it without a thousands mark")
        text = text.replace(",", ".")
    else:
        other = "," if mark == "." else "."
        if re.fullmatch(_GROUPED.format(f"[{other}]", f"[{mark}]"), text):
            text = text.replace(other, "")
        text = text.replace(mark, ".")
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{key} must be a number, not {cell!r}") from None


def _columns(heading: list[str], known: Known) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, key in enumerate(_column_key(cell, known) for cell in heading):
        if key in columns:
            raise ValueError(f"two columns are named {key}")
        if key in known:
            columns[key] = index
        elif not _REMARKS.fullmatch(key):
            raise ValueError(f"unknown column {heading[index]!r}; {suggestion(key, known)}")
    return columns


def _is_units_row(cells: dict[str, str]) -> bool:
    units = {_plain_unit(cell) for key, cell in cells.items() if key not in _TEXTS} - {""}
    return bool(units) and units <= _UNITS.keys()


def _in_unit(key: str, unit: str, known: Known) -> tuple[str, float]:
    """The key for the same quantity in this unit, and the factor to that key's unit."""
    field, (ending, factor) = known[key][0], _UNITS[unit]
    unit_key = f"{field}_{ending}" if ending else field
    if unit_key not in known:
        raise ValueError(f"{field} cannot be in {unit}")
    return unit_key, factor


def _column_units(cells: dict[str, str], known: Known) -> dict[str, str]:
    units = {key: _plain_unit(cell) for key, cell in cells.items() if key not in _TEXTS}
    for key, unit in units.items():
        if (
            unit
            and known[key][1]
            and _in_unit(key, unit, known) != _in_unit(key, known[key][1], known)
        ):
            raise ValueError(f"the heading says {key}, but the unit below it is {unit}")
    return {key: unit for key, unit in units.items() if unit}


def _number_and_unit(cell: str) -> tuple[str, str]:
    parts = _NUMBER_AND_UNIT.fullmatch(cell)
    if parts and _plain_unit(parts[2]) in _UNITS:
        return parts[1], _plain_unit(parts[2])
    return cell, ""


def _values(
    cells: dict[str, str],
    mark: str | None,
    units: dict[str, str],
    need_units: set[str],
    known: Known,
) -> dict[str, Any]:
    """A cell's own unit goes before its column's. Cells of the columns need_units must have one."""
    values: dict[str, Any] = {}
    for key, cell in cells.items():
        field = known[key][0]
        if not cell:
            if field in ("delay", "power") or "time" in known:
                raise ValueError(f"{key} is empty")
        elif key in _TEXTS:
            values[key] = cell
        else:
            text, unit = _number_and_unit(cell)
            value, unit = _number(key, text, mark), unit or units.get(key, "")
            # Zero is the same in any unit but decibels.
            if not unit and key in need_units and (value or f"{field}_db" in known):
                raise ValueError(f"{key} {cell!r} has no unit, though others in its column do")
            unit_key, factor = _in_unit(key, unit, known) if unit else (key, 1)
            if unit_key in values:
                raise ValueError(f"two columns give {unit_key}")
            values[unit_key] = value * factor
    return values


def read_tap_file(path: str | PathLike[str], known: Known = PATH_KEYS) -> dict[str, dict[str, Any]]:
    """Each row's path table, under a label that says where it stands."""
    text = unicodedata.normalize("NFKC", read_text(path))
    where = str(path)
    try:
        (line, heading), rows, delimiter = _find_table(text, known)
        where = f"{path}, line {line}"
        columns = _columns(heading, known)
        named: dict[str, dict[str, str]] = {}
        units: dict[str, str] = {}
        for line, cells in rows:
            padded = cells + [""] * len(heading)
            row = {key: padded[index] for key, index in columns.items()}
            where = f"{path}, line {line}"
            if _is_units_row(row):
                if named and _column_units(row, known) != units:
                    raise ValueError("the units change here; give them once, below the heading")
                units = _column_units(row, known)
            elif not _COMMENT.match(cells[0]) and cells != heading:
                if any(cells[len(heading) :]):
                    raise ValueError(f"{len(cells)} cells stand under {len(heading)} headings")
                named[where] = row
        if not named:
            raise ValueError("no paths follow the heading")
        parts = [
            (key, *_number_and_unit(row[key]))
            for row in named.values()
            for key in columns
            if key != "path"
        ]
        mark = _decimal_mark((number for _, number, _ in parts), delimiter)
        need_units = {key for key, _, unit in parts if unit and not known[key][1]}
        tables = {}
        for where, row in named.items():
            tables[where] = _values(row, mark, units, need_units, known)
        return tables
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{where}: {error}") from None
