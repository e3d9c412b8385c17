"""Benchmarks. Each module here has ROWS, from a row's name to the function that measures it."""

import pkgutil
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

Work = Callable[[], float]
"""Does a fixed piece of work and returns how many units that was."""

_REPEATS = 5
_SECONDS_PER_REPEAT = 0.15


@dataclass(frozen=True)
class Row:
    """Rates in units per CPU second."""

    ours: float
    peer: float
    peer_name: str
    unit: str


def _rate(work: Work) -> float:
    units, start = 0.0, time.process_time()
    while (elapsed := time.process_time() - start) < _SECONDS_PER_REPEAT:
        units += work()
    return units / elapsed


def compare(ours: Work, peer: Work, peer_name: str, unit: str) -> Row:
    """The median rate of each, over repeats that take turns so that drift hits both alike."""
    ours(), peer()
    our_rates, peer_rates = zip(*((_rate(ours), _rate(peer)) for _ in range(_REPEATS)), strict=True)
    return Row(statistics.median(our_rates), statistics.median(peer_rates), peer_name, unit)


def all_rows() -> dict[str, Callable[[], Row]]:
    rows: dict[str, Callable[[], Row]] = {}
    for module in pkgutil.iter_modules(__path__):
        rows.update(getattr(import_module(f".{module.name}", __name__), "ROWS", {}))
    return rows
