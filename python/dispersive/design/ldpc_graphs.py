"""The two base graphs of the 5G NR LDPC codes."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def _tables() -> dict[str, list[dict[str, list[int]]]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text())


@cache
def base_graph(number: int) -> tuple[tuple[int, ...], ...]:
    """The entries of graph 1 or 2, in order: row, column, and the shift for each lifting set."""
    rows = _tables()[f"graph{number}"]
    return tuple(
        (row, int(column), *shifts)
        for row, entries in enumerate(rows)
        for column, shifts in entries.items()
    )
