"""The two base graphs of the 5G NR LDPC codes."""

from functools import cache
from pathlib import Path

import numpy as np


@cache
def base_graph(number: int) -> tuple[tuple[int, ...], ...]:
    """The entries of graph 1 or 2, in order: row, column, and the shift for each lifting set."""
    table = np.loadtxt(Path(__file__).with_suffix(".txt").read_text().splitlines(), int)
    return tuple(map(tuple, table[table[:, 0] == number, 1:].tolist()))
