"""A Channel as a source of taps."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .description import Channel
from .fading import fading_plan
from .paths import Path
from .tap_source import LONGEST_REACH, Course, Stretch, TapPlan, TapSource
from .trajectory import Trajectory

MAX_RAYS = 4096
_SEGMENTS_PER_STRETCH = 64
_SHORTEST_SEGMENT = 1e-3
_FOR_EVER = 2.0**50
_STEERING_HZ, _SHORTEST_STEERING = 20, 512


def gains_of(channel: Channel) -> Channel:
    """The paths whose gains are drawn. Of a moving one, that is only its first phase."""
    if channel.trajectory is None:
        return channel
    paths = [Path(delay, spectrum="shift") for delay in channel.trajectory.delay[0]]
    return Channel(
        tuple(paths), tx_correlation=channel.tx_correlation, rx_correlation=channel.rx_correlation
    )


def _steady(current: Callable[[], Channel], samples: float) -> Iterator[Stretch]:
    """Each path at the speed of its mean shift, which is read anew after so many samples.

    The gains hold the shift at the carrier already, so the phase adds only the centre's difference.
    """
    first, times = current(), np.array([0, samples])
    assert first.wideband
    carrier, centre = first.wideband

    def scales() -> np.ndarray:
        return np.array([path.mean_shift for path in current().paths]) / carrier

    # The delays are those that were asked for once the latency has passed.
    gained = -first.latency * scales()
    for start in itertools.count(0, samples):
        ends = gained + times[:, None] * scales()
        delay, gained = first.delays + first.latency - ends, ends[-1]
        yield Stretch(start + times, phase=(centre - carrier) * ends, delay=delay)


def _segments(trajectory: Trajectory, first: np.ndarray, lap: int) -> Stretch:
    """Both ends of each segment that starts at a point of `first`, so that slopes may jump."""
    t, ends = trajectory, np.column_stack([first, first + 1]).ravel()
    chords = (t.delay[first + 1] - t.delay[first]) / (t.times[first + 1] - t.times[first])[:, None]
    return Stretch(
        t.times[ends] + lap * t.duration,
        t.amplitude[ends],
        t.phase[ends] + lap * t.phase[-1],
        t.shift[ends],
        t.delay[ends],
        chords.repeat(2, axis=0),
    )


def _played(trajectory: Trajectory) -> Iterator[Stretch]:
    """From the segment in which it starts, in the trajectory's own time."""
    t, start = trajectory, trajectory.start or 0.0
    lap, start = divmod(start, t.duration) if t.repeats else (0, start)
    segments = np.flatnonzero(np.diff(t.times) > _SHORTEST_SEGMENT)
    left = segments[t.times[segments + 1] > start]
    for count in itertools.count(int(lap)) if t.repeats else [0]:
        for first in range(0, len(left), _SEGMENTS_PER_STRETCH):
            yield _segments(t, left[first : first + _SEGMENTS_PER_STRETCH], count)
        left = segments
    # It is long, so that rounding hardly changes the slopes that go on after it.
    last, later = [-1, -1], np.array([0, _FOR_EVER])
    phase = t.phase[last] + later[:, None] * t.shift[last]
    yield Stretch(
        t.duration + later, t.amplitude[last], phase, t.shift[last], t.delay[last], 0 * phase
    )


def _value_at(time: float, times: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Of the cubic through a stretch's first two points."""
    width = times[1] - times[0]
    s = (time - times[0]) / width
    bend = width * s * (1 - s) * (slopes[0] * (1 - s) - slopes[1] * s)
    return np.asarray(values[0] + (values[1] - values[0]) * s * s * (3 - 2 * s) + bend)


def _stretches(channel: Channel, trajectory: Trajectory) -> Iterator[Stretch]:
    """Counted from the start, with the latency added and, if wideband, time scaled."""
    start, end, zero = trajectory.start or 0.0, None, None
    has_own_delay = np.ptp(trajectory.delay, axis=0) > 0
    has_shift = abs(trajectory.shift).max(axis=0) > 0
    for stretch in _played(trajectory):
        times, phase, shift = stretch.times - start, stretch.phase, stretch.frequency
        delay, rate = stretch.delay, stretch.delay_rate
        assert phase is not None and shift is not None and delay is not None and rate is not None
        if zero is None:
            zero = _value_at(0, times, phase, shift)
        phase, times[0] = phase - zero, min(times[0], 0) if end is None else end
        end = times[-1]
        if channel.wideband:
            carrier, centre = channel.wideband
            # A path's length shows in its phase and its delay alike. The table may give either.
            ahead = phase / carrier
            phase = np.where(has_shift, phase, -carrier * (delay - trajectory.delay[0]))
            delay = np.where(has_own_delay, delay, delay - ahead)
            rate = np.where(has_own_delay, rate, -shift / carrier)
            shift = np.where(has_shift, shift, -carrier * rate)
            phase, shift = centre / carrier * phase, centre / carrier * shift
        yield Stretch(times, stretch.amplitude, phase, shift, delay + channel.latency, rate)


def plan_of(channel: Channel, seed: int, tx_antennas: int, rx_antennas: int) -> TapPlan:
    drawn = gains_of(channel)
    if tx_antennas * rx_antennas * len(drawn.paths) > MAX_RAYS:
        raise ValueError(f"tx_antennas times rx_antennas times paths must not exceed {MAX_RAYS}")
    gains = fading_plan(drawn, seed, tx_antennas, rx_antennas)
    if channel.is_stationary:
        return TapPlan(gains, channel.filters, channel.latency)
    if (trajectory := channel.trajectory) is None:
        steady = Course(partial(_steady, lambda: channel, _FOR_EVER), LONGEST_REACH)
        return TapPlan(gains, None, channel.latency, steady, changes_rate=True)
    gains = replace(gains, scattered=gains.scattered / abs(gains.scattered))
    course = partial(Course, partial(_stretches, channel, trajectory))
    if channel.wideband:
        return TapPlan(gains, None, channel.latency, course(LONGEST_REACH), changes_rate=True)
    if trajectory.has_moving_delays:
        reach = math.ceil(trajectory.delay.max()) + channel.latency
        return TapPlan(gains, None, channel.latency, course(reach))
    return TapPlan(gains, drawn.filters, channel.latency, course())


class Steered(TapSource):
    """A wideband channel with no trajectory. Its time scales follow `channel` if that changes."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    @property
    def latency(self) -> int:
        return self.channel.latency

    @property
    def taps(self) -> int:
        return self.channel.taps

    def plan(self, seed: int, tx_antennas: int, rx_antennas: int) -> TapPlan:
        samples = max(_SHORTEST_STEERING, (self.channel.sample_rate or 0) // _STEERING_HZ)
        course = Course(partial(_steady, lambda: self.channel, samples), LONGEST_REACH)
        return replace(plan_of(self.channel, seed, tx_antennas, rx_antennas), paths=course)
