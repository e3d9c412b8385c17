"""The channel emulator: r[n] = sum_tx sum_l h[n, l] x[n - l] + noise."""

import numpy as np

from ..channel.sincs import sinc_table
from ..channel.tap_source import SampledGains, TapPlan
from .tap_sources import CourseReader, FadingGains, RowGains, gaussian

_BEFORE, _AFTER = 15, 16
_PACED_SAMPLES = 4096


class PowerMeter:
    """The mean power of about the last 65,536 samples. Over 256 zeros in a row are silence."""

    def __init__(self) -> None:
        self._sample, self._last, self._sums = 0, -np.inf, np.zeros((2, 1))

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        is_signal, kept = (powers > 0) & np.isfinite(powers), 1 - 2.0**-16
        places = np.append(self._last, self._sample + np.flatnonzero(is_signal))
        steps = np.diff(places)
        terms = np.array([powers[is_signal], np.where(steps <= 257, steps, 1)])
        sums = lfilter([1], [1, -kept], np.hstack([self._sums, terms]))
        self._sample, self._last, self._sums = self._sample + len(powers), places[-1], sums[:, -1:]
        return (sums[0] / np.maximum(sums[1], 1))[np.cumsum(is_signal)]


class Past:
    """The recent samples of several streams. They are zero before and after what was appended."""

    def __init__(self, streams: int) -> None:
        self._samples: np.ndarray
        self._samples, self._first = np.zeros((streams, 0), complex), 0

    @property
    def end(self) -> int:
        return self._first + self._samples.shape[1]

    def append(self, samples: np.ndarray) -> None:
        self._samples = np.hstack([self._samples, samples])

    def forget_before(self, index: float) -> None:
        dropped = max(0, min(int(index), self.end) - self._first)
        self._samples, self._first = self._samples[:, dropped:], self._first + dropped

    def at(self, indices: np.ndarray) -> np.ndarray:
        """(streams, *indices.shape)"""
        padded = np.pad(self._samples, ((0, 0), (1, 1)))
        return padded[:, np.clip(indices - self._first + 1, 0, padded.shape[1] - 1)]

    def between(self, places: np.ndarray) -> np.ndarray:
        indices, weights = _sincs(places)
        return np.sum(self.at(indices) * weights, axis=-1)


