"""The channels that a packet receiver prepares for, from the link's upper limits.

A class is a Doppler spectrum and a shape in delay. A real path falls between samples, the timing is
good to a sample or so, and the clock drifts. So each shape spreads its paths over a margin too.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..channel import Channel, Path
from ..channel.paths import paths_like
from ..design.band import spread
from ..design.head import delay_span, occupied_band
from ..design.pulses import Pulses
from ..design.resolved import Setup
from ..link import Link
from .shift import centred, common_shift

CLOCK_OFFSET = 50e-6
_DRIFT_AFTER_RESAMPLING = 1.0
"""In delay resolutions over a packet, however long."""
_DOPPLER_SHARES = (0.2, 0.6, 1.0)
"""Of the link's Doppler."""
_SPECTRUM_REACH = {"flat": 1.15, "gaussian": 1.2}
"""A class's Doppler setting over the highest that it serves, since the centre is an estimate."""
_SLOWEST_SPACINGS = 0.02
"""Even a still channel seems to move this much, through the errors of carrier and clock."""
_MARGIN_RESOLUTIONS = 1.0
_MARGIN_POWER = 0.1
_MOST_PATHS = 512
_SINC_REACH = 16
_NEARLY_EVEN = 0.8
"""A profile that fills this share of the widest shape gains nothing from a shape of its own."""
_AMPLE_PILOTS = 3
"""In a symbol, for each delay that can be told apart."""
_FULL_BAND = 0.46
"""In cycles per sample. Beyond it a path between samples has longer tails than any class holds."""
_AMPLE_GUARD = 4
"""Samples beyond the span of the delays, for those tails."""


@dataclass(frozen=True, eq=False)
class Shape:
    offsets: np.ndarray
    """(paths) delays in samples, from the centre of the classes."""
    powers: np.ndarray
    """(paths) that sum to 1."""
    step: float
    """The delays that each path stands for."""

    @property
    def width(self) -> float:
        """That of an even shape with the same entropy."""
        return self.step * math.exp(-self.powers @ np.log(self.powers))


def _gains(pulses: Pulses) -> tuple[np.ndarray, np.ndarray]:
    """Every delay, and the share of a path's power that then reaches its own cell."""
    gains = abs(np.correlate(pulses.rx, pulses.tx, "full")) ** 2
    return np.arange(len(gains)) - len(pulses.tx) + 1, gains / gains.max()


def _middle_of_best(places: np.ndarray, values: np.ndarray) -> float:
    return float(places[values > values.max() * (1 - 1e-9)].mean())


def _delayed(pulses: Pulses, lag: int) -> Pulses:
    return replace(pulses, rx=np.r_[np.zeros(lag), pulses.rx])


def _tuned(link: Link) -> Pulses:
    """For a signal without the channel's common shift, which they may have been designed for."""
    pulses, shift, channel = link.pulses, common_shift(link.channel), centred(link.channel)
    if not shift:
        return pulses
    rx = pulses.rx * np.exp(-2j * np.pi * shift * np.arange(len(pulses.rx)))

    def leakage(tried: Pulses) -> float:
        powers = spread(tried, channel)
        return powers.outside(link.band_radius) + powers.other_symbols

    return min(pulses, replace(pulses, rx=rx), key=leakage)


