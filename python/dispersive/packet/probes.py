"""What each channel class looks like to a packet's head and to its pilots.

The receiver takes the class, timing and carrier offset under which both are most likely.
"""

import math

import numpy as np

from ..design.fit import BLOCK, FitDesign, Probe
from ..design.head import Head
from ..design.linalg import orthogonal_rows
from ..design.prbs import random_qpsk
from ..design.resolved import Setup
from ..design.table_cache import Tables, kept_tables
from ..link import Link
from ..link.chain import modulate, on_symbols
from .classes import Classes

_OVERSAMPLING = 8
_TRIAL_SYMBOLS = 32
"""With random data, to learn how much of that the pilots' responses pick up."""
_HANN_WIDTH = 1.5
"""The taps that the head's taper makes alike."""
_OFFSET_STEPS = 10
"""From the centre of a spectrum to its edge."""
_LEAST_OFFSET_SPACINGS = 0.06
"""How far noise may put the head's own measure of the offset."""
_LEAST_HEAD_NOISE = 0.01
"""Relative to the signal: Doppler and the tails of the paths leave that much in any head."""
_LEAST_GAIN = 0.01


class Pilots:
    """The symbols first, first + stride, ... of a body, as a means to sound the channel."""

    def __init__(self, link: Link, setup: Setup, centre: int) -> None:
        """setup is that of any class, with one antenna."""
        self._link, self._setup, self._centre = link, setup, centre
        rows = len(link.layout.pilots)
        has_pilots = np.count_nonzero(link.layout.pilots, axis=1) > 0
        # A transform across symbols takes a pilot into all of its block.
        has_pilots = has_pilots.reshape(-1, setup.block).any(axis=1).repeat(setup.block)
        self.first = int(has_pilots.argmax())
        self.stride = next(
            stride
            for stride in range(1, rows + 1)
            if rows % stride == 0 and has_pilots[self.first % stride :: stride].all()
        )
        self.first %= self.stride
        seen = self._seen(link.layout.pilots)
        self.filter = seen.conj() / (abs(seen) ** 2).sum(axis=1, keepdims=True)
        """(rows, N) matched to what the pilots of each such symbol leave in the observations."""
        self.strongest = float((abs(seen) ** 2).max())
        """The most energy that they put on one carrier."""

    def _seen(self, cells: np.ndarray) -> np.ndarray:
        """Through one still path at the centre."""
        precoder, setup = self._link.precoder, self._setup
        (sent,) = modulate(precoder.modulator(setup), cells.astype(np.complex64))
        delayed = np.pad(sent, (self._centre, len(setup.pulses.rx)))
        seen = on_symbols(precoder.demodulator(setup, windowed=False), len(cells), delayed)
        return np.asarray(seen[self.first :: self.stride])

    def trial(self) -> np.ndarray:
        """(responses, N) the frequency responses that they give for that path, amid random data."""
        layout, repeats = (
            self._link.layout,
            math.ceil(_TRIAL_SYMBOLS / len(self._link.layout.pilots)),
        )
        pilots, is_data = (np.tile(part, (repeats, 1)) for part in (layout.pilots, layout.is_data))
        cells = pilots + is_data * random_qpsk(pilots.size, 1).reshape(pilots.shape)
        return self._seen(cells) * np.tile(self.filter, (repeats, 1))


def _probe(classes: Classes, trial: np.ndarray, spacing: int, weight: float) -> Probe:
    """trial (responses, size) holds the frequency responses measured for one path at delay 0."""
    shapes = [part for shape in classes.shapes for part in (shape.offsets, shape.powers)]
    seen = kept_tables(lambda: _profiles(classes, trial), "profiles", trial, *shapes)
    lags = spacing * np.subtract.outer(np.arange(BLOCK), np.arange(BLOCK))
    fading = np.array([spectrum.correlation(lags).real for spectrum in classes.spectra])
    return Probe(spacing, weight, fading=fading, **seen)


def _profiles(classes: Classes, trial: np.ndarray) -> Tables:
    responses = np.fft.ifft(trial, _OVERSAMPLING * trial.shape[1])
    delays = np.arange(-3 * classes.reach, 3 * classes.reach + 1)
    of_one_path = np.array([(abs(responses) ** 2).mean(axis=0), responses.var(axis=0)])
    rows = []
    for shape in classes.shapes:
        apart = np.round(_OVERSAMPLING * np.subtract.outer(delays, shape.offsets)).astype(int)
        rows.append(of_one_path.take(apart, axis=1, mode="wrap") @ shape.powers)
    profiles, strays = np.stack(rows, axis=1) / abs(responses[:, 0].mean()) ** 2
    return {"profiles": profiles, "strays": strays}


def _offsets(doppler: float, carriers: int) -> list[float]:
    """The head's measure lies within the spectrum, so its centre is no further than its edge."""
    step = doppler / _OFFSET_STEPS
    count = math.ceil(max(doppler, _LEAST_OFFSET_SPACINGS / carriers) / step)
    return [step * index for index in range(-count, count + 1)]


def _path_modes(link: Link, head: Head, classes: Classes) -> np.ndarray:
    if not classes.minds_fractions:
        return np.zeros((0, len(head.bins)))
    frequencies = head.bins / head.carriers

    def design() -> Tables:
        # Half the sample rate is both ends of the band at once, so a delay gives it no one phase.
        responses = classes.path_responses(frequencies) * (abs(frequencies) < 0.5)
        modes = orthogonal_rows(responses.astype(np.complex64), 0, exactly=True)
        powers = (abs(modes) ** 2).sum(axis=1, keepdims=True)
        totals = powers + max(link.setup.noise, _LEAST_HEAD_NOISE)
        return {"modes": (modes / np.sqrt(totals))[(powers > _LEAST_GAIN * totals)[:, 0]]}

    inputs = frequencies, classes.arrivals, *link.setup.design_inputs
    return np.asarray(kept_tables(design, "path modes", *inputs)["modes"])


def fit_design(link: Link, head: Head, classes: Classes, pilots: Pilots) -> FitDesign:
    taper = np.pad(np.hanning(len(head.bins) + 2)[1:-1], (0, head.carriers - len(head.bins)))
    weight = 1 / classes.resolution
    return FitDesign(
        classes.reach,
        [_offsets(spectrum.doppler, link.carriers) for spectrum in classes.spectra],
        head=_probe(classes, taper[None], head.carriers * 5 // 4, weight / _HANN_WIDTH),
        pilots=_probe(classes, pilots.trial(), pilots.stride * link.period, weight),
        path_modes=_path_modes(link, head, classes),
    )
