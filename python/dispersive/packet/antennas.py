"""The recordings of several receive antennas, as one stream."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..io.iq import Recording
from ..io.outputfile import is_stdout


def check_together(recordings: Sequence[Recording], link_rate: float | None) -> None:
    """Refuses recordings that cannot be one radio's channels. link_rate is that of raw files."""
    pipes = [os.path.realpath(r.path) for r in recordings if r.samples is None]
    if len(set(pipes)) < len(pipes):
        raise ValueError("one pipe cannot be the input of two antennas")
    rates = [(r.path, rate) for r in recordings if (rate := r.sample_rate or link_rate)]
    for path, rate in rates[1:]:
        if not math.isclose(rate, rates[0][1], rel_tol=1e-9):
            raise ValueError(
                f"the antennas must share one sample clock, but {rates[0][0]} is at"
                f" {rates[0][1]:.10g} Hz and {path} at {rate:.10g} Hz"
            )


def may_be_an_antenna(name: str, recordings: Sequence[Recording]) -> bool:
    """Whether a file that was given as the output looks like one more of these recordings.

    People send recordings as payloads too. So it must be named like an input, and be too large to
    be an earlier output: no packet carries a whole byte in a sample.
    """
    if is_stdout(name) or not os.path.isfile(name) or not (size := os.path.getsize(name)):
        return False
    path = Path(name)
    if path.suffix not in {file.suffix for recording in recordings for file in recording.files}:
        return False
    if path.suffix == ".sigmf-meta" and (data := path.with_suffix(".sigmf-data")).is_file():
        size = data.stat().st_size
    return size > max(recording.samples or math.inf for recording in recordings)


def side_by_side(
    streams: Sequence[Iterable[np.ndarray]], names: Sequence[str]
) -> Iterator[np.ndarray]:
    """Pieces (antennas, n), to the end of the longest stream. One that has ended gives zeros."""
    live = {row: iter(stream) for row, stream in enumerate(streams)}
    held: list[np.ndarray] = [np.zeros(0)] * len(streams)
    warned: set[int] = set()
    while True:
        for row in list(live):
            if not len(held[row]):
                held[row] = next((piece for piece in live[row] if len(piece)), held[row])
            if not len(held[row]):
                del live[row]
        if not live:
            return
        for row in sorted(set(range(len(streams))) - live.keys() - warned):
            warned.add(row)
            warnings.warn(
                f"{names[row]} ends before the others, and counts as silent from there. The"
                " recordings must start at the same sample",
                stacklevel=1,
            )
        count = min(len(held[row]) for row in live)
        piece = np.zeros((len(streams), count), np.complex64)
        for row in live:
            piece[row], held[row] = held[row][:count], held[row][count:]
        yield piece
