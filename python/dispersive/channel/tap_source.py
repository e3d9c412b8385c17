"""The contract between whatever makes a channel's taps and the one filter that applies them.

    z_r[n] = sum_t sum_p g_rtp[n] a_p(n) exp(j 2 pi phi_p(n)) (filter_p * x_t)(n - d_p(n))
    y_r[n] = a_r(n) exp(j 2 pi phi_r(n)) z_r(n - d_r(n)), then the carrier offset and noise

A statistical model gives the gains g as fading, a trajectory adds a course (a, phi, d) for each
path p, and a measurement gives sampled gains and perhaps a course for each receive antenna r.
Times and delays are in samples. Gains and courses are pulled in blocks, a little ahead of the
stream and from the thread that runs it; whatever they raise ends the stream with that message.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

LONGEST_REACH = 1 << 20


@dataclass(frozen=True)
class FadingPlan:
    """Random gains; fading.py says how they are drawn."""

    spectra: np.ndarray
    """(any, bins) the standard deviation of each FFT bin of a block of knots."""
    spectrum: np.ndarray
    """(paths) a row of spectra, or -1 for a path that does not fade."""
    crossfade: np.ndarray
    """(bins) the weights under which blocks overlap by half."""
    interpolator: np.ndarray
    """(powers, reach) from knots to the polynomial between the middle two."""
    scattered: np.ndarray
    """(rx, tx, paths) complex amplitudes. A path that fades uses the magnitude only."""
    line: np.ndarray
    """(rx, tx, paths) complex amplitudes of the Rician lines."""
    keys: np.ndarray
    """(rx, tx, paths) each names a random sequence."""
    mixing: np.ndarray
    """(rx tx, rx tx) how much of each antenna pair's sequence goes into each pair's fading."""


@dataclass(frozen=True)
class SampledGains:
    """Gains at a slow rate, interpolated to -80 dB up to 0.29 cycles per row.

    The interpolator looks 8 rows to each side. The first and last rows are held beyond the ends.
    """

    blocks: Callable[[], Iterator[np.ndarray]]
    """Starts from the beginning, and yields (any rows, rx, tx, paths), perhaps for ever."""
    shape: tuple[int, int, int]
    """(rx, tx, paths)"""
    rows_per_sample: float
    """Up to 4."""
    start: float = 0.0
    """The row at sample 0, below 1024."""


@dataclass(frozen=True)
class Stretch:
    """Part of a course. `times` is (points), ascending, and the others are (points, tracks).

    Points are joined by straight lines, or by cubics where slopes are given. A time that is
    repeated, other than the last, makes a jump. Each stretch starts where the one before ended.
    """

    times: np.ndarray
    amplitude: np.ndarray | None = None
    phase: np.ndarray | None = None
    """In cycles, unwrapped."""
    frequency: np.ndarray | None = None
    """The slope of the phase."""
    delay: np.ndarray | None = None
    delay_rate: np.ndarray | None = None
    """The slope of the delay, from -0.5 to 0.5."""


@dataclass(frozen=True)
class Course:
    """Amplitude, phase and delay against output time, for each path or each receive antenna.

    After the last stretch the amplitude stays, and phase and delay keep their slopes. So a time
    scale of 1 + a is Stretch(times=[0, 1], delay=[[0], [-a]]).
    """

    stretches: Callable[[], Iterator[Stretch]]
    """Starts from the beginning, at a time of 0 or before, and may go on for ever."""
    reach: int = 0
    """0 ignores the delays. If the rate changes, a track that falls this far behind the first is
    held there. If not, delays lie from 15, which interpolation needs, to this."""


@dataclass(frozen=True)
class TapPlan:
    gains: FadingPlan | SampledGains
    filters: np.ndarray | None = None
    """(paths, taps), real. None makes path p tap p, or leaves its delay to a course with reach."""
    latency: int = 0
    """Samples by which all delays were raised to be causal. Tags are delayed as much."""
    paths: Course | None = None
    antennas: Course | None = None
    """Its delays need changes_rate, and exclude delays in `paths`."""
    changes_rate: bool = False
    """Whether delays may run away, so that more or fewer samples come out than go in."""
    length: int | None = None
    """The output samples after which the channel ends with an error; None is endless."""


def check_same_rate(made_at: float | None, sample_rate: float | None, user: str) -> None:
    if made_at and sample_rate and not math.isclose(made_at, sample_rate, rel_tol=1e-6):
        raise ValueError(
            f"channel was made at a sample_rate of {made_at:.10g} Hz, but the {user}"
            f" has {sample_rate:.10g} Hz; give both the same"
        )


class TapSource(ABC):
    """What the emulator takes in place of a Channel."""

    sample_rate: float | None = None
    """In Hz, if it holds at one rate alone."""

    def check_rate(self, sample_rate: float | None, user: str) -> None:
        check_same_rate(self.sample_rate, sample_rate, user)

    @property
    @abstractmethod
    def latency(self) -> int:
        """That of its plans."""

    @property
    @abstractmethod
    def taps(self) -> int:
        """The length of its impulse response."""

    @abstractmethod
    def plan(self, seed: int, tx_antennas: int, rx_antennas: int) -> TapPlan:
        """Raises a ValueError for antennas that it cannot serve."""
