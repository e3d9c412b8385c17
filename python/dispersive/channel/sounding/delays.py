"""From H(t, f) at the tones to the delays that hold power, and to taps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...io.rows import Rows, pages
from .probe import Probe

_FINE = 8
"""Points of the profile in each tap."""
_PATH_LEVEL = 10**-2.5
"""Weaker paths do not count towards the longest delay; the taper's sidelobes are at -31 dB."""
_WEAKEST_TAP = 1e-5
_MARGIN_TAPS = 4
_AUDIO_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """Delays are in taps, of which `size` fill a period."""

    size: int
    origin: float
    """The first path's delay within the period."""
    first_tap: int
    prior: np.ndarray
    """(taps) roughly the power of each that is kept, from first_tap on."""
    noise: float
    """The variance of H at a tone."""
    snr: float
    longest: float
    spread: float
    """The rms delay spread."""


def _taper(count: int) -> np.ndarray:
    return np.hanning(count + 2)[1:-1]


def _variance(powers: np.ndarray) -> float:
    return float(np.cov(np.arange(len(powers)), aweights=powers, ddof=0))


def _extent(profile: np.ndarray) -> tuple[int, int, int, int]:
    """The first and last points above the level, and the first and last peaks among them."""
    above = np.flatnonzero(profile >= _PATH_LEVEL * profile.max())
    padded = np.pad(profile, 1)
    peaks = above[(profile[above] >= padded[above]) & (profile[above] >= padded[above + 2])]
    return int(above[0]), int(above[-1]), int(peaks[0]), int(peaks[-1])


def _mean_power(responses: Rows, probe: Probe, points: int) -> np.ndarray:
    """(points) the mean power at each delay, under a Hann taper.

    The tone at 0 Hz is not sent, and its gap would raise a floor at all delays. So it first gets
    the value that leaves the emptiest quarter of the delays emptiest.
    """
    count = len(probe.bins)
    taper, coarse = _taper(count) / _taper(count).sum(), 2 * count
    gap = np.fft.ifft(taper * (probe.amplitudes == 0), coarse, norm="forward")
    quiet = np.zeros(0, int)
    for _ in range(3 if gap.any() else 1):
        power = np.zeros(coarse)
        for page in pages(responses):
            delays = np.fft.ifft(page * taper, coarse, norm="forward")
            if len(quiet):
                delays -= np.outer(np.mean(delays[:, quiet] / gap[quiet], axis=1), gap)
            power += np.sum(abs(delays) ** 2, axis=0)
        around = sum(np.roll(power, shift) for shift in range(-count // 4, count // 4))
        quiet = (np.argmin(around) + np.arange(-count // 4, count // 4)) % coarse
    correlation = np.fft.rfft(power / len(responses))
    return np.fft.irfft(correlation, points) * points / coarse


def delay_profile(responses: Rows, probe: Probe) -> DelayProfile:
    count = len(probe.bins)
    size = int(np.ceil(count / _AUDIO_SHARE)) if probe.is_real else probe.period
    size = min(size, 2 * int(np.ceil(abs(probe.bins - probe.centre).max() / _AUDIO_SHARE)) + 2)
    power, taper = _mean_power(responses, probe, _FINE * size), _taper(count)
    floor = max(float(np.quantile(power, 0.2)), 1e-9 * power.max())
    # The mean of so many snapshots, of which every second is new, scatters by this much.
    scatter = 6 / np.sqrt(len(responses) / 2)
    # Filling in the tone at 0 Hz tilts the floor.
    scatter += 16 / count
    is_path = power > max(floor * (1.1 + scatter), _WEAKEST_TAP * power.max())
    if not is_path.any():
        raise ValueError("no path stands out of the noise; try a probe for a longer delay")
    places = np.flatnonzero(is_path)
    start = int(places[np.argmax(np.diff(places, prepend=places[-1] - len(power)))])
    paths = np.roll(np.where(is_path, power - floor, 0), -start)
    paths = paths[: np.flatnonzero(paths)[-1] + 1]

    own = np.fft.fftshift(abs(np.fft.fft(taper, len(power))) ** 2)
    own_low, own_high, *_ = _extent(own)
    low, high, first_peak, last_peak = _extent(paths)
    half_width = (own_high - own_low) // 2
    first, last = min(low + half_width, first_peak), max(high - half_width, last_peak)
    first_tap = -(first // _FINE) - _MARGIN_TAPS
    taps = min(len(paths) // _FINE + 2 * _MARGIN_TAPS + 1, size)
    noise_share = np.sum(taper**2) / taper.sum() ** 2
    total = paths.sum() / len(power) / noise_share
    places = first + _FINE * (first_tap + np.arange(taps))
    prior = np.interp(places, np.arange(len(paths)), paths, 0, 0)
    prior = np.convolve(prior, np.hanning(2 * _MARGIN_TAPS + 1))[_MARGIN_TAPS:-_MARGIN_TAPS]
    return DelayProfile(
        size=size,
        origin=(start + first) / _FINE,
        first_tap=first_tap,
        prior=total * (prior / prior.sum() + _WEAKEST_TAP),
        noise=floor / noise_share,
        snr=total * noise_share / floor,
        longest=(last - first) / _FINE,
        spread=float(np.sqrt(max(_variance(paths) - _variance(own), 0))) / _FINE,
    )


class TapFit:
    """The LMMSE taps h of H[k] = sum_l h[l] exp(-j 2 pi k (origin + first_tap + l) / size) + noise.

    Unlike an inverse transform of the band, they are short, and right up to the band's edges.
    """

    def __init__(self, profile: DelayProfile, probe: Probe) -> None:
        from scipy import linalg

        self._size, self._bins = profile.size, probe.bins - probe.centre
        turns = self._bins * (profile.origin + profile.first_tap) / profile.size
        self._turn = (probe.amplitudes != 0) * np.exp(2j * np.pi * turns)
        self._taps = len(profile.prior)
        gram = linalg.toeplitz(self._matched(abs(self._turn)[None])[0])
        gram[np.diag_indices(self._taps)] += profile.noise / profile.prior
        self._inverse = linalg.inv(gram, overwrite_a=True)
        self.noise = profile.noise * self._inverse.diagonal().real
        """(taps) at most the variance that noise leaves in each."""

    def _matched(self, responses: np.ndarray) -> np.ndarray:
        spectra = np.zeros((len(responses), self._size), complex)
        spectra[:, self._bins] = responses
        return np.fft.ifft(spectra, norm="forward")[:, : self._taps]

    def __call__(self, responses: Rows) -> Iterator[np.ndarray]:
        return (self._matched(page * self._turn) @ self._inverse.T for page in pages(responses))
