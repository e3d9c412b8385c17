"""The channels that a packet receiver prepares for, from the link's upper limits.

A class is a Doppler spectrum and a shape in delay. A real path falls between samples, the timing is
good to a sample or so, and the clock drifts. So each shape spreads its paths over a margin too.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..channel import Channel, Path
from ..design.head import delay_span, occupied_band
from ..design.pulses import Pulses
from ..design.resolved import Setup
from ..link import Link

CLOCK_OFFSET = 50e-6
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
_NEARLY_EVEN = 0.75
"""A profile that fills this share of its span gains nothing from a shape of its own."""


@dataclass(frozen=True, eq=False)
class Shape:
    offsets: np.ndarray
    """(paths) delays in samples, from the centre of the classes."""
    powers: np.ndarray
    """(paths) that sum to 1."""


def _gains(pulses: Pulses) -> tuple[np.ndarray, np.ndarray]:
    """Every delay, and the share of a path's power that then reaches its own cell."""
    gains = abs(np.correlate(pulses.rx, pulses.tx, "full")) ** 2
    return np.arange(len(gains)) - len(pulses.tx) + 1, gains / gains.max()


def _middle_of_best(places: np.ndarray, values: np.ndarray) -> float:
    return float(places[values > values.max() * (1 - 1e-9)].mean())


def _delayed(pulses: Pulses, lag: int) -> Pulses:
    rx = np.r_[np.zeros(lag), pulses.rx]
    return Pulses(pulses.carriers, pulses.period, pulses.origin, pulses.tx, rx)


class Classes:
    """All pairs of `spectra` and `shapes`. The last of each is the widest, and holds the others."""

    def __init__(self, link: Link) -> None:
        self._link = link
        lowest, highest = occupied_band(link.air)
        self.resolution = link.carriers / (highest - lowest + 1)
        """In samples: paths that are closer cannot be told apart."""
        self._drift = CLOCK_OFFSET * link.symbols * link.period
        self._margin = _MARGIN_RESOLUTIONS * self.resolution + self._drift
        span, arrivals = delay_span(link.channel), link.channel.delays + link.channel.latency
        self._arrivals = arrivals - arrivals.min() - span / 2
        # The middle of the delays that the pulses take without loss, or are designed for.
        is_guarded = link.waveform.takes_window
        middle = _middle_of_best(*_gains(link.pulses)) if is_guarded else arrivals.min() + span / 2
        self._middle = middle - round(middle)

        self.shapes = [self._even(span / 3)] if span > 4 * self.resolution else []
        self.shapes += self._own(is_guarded) + [self._even(span)]
        self.reach = math.ceil(max(abs(shape.offsets).max() for shape in self.shapes))
        """No path of any class is further from the centre."""
        self.centre = max(self.reach + _SINC_REACH, round(middle))
        """The delay, in samples, around which the paths of every class lie."""
        self._pulses = _delayed(link.pulses, self.centre - round(middle))

        is_gaussian = any(path.spectrum == "gaussian" for path in link.channel.paths)
        kind, slowest = "gaussian" if is_gaussian else "flat", _SLOWEST_SPACINGS / link.carriers
        dopplers = {max(share * link.channel.max_doppler, slowest) for share in _DOPPLER_SHARES}
        self.spectra = [
            Path(doppler=doppler * _SPECTRUM_REACH[kind], spectrum=kind)
            for doppler in sorted(dopplers)
        ]

    def setups(self) -> list[Setup]:
        """One for each class, with the shapes counting fastest."""
        return [self._setup(spectrum, shape) for spectrum in self.spectra for shape in self.shapes]

    def _grid(self, reach: float) -> np.ndarray:
        count = min(math.ceil(4 * reach / self.resolution) + 1, _MOST_PATHS)
        return np.linspace(-reach, reach, count)

    def _even(self, span: float) -> Shape:
        offsets = self._grid(span / 2 + self._margin)
        powers = _MARGIN_POWER ** (np.maximum(abs(offsets) - span / 2, 0) / self._margin)
        return Shape(self._middle + offsets, powers / powers.sum())

    def _own(self, is_guarded: bool) -> list[Shape]:
        """The link's own profile, unless it is nearly even."""
        blur = (self.resolution + self._drift) / 2
        offsets = self._grid(self._arrivals.max() + blur)
        blur = max(blur, offsets[1] - offsets[0])
        is_near = abs(offsets - self._arrivals[:, None]) <= blur * (1 + 1e-9)
        powers = self._link.channel.powers @ (is_near / is_near.sum(axis=1, keepdims=True))
        kept = powers > 0
        if np.exp(-powers[kept] @ np.log(powers[kept])) > _NEARLY_EVEN * len(powers):
            return []
        shape = Shape(self._middle + offsets[kept], powers[kept])
        return [self._within_guard(shape) if is_guarded else shape]

    def _within_guard(self, shape: Shape) -> Shape:
        """Moved by whole samples to where it loses least: strong paths have strong tails."""
        delays, gains = _gains(self._link.pulses)
        first = math.floor(shape.offsets.min()) - _SINC_REACH
        paths = map(Path, shape.offsets - first, shape.powers)
        kept = np.correlate(gains, Channel(tuple(paths)).tap_powers, "valid")
        best = _middle_of_best(delays[: len(kept)], kept) - first
        move = round(best) - round(_middle_of_best(delays, gains))
        return Shape(shape.offsets + move, shape.powers)

    def _setup(self, spectrum: Path, shape: Shape) -> Setup:
        paths = tuple(
            Path(self.centre + offset, power, spectrum.doppler, spectrum.spectrum)
            for offset, power in zip(shape.offsets, shape.powers, strict=True)
        )
        return replace(self._link.setup, channel=Channel(paths), modem=self._pulses)
