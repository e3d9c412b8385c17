"""A measured channel as a source of taps for the emulator."""

from __future__ import annotations

import copy
import itertools
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...io.rows import page_rows, pages, take
from ...settings import choice, each, flag, number, or_auto, whole
from ..tap_source import LONGEST_REACH, Course, SampledGains, Stretch, TapPlan, TapSource
from .files import read_measurement, stamp
from .measurement import Measurement, check_rate
from .numpy_files import from_array
from .tap_grid import TapGrid

ENDS = ("loop", "bounce", "stop")
_INTERPOLATOR_ROWS = 8
_MOST_ROWS_PER_SAMPLE = 4
_BLOCK_SAMPLES = 1 << 14
_BLOCK_VALUES = 1 << 18


class Replay(TapSource):
    """A measured channel, which the emulator, arrays.fade and packet_sweep take for a Channel.

    source: a file of Watermark, uwa-channels, `sound` or NumPy, or an array of taps
        (time, [rx, [tx,]] delay) or in Sionna's seven axes.
    sample_rate: the stream's, in Hz; by default the rate of the taps.
    centre_hz: the frequency that the stream's 0 Hz stands for; by default the file's carrier.
    end: after the last snapshot, "loop" starts again, "bounce" plays backwards, "stop" is an error.
    start_s: the time in the file at which the stream starts.
    receivers: the file's receiver for each receive antenna, from 0; by default the first ones.
    normalize: scales the mean power gain, over those receivers and the measured band, to 1.
    snapshot_rate, tap_rate (Hz) and first_tap (Sionna's l_min) replace the file's. A rate that
        neither gives is the sample rate.
    """

    def __init__(
        self,
        source: Any,
        sample_rate: float | None = None,
        *,
        centre_hz: float | None = None,
        end: str = "loop",
        start_s: float = 0.0,
        receivers: Sequence[int] | int | None = None,
        normalize: bool = True,
        snapshot_rate: float | None = None,
        tap_rate: float | None = None,
        first_tap: int | None = None,
    ) -> None:
        self._arguments = {name: value for name, value in locals().items() if name != "self"}
        self.file = os.path.abspath(source) if isinstance(source, str | os.PathLike) else None
        self._arguments["source"] = self.file or source
        measured = read_measurement(source) if self.file else from_array(source)
        self._gains = measured.gains
        given: dict[str, Any] = {
            "snapshot_rate": snapshot_rate,
            "tap_rate": tap_rate,
            "first_tap": first_tap,
        }
        measured = replace(measured, **{k: v for k, v in given.items() if v is not None})
        self._measured = measured
        self.sample_rate = or_auto(check_rate)("sample_rate", sample_rate) or measured.tap_rate
        if self.sample_rate is None and (measured.snapshot_rate or start_s):
            raise ValueError("snapshot_rate and start_s need a sample_rate or a tap_rate")
        self._rate = self.sample_rate or 1.0
        self._snapshot_rate = measured.snapshot_rate or measured.tap_rate or self._rate
        if len(measured.h) > 1 and self._snapshot_rate > _MOST_ROWS_PER_SAMPLE * self._rate:
            raise ValueError(
                f"snapshot_rate ({self._snapshot_rate:g} Hz) may be at most"
                f" {_MOST_ROWS_PER_SAMPLE} times the sample_rate ({self._rate:g} Hz)"
            )
        self.end, self.normalize = choice(*ENDS)("end", end), flag("normalize", normalize)
        self.start_s = number(0, self.duration_s)("start_s", start_s)
        receiver = whole(0, measured.h.shape[1] - 1)
        self.receivers = None if receivers is None else each(receiver)("receivers", receivers)
        centre = or_auto(number())("centre_hz", centre_hz)
        self._centre_hz = (measured.carrier_hz or 0.0) if centre is None else centre
        self._grid = self._tap_grid(measured)

    def _tap_grid(self, measured: Measurement) -> TapGrid:
        tap_rate = measured.tap_rate or self._rate
        offset = 0.0 if measured.carrier_hz is None else measured.carrier_hz - self._centre_hz
        if abs(offset) >= (tap_rate + self._rate) / 2:
            raise ValueError(
                f"the channel was measured about {measured.carrier_hz:g} Hz, outside a stream of"
                f" {self._rate:g} samples a second about {self._centre_hz:g} Hz; set centre_hz"
            )
        spacing = self._rate / tap_rate
        return TapGrid(measured.h.shape[-1], measured.first_tap, spacing, offset / self._rate)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker opens the file for itself."""
        return partial(Replay, **self._arguments | {"start_s": self.start_s}), ()

    def __repr__(self) -> str:
        """Differs for channels that differ, since a saved simulation goes by it."""
        arguments = self._arguments | {"start_s": self.start_s}
        if self.file:
            source = f"{self.file!r} {stamp(self.file)[1:]}"
        else:
            sums = [zlib.crc32(page.tobytes()) for page in pages(self._measured.h)]
            source = f"{self._measured.h.shape} {zlib.crc32(np.array(sums).tobytes()):08x}"
        settings = ", ".join(f"{k}={v!r}" for k, v in arguments.items() if k != "source")
        return f"Replay({source}, {settings})"

    def __str__(self) -> str:
        return "measured channel"

    @property
    def latency(self) -> int:
        return self._grid.latency

    @property
    def taps(self) -> int:
        return self._grid.taps

    @property
    def duration_s(self) -> float:
        """From the first snapshot to the last. A single one lasts for ever."""
        return (len(self._measured.h) - 1) / self._snapshot_rate or math.inf

    @property
    def samples(self) -> float:
        """How many come out from start_s to the last snapshot."""
        seconds = (self.duration_s - self.start_s) / self._measured.time_scale
        return float(np.floor(seconds * self._rate + 1e-6)) + 1

    def excerpt(self, samples: int, place: float) -> Replay:
        """Starts `place` (0 to 1) of the way to the last start that leaves this many samples."""
        later = copy.copy(self)
        if math.isfinite(self.samples):
            spare = max(self.samples - samples, 0) / self._rate * self._measured.time_scale
            later.start_s += place * spare
        return later

    def plan(self, seed: int, tx_antennas: int, rx_antennas: int) -> TapPlan:
        measured = self._measured
        count, has_rx, has_tx, _ = measured.h.shape
        receivers = list(self.receivers or range(min(rx_antennas, has_rx)))
        if (tx_antennas, rx_antennas) != (has_tx, len(receivers)):
            raise ValueError(
                f"the replay has {has_tx} transmit and {len(receivers)} receive antennas, not"
                f" {tx_antennas} and {rx_antennas}"
            )
        if not (gain := self._gains[receivers].mean()):
            raise ValueError(f"all taps of the receivers {receivers} are 0")
        step = self._snapshot_rate / self._rate if count > 1 else 0.0
        row = self.start_s * self._snapshot_rate - self.latency * step
        first = math.floor(row) - _INTERPOLATOR_ROWS
        blocks = partial(self._blocks, first, step, receivers, gain**-0.5 if self.normalize else 1)
        has_course = measured.moves_delay or measured.phase is not None
        reach = LONGEST_REACH if measured.moves_delay else 0
        stops = self.end == "stop" and count > 1
        return TapPlan(
            SampledGains(blocks, (rx_antennas, tx_antennas, self.taps), step, row - first),
            latency=self.latency,
            antennas=Course(partial(self._stretches, receivers), reach) if has_course else None,
            changes_rate=measured.moves_delay,
            length=int(self.samples) + self.latency if stops else None,
        )

    def _folded(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where in the file these rows lie, and how many times it was started again before."""
        count, rows = len(self._measured.h), np.maximum(rows, 0)
        if self.end == "loop":
            laps, within = np.divmod(rows, count)
            return within, laps
        if self.end == "bounce" and count > 1:
            rows = count - 1 - abs(rows % (2 * count - 2) - (count - 1))
        return np.minimum(rows, count - 1), np.zeros_like(rows)

    def _blocks(
        self, first: int, step: float, receivers: list[int], scale: float
    ) -> Iterator[np.ndarray]:
        h = self._measured.h
        most = min(page_rows(h), _BLOCK_VALUES // (len(receivers) * h.shape[2] * self.taps))
        size = max(1, min(most, 2 * _INTERPOLATOR_ROWS + int(step * _BLOCK_SAMPLES)))
        for row in itertools.count(first, size):
            snapshots = take(h, self._folded(row + np.arange(size))[0])[:, receivers]
            yield self._grid(scale * snapshots.astype(complex)).astype(np.complex64)

    def _phase(self, times: np.ndarray, receiver: int) -> np.ndarray:
        """The track in cycles. In a loop it goes on from where it ended."""
        track, tap_rate = self._measured.phase, self._measured.tap_rate
        if track is None or tap_rate is None:
            return np.zeros(len(times))
        rows, laps = self._folded(times * self._snapshot_rate)
        lap = len(self._measured.h)
        places = np.append(rows, [0, lap]) * (tap_rate / self._snapshot_rate)
        places = np.minimum(places, len(track) - 1)
        below = places.astype(int)
        pair = np.append(below, np.minimum(below + 1, len(track) - 1))
        left, right = take(track, pair)[:, receiver].reshape(2, -1)
        values = (left + (right - left) * (places - below)) / (2 * np.pi)
        return values[:-2] + laps * (values[-1] - values[-2])

    def _stretches(self, receivers: list[int]) -> Iterator[Stretch]:
        """Measurement's u, v and y as one delay and phase. A delay starts from 0."""
        measured, start = self._measured, np.array([self.start_s])
        carrier, scale = measured.carrier_hz or 0.0, measured.time_scale
        has_track = measured.phase is not None and measured.tap_rate
        spacing = (
            1 / min(measured.tap_rate or math.inf, self._rate) if has_track else 1 / self._rate
        )
        points = np.arange(_BLOCK_SAMPLES + 1) if has_track else np.array([0, _BLOCK_SAMPLES])
        early = math.ceil(scale * self.latency / self._rate / spacing) + 1
        for first in itertools.count(-early, points[-1]):
            elapsed = (first + points) * spacing
            times, t = self.start_s + elapsed, elapsed / scale
            delays, phases = [], []
            for receiver in receivers:
                phase, drift = self._phase(times, receiver), np.zeros(len(times))
                if measured.phase_moves_delay:
                    origin = self._phase(start, receiver)
                    drift = (phase - origin) / carrier
                    phase = self._phase(times + drift, receiver) - origin
                delay = t - elapsed - drift
                # Of the carrier's phase, the stream's own delay gives the part above its centre.
                phases.append(phase + carrier * (elapsed - t) + (carrier - self._centre_hz) * delay)
                delays.append(delay * self._rate)
            yield Stretch(
                t * self._rate + self.latency,
                phase=np.transpose(phases),
                delay=np.transpose(delays) if measured.moves_delay else None,
            )
