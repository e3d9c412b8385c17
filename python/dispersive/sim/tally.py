"""Counting errors, and saying how sure the count is."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

Point = dict[str, Any]
"""One SNR's figures, under the names of `simulate --json`. Intervals hold 95%."""

_BATCHES_FOR_VARIANCE = 8


@dataclass(frozen=True, eq=False)
class Batch:
    frame_bits: int
    errors: np.ndarray
    """(frames) bit errors in each."""
    sums: dict[str, float]


def interval(errors: int, trials: int, inflation: float = 1.0) -> list[float]:
    """Clopper-Pearson at 95%, on counts divided by how much bursts inflate their variance."""
    from scipy.special import betaincinv

    wrong, right = errors / inflation, (trials - errors) / inflation
    return [
        float(betaincinv(wrong, right + 1, 0.025)) if wrong else 0.0,
        float(betaincinv(wrong + 1, right, 0.975)) if right else 1.0,
    ]


@dataclass
class _Counts:
    groups: int = 0
    total: int = 0
    squares: float = 0.0

    def add(self, counts: np.ndarray) -> None:
        self.groups += counts.size
        self.total += int(counts.sum())
        self.squares += float(np.sum(counts.astype(float) ** 2))

    def inflation(self) -> float:
        """Variance over mean: 1 for independent errors, about the burst length for bursts."""
        if self.total == 0 or self.groups == 1:
            return max(1.0, self.total)
        mean = self.total / self.groups
        return max(1.0, (self.squares - self.total * mean) / (self.groups - 1) / mean)


class _BurstyCount:
    """Errors counted by frame and by batch, since the frames of a batch may share one fade."""

    def __init__(self) -> None:
        self.by_frame, self.by_batch = _Counts(), _Counts()

    def add(self, per_frame: np.ndarray) -> None:
        self.by_frame.add(per_frame)
        self.by_batch.add(per_frame.sum(keepdims=True))

    def interval(self, trials: int) -> list[float]:
        inflation = self.by_frame.inflation()
        if self.by_batch.groups >= _BATCHES_FOR_VARIANCE:
            inflation = max(inflation, self.by_batch.inflation())
        return interval(self.by_frame.total, trials, inflation)


class Tally:
    def __init__(self) -> None:
        self.bits = 0
        self._wrong_bits, self._wrong_frames = _BurstyCount(), _BurstyCount()
        self._sums: dict[str, float] = defaultdict(float)

    @property
    def bit_errors(self) -> int:
        return self._wrong_bits.by_frame.total

    def add(self, batch: Batch) -> None:
        self.bits += batch.frame_bits * len(batch.errors)
        self._wrong_bits.add(batch.errors)
        self._wrong_frames.add(batch.errors > 0)
        for name, value in batch.sums.items():
            self._sums[name] += value

    def point(self, snr_db: float) -> Point:
        frames = self._wrong_frames.by_frame
        point: Point = {
            "snr_db": snr_db,
            "bits": self.bits,
            "bit_errors": self.bit_errors,
            "frames": frames.groups,
            "frame_errors": frames.total,
            "ber": self.bit_errors / self.bits,
            "ber_interval": self._wrong_bits.interval(self.bits),
            "fer": frames.total / frames.groups,
            "fer_interval": self._wrong_frames.interval(frames.groups),
        }
        sums = dict(self._sums)
        error = sums.pop("channel_error", 0)
        if power := sums.pop("channel_power", 0):
            point["nmse_db"] = float(10 * np.log10(max(error / power, 1e-30)))
        if symbols := sums.pop("symbols", 0):
            point |= {f"{name}_per_symbol": total / symbols for name, total in sums.items()}
        return point