def _sincs(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples that make up each place, and their weights; both (*places.shape, 32)."""
    table = sinc_table()
    steps = np.floor(places * (len(table) - 1))
    rest = (places * (len(table) - 1) - steps)[..., None]
    whole, row = np.divmod(steps.astype(int), len(table) - 1)
    weights = (1 - rest) * table[row] + rest * table[row + 1]
    return whole[..., None] + np.arange(-_BEFORE, _AFTER + 1), weights


class Emulator:
    def __init__(self, plan: TapPlan, noise_keys: np.ndarray, taps_output: bool) -> None:
        self._plan, self._noise_keys, self._taps_output = plan, noise_keys, taps_output
        gains = plan.gains
        self._gains = RowGains(gains) if isinstance(gains, SampledGains) else FadingGains(gains)
        self._offset = self._noise = 0.0
        self._is_relative = False
        self.reset()

    def reset(self) -> None:
        plan, (rx, tx, paths) = self._plan, self._gains.shape
        self._sample, self._carrier_phase, self._has_ended = 0, 0.0, False
        self._meter, self._sent, self._filtered = PowerMeter(), Past(tx), Past(rx)
        self._gains.reset()
        self._paths = CourseReader(plan.paths, paths, plan.changes_rate)
        self._antennas = CourseReader(plan.antennas, rx, plan.changes_rate)
        self._clock = self._antennas if self._antennas.runs_away else self._paths
        self._origin_shift = -plan.latency - self._lead(np.zeros(1))[0]

    def set_motion(self, motion: np.ndarray) -> None:
        assert isinstance(self._gains, FadingGains)
        self._gains.motion = motion

    def set_carrier_offset(self, cycles_per_sample: float) -> None:
        self._offset = cycles_per_sample

    def set_noise(self, variance: float) -> None:
        self._noise = variance

    def set_noise_is_relative(self, is_relative: bool) -> None:
        self._is_relative = is_relative

    def _lead(self, n: np.ndarray) -> np.ndarray:
        """Where the earliest path is in the input."""
        return self._clock.places(n).max(axis=1) if self._clock.runs_away else n

    def _filter(self, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """z (rx, n) and h (n, rx, tx, taps); no taps if delays run away."""
        gains = self._gains(len(n)) * self._paths.turns(n)[:, None, None]
        if self._paths.runs_away:
            delayed = self._sent.between(self._paths.places(n))
            return np.einsum("nrtp,tnp->rn", gains, delayed), gains[..., :0]
        if self._paths.reach:
            indices, weights = _sincs(self._paths.places(n))
            filters = np.zeros((*indices.shape[:2], self._paths.reach + _AFTER + 1))
            np.put_along_axis(filters, n[:, None, None] - indices, weights, axis=2)
            taps = np.einsum("nrtp,npl->nrtl", gains, filters[..., :-1])
        else:
            taps = gains if self._plan.filters is None else gains @ self._plan.filters
        delayed = self._sent.at(n[:, None] - np.arange(taps.shape[-1]))
        self._sent.forget_before(n[0] - taps.shape[-1] - 2 * _AFTER)
        return np.einsum("nrtl,tnl->rn", taps, delayed), taps

    def _emit(self, n: np.ndarray, lead: np.ndarray) -> list[np.ndarray]:
        noise = np.array([gaussian(key, self._sample, len(n)) for key in self._noise_keys])
        if self._is_relative:
            sent = self._sent.at(np.floor(lead).astype(int))
            noise *= np.sqrt(self._meter(np.mean(abs(sent) ** 2, axis=0)))
        if self._antennas.runs_away:
            if len(
                ahead := np.arange(self._filtered.end, np.floor(lead[-1]) + _AFTER + 1, dtype=int)
            ):
                self._filtered.append(self._filter(ahead)[0])
            faded = np.einsum("rnr->rn", self._filtered.between(self._antennas.places(n)))
        else:
            faded, taps = self._filter(n)
        if self._clock.runs_away:
            past = self._filtered if self._antennas.runs_away else self._sent
            past.forget_before(lead[0] - self._clock.reach - 2 * _AFTER)
        carrier = np.exp(2j * np.pi * (self._carrier_phase + self._offset * (n - n[0])))
        turns = carrier[:, None] * self._antennas.turns(n)
        self._carrier_phase += self._offset * len(n)
        self._sample += len(n)
        received = list(faded * turns.T + np.sqrt(self._noise) * noise)
        return [*received, taps * turns[..., None, None]] if self._taps_output else received

    def push(self, *streams: np.ndarray) -> None:
        self._sent.append(np.array(streams))

    def end(self) -> None:
        self._has_ended = True

    def pull(self, most: int) -> tuple[list[np.ndarray], np.ndarray]:
        """Each port's items, and the place in the input that each stands for."""
        n, sent, length = self._sample + np.arange(most), self._sent.end, self._plan.length
        if self._clock.runs_away:
            lead = self._lead(n[:_PACED_SAMPLES])
            is_known = self._has_ended | (lead < sent - _AFTER)
            lead = lead[is_known & (lead + self._origin_shift < sent - 0.5)]
        else:
            lead = n[n < sent]
        if length is not None:
            if len(lead) and self._sample == length:
                raise ValueError(f"the channel ends after {length} samples, but the signal goes on")
            lead = lead[: length - self._sample]
        if not len(lead):
            return [np.zeros(0)] * (len(self._noise_keys) + self._taps_output), lead
        return self._emit(n[: len(lead)], lead), lead + self._origin_shift

    def __call__(self, *streams: np.ndarray) -> np.ndarray | tuple[np.ndarray, ...]:
        self.push(*streams)
        outputs, _ = self.pull(len(streams[0]))
        return tuple(outputs) if len(outputs) > 1 else outputs[0]