class Classes:
    """All pairs of `spectra` and `shapes`. The last of each is the widest, and holds the others."""

    def __init__(self, link: Link, only_own: bool = False) -> None:
        """only_own leaves out the shapes that fill the span of the delays evenly."""
        self._link = link
        lowest, highest = occupied_band(link.air)
        self.resolution = link.carriers / (highest - lowest + 1)
        """In samples: paths that are closer cannot be told apart."""
        self.fills_band = max(-lowest, highest) > _FULL_BAND * link.carriers
        self._drift = CLOCK_OFFSET * link.symbols * link.period
        if link.clock_ppm:
            self._drift = min(self._drift, _DRIFT_AFTER_RESAMPLING * self.resolution)
        self._margin = _MARGIN_RESOLUTIONS * self.resolution + self._drift
        span, arrivals = delay_span(link.channel), link.channel.delays + link.channel.latency
        # The middle of the delays that the pulses take without loss, or are designed for.
        is_guarded = link.waveform.takes_window
        middle = _middle_of_best(*_gains(link.pulses)) if is_guarded else arrivals.min() + span / 2
        self._middle = middle - round(middle)
        first = self._middle - span / 2
        self.arrivals = arrivals + round(first - arrivals.min())
        """The link's paths, moved by whole samples to the middle."""

        if is_guarded:
            self.arrivals += self._move_into_guard(self._own())
        own, widest = self._own(), self._even(span)
        self.shapes = [own]
        if not only_own:
            narrow = [self._even(span / 3)] if span > 4 * self.resolution else []
            is_uneven = own.width < _NEARLY_EVEN * widest.width
            self.shapes = [*narrow, *(self.shapes if is_uneven else []), widest]
        pilots = (abs(link.layout.pilots) ** 2).sum() / len(link.layout.pilots)
        self._has_few_pilots = pilots < _AMPLE_PILOTS * (own.width / self.resolution + 1)
        self.reach = math.ceil(max(abs(shape.offsets).max() for shape in self.shapes))
        """No path of any class is further from the centre."""
        self.centre = max(self.reach + _SINC_REACH, round(middle))
        """The delay, in samples, around which the paths of every class lie."""
        self._pulses = _delayed(_tuned(link), self.centre - round(middle))

        is_gaussian = any(path.spectrum == "gaussian" for path in link.channel.paths)
        kind, slowest = "gaussian" if is_gaussian else "flat", _SLOWEST_SPACINGS / link.carriers
        fastest = centred(link.channel).max_doppler
        dopplers = {max(share * fastest, slowest) for share in _DOPPLER_SHARES}
        self.spectra = [
            Path(doppler=doppler * _SPECTRUM_REACH[kind], spectrum=kind)
            for doppler in sorted(dopplers)
        ]

    @cached_property
    def setups(self) -> list[Setup]:
        """One for each class, with the shapes counting fastest."""
        return [self._setup(spectrum, shape) for spectrum in self.spectra for shape in self.shapes]

    @cached_property
    def sharp_setups(self) -> list[Setup]:
        """For each spectrum, the link's very paths; none if it can afford a margin around them."""
        powers = self._link.channel.powers
        sharp = Shape(self.arrivals[powers > 0], powers[powers > 0], self.resolution)
        return [self._setup(spectrum, sharp) for spectrum in self.spectra if self.minds_fractions]

    @property
    def minds_fractions(self) -> bool:
        """Whether a start between samples costs it more than its classes can make up."""
        spare = self._link.period - self._link.carriers - delay_span(self._link.channel)
        return self._has_few_pilots or self.fills_band or spare < _AMPLE_GUARD

    def path_responses(self, frequencies: np.ndarray) -> np.ndarray:
        """(paths, frequencies) of the link's very paths, about the centre, at their rms gains."""
        channel = self._link.channel
        moved = self.arrivals[0] - channel.delays[0] - channel.latency
        used = np.flatnonzero(channel.tap_powers)
        turns = np.exp(-2j * np.pi * np.outer(used + moved, frequencies))
        return np.sqrt(channel.powers)[:, None] * channel.filters[:, used] @ turns

    def _grid(self, reach: float, step: float) -> np.ndarray:
        count = min(math.ceil(2 * reach / step) + 1, _MOST_PATHS)
        return np.linspace(-reach, reach, count)

    def _even(self, span: float) -> Shape:
        offsets = self._grid(span / 2 + self._margin, self.resolution / 2)
        powers = _MARGIN_POWER ** (np.maximum(abs(offsets) - span / 2, 0) / self._margin)
        return Shape(self._middle + offsets, powers / powers.sum(), offsets[1] - offsets[0])

    def _own(self) -> Shape:
        """The link's own profile, with each path blurred by the errors of the timing."""
        blur = (self.resolution + self._drift) / 2
        first, last = self.arrivals.min(), self.arrivals.max()
        offsets = (first + last) / 2 + self._grid((last - first) / 2 + blur, self.resolution / 3)
        step = offsets[1] - offsets[0]
        near = np.maximum(1 - (abs(offsets - self.arrivals[:, None]) / (blur + step / 2)) ** 2, 0)
        powers = self._link.channel.powers @ (near / near.sum(axis=1, keepdims=True))
        return Shape(offsets[powers > 0], powers[powers > 0], step)

    def _move_into_guard(self, shape: Shape) -> int:
        """How far to move it so that it loses least: strong paths have strong tails."""
        delays, gains = _gains(self._link.pulses)
        first = math.floor(shape.offsets.min()) - _SINC_REACH
        paths = paths_like(Path(), shape.offsets - first, shape.powers)
        kept = np.correlate(gains, Channel(paths).tap_powers, "valid")
        best = _middle_of_best(delays[: len(kept)], kept) - first
        return round(best) - round(_middle_of_best(delays, gains))

    def _setup(self, spectrum: Path, shape: Shape) -> Setup:
        paths = paths_like(spectrum, self.centre + shape.offsets, shape.powers)
        return replace(self._link.setup, channel=Channel(paths), modem=self._pulses)
