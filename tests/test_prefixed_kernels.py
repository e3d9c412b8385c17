"""The mode tracker and the prefix follower beside their twins."""

from functools import cache

import numpy as np
import pytest
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.design.constellations import POINTS
from gnuradio.dispersive.reference.mode_tracker import ModeTracker
from gnuradio.dispersive.reference.prefixes import PrefixedFrame
from support import gaussian, relative_error

pytestmark = pytest.mark.sanitize

CARRIERS, SYMBOLS, DELAYS, WINDOW_SHARE = 44, 12, 4, 0.8
IS_USED = abs(np.arange(CARRIERS) - CARRIERS // 2) <= 18
TIMES = (np.arange(CARRIERS) + 0.5) / CARRIERS - 0.5


@cache
def faded(constellation, doppler, noise, limits=(np.inf, np.inf)):
    """The tracker's design, its inputs, the cells sent, and the twin's result."""
    rng, points = np.random.default_rng(1), POINTS[constellation]
    paths = IS_USED * np.fft.fft(np.eye(DELAYS), CARRIERS) / np.sqrt(DELAYS)
    _, values, modes = np.linalg.svd(paths, full_matrices=False)
    cells = IS_USED * rng.choice(points, (SYMBOLS, CARRIERS))
    cells[0] *= np.sqrt(2) * (np.arange(CARRIERS) % 2)
    times = np.arange(SYMBOLS)[:, None] / WINDOW_SHARE + TIMES
    shifts = doppler * rng.uniform(-1, 1, (DELAYS, 8))
    gains = (gaussian(rng, DELAYS, 8) * np.exp(2j * np.pi * times[..., None, None] * shifts)).sum(
        -1
    )
    samples = np.einsum("jnd,jdn->jn", gains, np.fft.ifft(cells[:, None] * paths)) / np.sqrt(8)
    y = np.fft.fft(samples) + np.sqrt(noise) * gaussian(rng, SYMBOLS, CARRIERS)
    is_open = 1.0 * np.outer(np.arange(SYMBOLS) >= 2, IS_USED & (np.arange(CARRIERS) % 12 != 5))
    design, inputs = (modes, values**2, TIMES, WINDOW_SHARE, *limits), (y, cells * (1 - is_open))
    expected = ModeTracker(IS_USED, points, *design)(*inputs, is_open, noise)
    return design, (*inputs, is_open), cells, expected


def tracked(constellation, noise, design, inputs):
    is_data = IS_USED[None].astype(float)
    grid = _kernels.Grid(is_data, 0 * is_data, POINTS[constellation], SYMBOLS)
    kernel = _kernels.ModeTracker(grid, *design)
    kernel.set_noise([noise])
    taps, total, _ = kernel(*inputs)
    return taps.reshape(SYMBOLS, CARRIERS), total.ravel()


@pytest.mark.parametrize(
    ("constellation", "doppler", "noise"),
    [("qpsk", 0.01, 1e-3), ("qpsk", 0.13, 1e-3), ("bpsk", 0.1, 0.02)],
)
def test_the_mode_tracker_equals_its_twin(simd_target, constellation, doppler, noise):
    design, inputs, cells, (estimates, noises) = faded(constellation, doppler, noise)
    taps, total = tracked(constellation, noise, design, inputs)
    y, is_open, points = inputs[0], inputs[2] > 0, POINTS[constellation]
    actual = y[is_open] / taps[is_open]
    assert relative_error(actual, estimates[is_open]) < 2e-3
    assert relative_error(total, noises) < 2e-3
    assert np.mean(points[abs(actual[:, None] - points).argmin(axis=1)] != cells[is_open]) < 0.01


@pytest.mark.parametrize(
    ("noise", "limits"), [(1.0, (np.inf, np.inf)), (1e-2, (2e-3, np.inf)), (1e-3, (np.inf, 0.03))]
)
def test_both_give_up_the_same_frames(simd_target, noise, limits):
    design, inputs, _, expected = faded("qpsk", 0.1, noise, limits)
    assert expected is None and np.isinf(tracked("qpsk", noise, design, inputs)[1]).all()


COURSES = {
    "steady": lambda t: 0 * t,
    "straight": lambda t: 0.8 * t,
    "bent": lambda t: 0.4 * (1 + np.tanh(10 * t - 5)),
}
"""The carrier's offset in spacings, for t from 0 to 1."""
MOST_CLOCK = 0.01


@cache
def followed(course, clock, antennas):
    """A frame whose carriers are summed at the receiver's own instants, and the twin's results."""
    rng, carriers, guard, symbols, start, offset = np.random.default_rng(2), 32, 9, 18, 40, 0.01
    period, n, band = carriers + guard, np.arange(830), np.arange(-10, 13)
    samples = 0.02 * gaussian(rng, antennas, len(n))
    cells = gaussian(rng, symbols + 4, len(band)) / np.sqrt(len(band))
    for delay in 1, 2.5:
        symbol, t = np.divmod((n - start) * (1 + clock) - delay, period)
        sent = np.sum(cells[symbol.astype(int)] * np.exp(2j * np.pi * np.outer(t, band) / 32), 1)
        samples += gaussian(rng, antennas, 1) * sent
    samples *= np.exp(2j * np.pi * np.cumsum(offset + COURSES[course](n / len(n)) / carriers))
    shape, place = (carriers, guard, -10, 12), (start, start + period, symbols, offset)
    frame = PrefixedFrame(samples, *shape, *place)
    found = frame.clock(MOST_CLOCK)
    frames = [frame.without_drift(found, is_bent) for is_bent in (False, True)]
    arguments = samples, *shape, MOST_CLOCK, *place
    return arguments, found, [frame.steady(found, symbols * period), *frames]


@pytest.mark.parametrize(
    ("course", "clock", "antennas", "drifts"),
    [
        ("steady", 0.004, 2, [False, False]),
        ("straight", -0.002, 1, [True, False]),
        ("bent", 0.001, 1, [True, True]),
    ],
)
def test_the_prefix_follower_equals_its_twin(simd_target, course, clock, antennas, drifts):
    arguments, expected_clock, expected = followed(course, clock, antennas)
    found, *frames = _kernels.follow_prefixes(*arguments)
    assert found == pytest.approx(expected_clock, abs=2e-6)
    assert found == pytest.approx(clock, abs=5e-4)
    assert [frame is not None for frame in frames[1:]] == drifts
    for actual, twin in zip(frames, expected, strict=True):
        assert actual is twin is None or relative_error(actual, twin) < 3e-3
