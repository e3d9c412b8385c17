"""The channel at each of the probe's tones against time, H(t, f)."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .acquisition import Capture, Lock

FILTER_PERIODS = 16
SNAPSHOTS_PER_PERIOD = 2
FLAT_SPACINGS = 0.38
"""The Doppler, over the tones' spacing, up to which the filter keeps them apart and unchanged."""
_KAISER_BETA = 6.0
_BATCH_VALUES = 1 << 20


def snapshot_count(capture: Capture, lock: Lock) -> int:
    spare = lock.end - lock.first - FILTER_PERIODS * capture.period - 1
    return int(spare / lock.period * SNAPSHOTS_PER_PERIOD) + 1


def responses(capture: Capture, lock: Lock, count: int) -> Iterator[np.ndarray]:
    """(any, tones), `count` in all: each tone through a low-pass filter, over what was sent.

    A channel that changes within a period spreads each tone but leaves it apart from the next, so
    this is exact where one transform for each period would not be. Nothing is resampled: the
    snapshots follow the sender's clock to the nearest sample, and the rest is a phase.
    """
    size, probe = capture.period, capture.probe
    length, bins = FILTER_PERIODS * size, probe.bins - probe.centre
    window = np.sinc((np.arange(length) - length / 2) / size)
    window *= np.kaiser(length + 1, _KAISER_BETA)[:-1]
    window = window / window.sum() * np.exp(-2j * np.pi * lock.frequency * np.arange(length))
    is_sent = probe.amplitudes != 0
    inverse = is_sent / np.where(is_sent, probe.amplitudes, 1) * (2 if probe.is_real else 1)
    held: np.ndarray
    chunks, held, held_from = capture.chunks(lock.first), np.zeros(0, complex), 0
    batch = max(1, _BATCH_VALUES // length)
    for first in range(0, count, batch):
        numbers = np.arange(first, min(first + batch, count))
        starts = np.round(numbers * lock.period / SNAPSHOTS_PER_PERIOD).astype(int)
        held, held_from = held[starts[0] - held_from :], starts[0]
        while held_from + len(held) < starts[-1] + length:
            held = np.append(held, next(chunks))
        frames = sliding_window_view(held, length)[starts - held_from]
        folded = np.einsum(
            "mqp,qp->mp", frames.reshape(len(starts), -1, size), window.reshape(-1, size)
        )
        turns = np.outer(starts, lock.frequency + bins / lock.period)
        turns += length / 2 * bins * (1 / lock.period - 1 / size)
        yield np.fft.fft(folded)[:, bins] * inverse * np.exp(-2j * np.pi * turns)
