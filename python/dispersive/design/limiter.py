"""The peak limiter's filter and pulse, and the distortion that it adds."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import _kernels
from .head import occupied_band
from .resolved import Air

_OVERSAMPLING = 5
"""Samples to a resolution cell, which is one over the bandwidth."""
_MARGIN_DB = 0.06
"""For the error of a parabola through such samples, and for the filter's images."""
_WIDEST_SKIRT, _NARROWEST_SKIRT = 1 / 16, 1 / 64
"""The filter's transition on each side, as a share of the band."""
_PULSE_SKIRT = 1 / 14
"""It lies inside the band. A wider one makes the pulse shorter, but its energy higher."""
_FITTING_STEPS = 3
_NO_LIMIT = 1e9
_KAISER_BETA, _KAISER_SPAN = 5.65, 3.63
"""For a stopband at -60 dB: the window's shape, and its length times the transition's width."""


def _lowpass(cutoff: float, reach: int) -> np.ndarray:
    times = np.arange(-reach, reach + 1)
    return 2 * cutoff * np.sinc(2 * cutoff * times) * np.kaiser(len(times), _KAISER_BETA)


@dataclass(frozen=True, eq=False)
class Limiter:
    """lib/kernels/burst/peak_limiter.h describes the fields."""

    centre: float
    up: int
    filter: np.ndarray
    pulse: np.ndarray
    ratio: float
    distortion: float = 0.0
    """The error's power in a typical burst, relative to the signal's."""

    @staticmethod
    def of(air: Air, peak_db: float, typical: np.ndarray) -> "Limiter":
        """`typical` is a long burst of this link, with a random payload."""
        lowest, highest = occupied_band(air)
        low, high = (lowest - 0.5) / air.carriers, (highest + 0.5) / air.carriers
        width = high - low
        # Audio must end above DC, or its real part would have another envelope.
        room = min(low if lowest > 0 else low + 0.5, 0.5 - high)
        if room < _NARROWEST_SKIRT * width:
            raise ValueError(
                f"peak_db needs {math.ceil(_NARROWEST_SKIRT * width * air.carriers + 0.5)} empty"
                f" carriers on each side of the band{', above DC' if lowest > 0 else ''}, or the"
                " peaks between samples depend on the radio's filter; raise guard_carriers"
            )
        up, skirt = math.ceil(_OVERSAMPLING * width), min(room, _WIDEST_SKIRT * width)
        reach, inner = math.ceil(_KAISER_SPAN / skirt / 2), _PULSE_SKIRT * width
        pulse = _lowpass((width - inner) / 2 / up, math.ceil(up * _KAISER_SPAN / inner / 2))
        taps = _lowpass((width + skirt) / 2 / up, reach * up)
        ratio = 10 ** ((peak_db - _MARGIN_DB) / 10)
        design = Limiter((low + high) / 2, up, up * taps, pulse / pulse.max(), ratio)
        in_band = up * np.pad(pulse, (len(taps) - len(pulse)) // 2)
        return design._fitted(typical, in_band, width)

    def _fitted(self, typical: np.ndarray, in_band: np.ndarray, width: float) -> "Limiter":
        """With a filter that gives beforehand what the pulses will take, and where they take it.

        Restoring the rms afterwards would lift the spectrum outside the band too.
        """
        unlimited = replace(self, ratio=_NO_LIMIT).kernel()(typical, 1.0)
        offsets = (np.fft.fftfreq(len(unlimited), 1.0) - self.centre + 0.5) % 1 - 0.5

        def outside(burst: np.ndarray) -> float:
            return float(np.linalg.norm(np.fft.fft(burst)[abs(offsets) > width / 2]))

        design, boost, limited = self, 1.0, self.kernel()(typical, 1.0)
        allowed = outside(unlimited)
        for _ in range(_FITTING_STEPS):
            boost *= outside(limited) / allowed
            design = replace(self, filter=self.filter + (boost - 1) * in_band)
            limited = design.kernel()(typical, 1.0)
        gain = np.mean(limited * unlimited.conj())
        return replace(design, distortion=float(np.mean(abs(limited / gain - unlimited) ** 2)))

    def kernel(self) -> _kernels.PeakLimiter:
        """(samples, rms) -> the limited burst, longer by the filter's reach at each end."""
        return _kernels.PeakLimiter(self.centre, self.up, self.filter, self.pulse, self.ratio)
