"""Finds the probe in a recording, in time and in frequency."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...io.iq import Recording
from .probe import FEWEST_PERIODS, Probe

_LAGS = (1, 2, 3)
_STEPS_PER_TONE = 4
_SEARCHED_SAMPLES = 1 << 18
_SEARCHED_PERIODS = 256
_CHUNK_SAMPLES = 1 << 16


class Capture:
    """A recording without its DC, and the number of its samples in a period of the probe."""

    def __init__(self, recording: Recording, probe: Probe, invert: bool = False) -> None:
        if recording.samples is None:
            raise ValueError(f"{recording.path} is a pipe, but is read several times")
        if recording.is_real != probe.is_real:
            raise ValueError("the probe and its recording must both be real audio, or both I and Q")
        if invert and recording.is_real:
            raise ValueError("only I and Q can be inverted; use the same sideband at both ends")
        self._invert = invert
        self.recording, self.probe, self.samples = recording, probe, recording.samples
        self.rate = recording.sample_rate or probe.sample_rate
        self.exact_period = self.rate / probe.spacing_hz
        self.period = round(self.exact_period)
        misfit = abs(self.period / self.exact_period - 1) * len(probe.bins)
        if misfit > 0.2 or 2 * abs(probe.bins).max() >= self.period:
            raise ValueError(
                f"{recording.path} is sampled at {self.rate:.10g} Hz; record at the probe's"
                f" {probe.sample_rate:.10g} Hz, or at a multiple"
            )
        if self.samples < FEWEST_PERIODS * self.period:
            raise ValueError(
                f"{recording.path} is shorter than {FEWEST_PERIODS} of the probe's periods"
            )
        with np.errstate(invalid="ignore"):
            self._mean = sum(c.sum(dtype=complex) for c in recording.chunks()) / self.samples
        if not np.isfinite(self._mean):
            raise ValueError(f"{recording.path} holds NaN or infinity")

    def chunks(self, first: int = 0) -> Iterator[np.ndarray]:
        for chunk in self.recording.chunks(_CHUNK_SAMPLES):
            if first < len(chunk):
                samples = chunk[max(first, 0) :].astype(complex) - self._mean
                yield samples.conj() if self._invert else samples
            first -= len(chunk)

    def periods(self) -> Iterator[np.ndarray]:
        """(any, period)"""
        held: np.ndarray = np.zeros(0, complex)
        for chunk in self.chunks():
            held = np.append(held, chunk)
            if whole := len(held) - len(held) % self.period:
                yield held[:whole].reshape(-1, self.period)
                held = held[whole:]


@dataclass(frozen=True)
class Lock:
    """Where the probe is, in samples of the recording."""

    first: int
    end: int
    frequency: float
    """Of the probe's centre, in cycles per sample."""
    period: float


def _neighbours(tones: np.ndarray, lag: int) -> np.ndarray:
    """Products of nearby tones, in which a delay leaves just one common phase."""
    return np.roll(tones, -lag, axis=-1) * tones.conj()


def _patterns(probe: Probe, size: int) -> list[np.ndarray]:
    sent = np.zeros(size, complex)
    sent[probe.bins] = probe.amplitudes / abs(probe.amplitudes).max()
    return [_neighbours(sent, lag) for lag in _LAGS]


def _levelled(tones: np.ndarray) -> np.ndarray:
    """So that no carrier or burst of another station outweighs the probe."""
    return tones / np.maximum(abs(tones), 1e-300)


def _offset(capture: Capture) -> float:
    """The shift of the tones, in tone spacings, at which they best show the probe's phases."""
    size = capture.period
    patterns = [np.fft.fft(pattern).conj() for pattern in _patterns(capture.probe, size)]
    wanted = max(_SEARCHED_PERIODS, _SEARCHED_SAMPLES // size)
    stride = math.ceil(capture.samples // size / wanted)
    scores, done = np.zeros((_STEPS_PER_TONE, size)), 0
    for rows in capture.periods():
        chosen = rows[-done % stride :: stride]
        done += len(rows)
        spectra = _levelled(np.fft.fft(chosen, _STEPS_PER_TONE * size))
        tones = spectra.reshape(len(chosen), size, _STEPS_PER_TONE).transpose(0, 2, 1)
        for lag, pattern in zip(_LAGS, patterns, strict=True):
            matches = np.fft.ifft(np.fft.fft(_neighbours(tones, lag)) * pattern)
            scores += np.sum(abs(matches) ** 2, axis=0)
    best = int(np.argmax(scores.T)) / _STEPS_PER_TONE
    return (best + size / 2) % size - size / 2


def _best_run(values: np.ndarray) -> tuple[int, int]:
    """The range with the largest sum."""
    sums = np.append(0, np.cumsum(values))
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return end - int(np.argmin(sums[end::-1])), end


def acquire(capture: Capture) -> Lock:
    size, probe, offset = capture.period, capture.probe, _offset(capture)
    patterns, turn = _patterns(probe, size), np.exp(-2j * np.pi * offset * np.arange(size) / size)
    parts = []
    for rows in capture.periods():
        tones = _levelled(np.fft.fft(rows * turn))
        matches = [
            _neighbours(tones, lag) @ p.conj() for lag, p in zip(_LAGS, patterns, strict=True)
        ]
        parts.append(np.sum(abs(np.array(matches)) ** 2, axis=0, dtype=np.float32))
    # Noise scores 1 on average. The root keeps a fade from weighing less than its surroundings.
    scores = np.sqrt(np.concatenate(parts) / (len(_LAGS) * len(probe.bins)))
    first, end = _best_run(
        scores.astype(float) - max(1.4, 0.4 * np.sort(scores)[-FEWEST_PERIODS // 2])
    )
    if end - first < FEWEST_PERIODS - 4:
        raise ValueError(
            f"{capture.recording.path} does not hold {FEWEST_PERIODS} periods of this probe: it is"
            " another probe, too weak or mirrored (--invert), or the channel's delays are too long"
        )
    return Lock(
        (first + 1) * size, (end - 1) * size, (probe.centre + offset) / size, capture.exact_period
    )
