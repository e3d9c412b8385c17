"""Benchmarks. Each module here has ROWS, from a row's name to the function that measures it."""

import pkgutil
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

Work = Callable[[], float]
"""Does a fixed piece of work and returns how many units that was."""

_REPEATS = 11
_SECONDS_PER_REPEAT = 0.05


@dataclass(frozen=True)
class Row:
    """Rates in units per CPU second."""

    ours: float
    peer: float
    peer_name: str
    unit: str


def _rate(work: Work, clock: Callable[[], float]) -> float:
    start, units = clock(), work()
    # The first call refills the cache after the other's turn. It counts only if it is a long one.
    if clock() - start < _SECONDS_PER_REPEAT:
        start, units = clock(), 0.0
    while (elapsed := clock() - start) < _SECONDS_PER_REPEAT:
        units += work()
    return units / elapsed


def compare(
    ours: Work,
    peer: Work,
    peer_name: str,
    unit: str,
    repeats: int = _REPEATS,
    clock: Callable[[], float] = time.process_time,
) -> Row:
    """The median rate of each, over repeats that take turns so that drift hits both alike."""
    ours(), peer()
    turns = [(_rate(ours, clock), _rate(peer, clock)) for _ in range(repeats)]
    our_rates, peer_rates = zip(*turns, strict=True)
    return Row(statistics.median(our_rates), statistics.median(peer_rates), peer_name, unit)


def all_rows() -> dict[str, Callable[[], Row]]:
    rows: dict[str, Callable[[], Row]] = {}
    for module in pkgutil.iter_modules(__path__):
        rows.update(getattr(import_module(f".{module.name}", __name__), "ROWS", {}))
    return rows
