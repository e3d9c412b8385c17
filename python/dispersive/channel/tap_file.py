"""Tap tables in CSV, as spreadsheets and people save them: one path a row."""

import csv
import re
import unicodedata
from collections.abc import Iterable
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

Row = tuple[int, list[str]]
"""A line number and its cells."""


def _column_key(heading: str) -> str:
    """Such as delay_us for Excess tap delay [µs]."""
    words = re.findall(r"[^\W_]+", heading.lower().replace("μ", "u"))
    key = "_".join(_SYNONYMS.get(word, word) for word in words if word not in _FILLER_WORDS)
    return "power_db" if key == "gain_db" else key


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(text.splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def _find_table(text: str) -> tuple[Row, list[Row], str]:
    """The heading with the most known columns, the rows below it, and the delimiter."""
    best, most = None, 0.0
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter)
        for index, (_, cells) in enumerate(rows[:100]):
            keys = [key for key in map(_column_key, cells) if key in PATH_KEYS]
            if delimiter == " " and cells[0] == "#":
                del cells[0]
            # Spaces also part the words of a heading, so they count only if all else fails.
            is_clear = delimiter != " " or (len(keys) == len(cells) and best is None)
            # A title may hold the same words, but no numbers follow it.
            below = rows[index + 1 : index + 2]
            has_numbers = any(re.fullmatch(r"[\d.,]+", cell) for row in below for cell in row[1])
            score = len(keys) + has_numbers / 2
            if is_clear and score > most and any(key.startswith("delay") for key in keys):
                best, most = (rows[index], rows[index + 1 :], delimiter), score
    if best is None:
        raise ValueError(
            "no heading names a delay column; start with a line such as delay_ns,power_db"
            " (the units of delay are s, ms, us and ns, or none for samples)"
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


def _columns(heading: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, key in enumerate(map(_column_key, heading)):
        if key in columns:
            raise ValueError(f"two columns are named {key}")
        if key in PATH_KEYS:
            columns[key] = index
        elif not _REMARKS.fullmatch(key):
            raise ValueError(f"unknown column {heading[index]!r}; {suggestion(key, PATH_KEYS)}")
    return columns


def _values(cells: dict[str, str], mark: str | None) -> dict[str, Any]:
    for key, cell in cells.items():
        if not cell and PATH_KEYS[key][0] in ("delay", "power"):
            raise ValueError(f"{key} is empty")
    return {
        key: cell if key == "spectrum" else _number(key, cell, mark)
        for key, cell in cells.items()
        if cell
    }


def read_tap_file(path: str | PathLike[str]) -> dict[str, dict[str, Any]]:
    """Each row's path table, under a label that says where it stands."""
    text = unicodedata.normalize("NFKC", read_text(path))
    where = str(path)
    try:
        (line, heading), rows, delimiter = _find_table(text)
        where = f"{path}, line {line}"
        columns = _columns(heading)
        named = {}
        for line, cells in rows:
            if _COMMENT.match(cells[0]) or cells == heading:
                continue
            where = f"{path}, line {line}"
            if any(cells[len(heading) :]):
                raise ValueError(f"{len(cells)} cells stand under {len(heading)} headings")
            padded = cells + [""] * len(heading)
            named[where] = {key: padded[index] for key, index in columns.items()}
        if not named:
            raise ValueError("no paths follow the heading")
        mark = _decimal_mark((cell for row in named.values() for cell in row.values()), delimiter)
        tables = {}
        for where, row in named.items():
            tables[where] = _values(row, mark)
        return tables
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{where}: {error}") from None
