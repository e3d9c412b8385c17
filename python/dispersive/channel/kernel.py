"""From a plan of taps to the kernel, with checks on all that the plan's sources yield."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import _kernels
from .fading import interpolator
from .sincs import sinc_table
from .tap_source import LONGEST_REACH, Course, SampledGains, Stretch, TapPlan

_FASTEST_DELAY = 0.5


def _checked_rows(gains: SampledGains) -> Iterator[np.ndarray]:
    for block in gains.blocks():
        with np.errstate(over="ignore"):
            rows = np.asarray(block, np.complex64)
        if rows.shape[1:] != tuple(gains.shape):
            raise ValueError(f"gains must have the shape (rows, *{gains.shape}), not {rows.shape}")
        if not np.isfinite(rows).all():
            raise ValueError("the channel's gains hold NaN or infinity")
        yield rows


def _array(stretch: Stretch, name: str, tracks: int) -> np.ndarray | None:
    if getattr(stretch, name) is None:
        return None
    values = np.asarray(getattr(stretch, name), float)
    if values.shape != (len(stretch.times), tracks) or not np.isfinite(values).all():
        raise ValueError(f"a course's {name} must be finite, with the shape (points, {tracks})")
    return values


def _cubics(widths: np.ndarray, values: np.ndarray, slopes: np.ndarray | None) -> np.ndarray:
    """(points, tracks, 4 powers) from each point on. The last is a tangent."""
    terms = np.zeros((*values.shape, 4))
    chords = np.diff(values, axis=0) / widths
    terms[..., 0] = values
    terms[..., 1] = np.vstack([chords, chords[-1:]]) if slopes is None else slopes
    if slopes is not None:
        terms[:-1, :, 2] = (3 * chords - 2 * slopes[:-1] - slopes[1:]) / widths
        terms[:-1, :, 3] = (slopes[:-1] + slopes[1:] - 2 * chords) / widths**2
    return terms


def _check_pace(steps: np.ndarray, delay: np.ndarray, rate: np.ndarray | None) -> None:
    """A delay that grew as fast as time would stop the input for ever."""
    is_steep = abs(np.diff(delay, axis=0)) > _FASTEST_DELAY * steps[:, None] * (1 + 1e-9)
    if is_steep.any() or (rate is not None and abs(rate).max() > _FASTEST_DELAY):
        raise ValueError(f"a delay may change by at most {_FASTEST_DELAY} samples per sample")


def _pieces(course: Course, tracks: int, changes_rate: bool) -> Iterator[np.ndarray]:
    """Rows of a start and (tracks, amplitude phase delay, 4 powers).

    Each stretch's tangent comes too, and lasts no time unless it is the last.
    """
    end = last_delay = None
    for stretch in course.stretches():
        times = np.asarray(stretch.times, float)
        steps = np.diff(times) if times.ndim == 1 else np.zeros(0)
        if not (len(steps) and np.isfinite(times).all() and steps.min() >= 0 and steps[-1] > 0):
            raise ValueError("a stretch needs two or more finite times, in ascending order")
        if times[0] > 0 if end is None else times[0] != end:
            raise ValueError("a course must start by time 0, and each stretch where the last ended")
        end, widths = times[-1], np.where(steps > 0, steps, 1)[:, None]
        amplitude, phase, frequency, delay, delay_rate = (
            _array(stretch, name, tracks)
            for name in ("amplitude", "phase", "frequency", "delay", "delay_rate")
        )
        terms = np.zeros((len(times), tracks, 3, 4))
        terms[..., 0, 0] = 1
        if amplitude is not None:
            terms[:, :, 0] = _cubics(widths, amplitude, None)
            terms[-1, :, 0, 1] = 0
        if phase is not None:
            terms[:, :, 1] = _cubics(widths, phase, frequency)
        if delay is not None:
            terms[:, :, 2] = _cubics(widths, delay, delay_rate)
            if changes_rate:
                _check_pace(steps, delay, delay_rate)
                if last_delay is not None and abs(delay[0] - last_delay).max() > _FASTEST_DELAY:
                    raise ValueError("a delay may not jump where the rate changes")
                last_delay = delay[-1]
        yield np.column_stack([times, terms.reshape(len(times), -1)])


def _course(course: Course | None, tracks: int, changes_rate: bool) -> _kernels.TapCourse | None:
    if course is None:
        return None
    if course.reach > LONGEST_REACH:
        raise ValueError(f"paths may lie at most {LONGEST_REACH} samples apart")
    pieces = partial(_pieces, course, tracks, changes_rate)
    return _kernels.TapCourse(tracks, pieces, course.reach, changes_rate)


def kernel_of(plan: TapPlan, noise_keys: np.ndarray, taps_output: bool) -> _kernels.Emulator:
    gains = plan.gains
    if isinstance(gains, SampledGains):
        rx, tx, paths = gains.shape
        rows = partial(_checked_rows, gains)
        source = _kernels.sampled_gains(
            rx, tx, paths, rows, gains.rows_per_sample, gains.start, interpolator()
        )
    else:
        rx, _, paths = gains.keys.shape
        source = _kernels.fading_gains(gains)
    courses = ((plan.paths, paths), (plan.antennas, rx))
    of_paths, of_antennas = (_course(*each, plan.changes_rate) for each in courses)
    moves = any(course and course.reach for course, _ in courses)
    return _kernels.Emulator(
        source,
        np.zeros(0) if plan.filters is None else plan.filters,
        of_paths,
        of_antennas,
        sinc_table() if moves else np.zeros(0),
        noise_keys,
        plan.latency,
        plan.length,
        taps_output,
    )
