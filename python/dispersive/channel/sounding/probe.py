"""The probe: equal tones with scattered phases and a low peak, whose period repeats."""

import math
from dataclasses import dataclass

import numpy as np

from ...io.iq import Recording
from ...settings import number

MOST_TONES = 4096
FEWEST_PERIODS = 40
DELAY_SHARE = 0.4
"""Of a period. The rest shows the noise, and which path comes first."""
_FEWEST_TONES = 48
_LONGEST_PERIOD = 1 << 17
_IQ_SHARE = 0.8
_VOICE_BAND_HZ = (300.0, 2700.0)
_PEAK = 0.3
"""Leaves room for fading peaks in a file of integers."""
_CLIPPING_ROUNDS, _CLIPPING_LEVEL, _OVERSAMPLING = 60, 1.25, 4


@dataclass(frozen=True, eq=False)
class Probe:
    """x[n] = sum_k amplitudes[k] exp(j 2 pi (lowest + k) n / period), or its real part."""

    sample_rate: float
    period: int
    lowest: int
    amplitudes: np.ndarray
    is_real: bool

    @property
    def bins(self) -> np.ndarray:
        return self.lowest + np.arange(len(self.amplitudes))

    @property
    def centre(self) -> int:
        """The bin that is the measured channel's 0 Hz."""
        return self.lowest + len(self.amplitudes) // 2 if self.is_real else 0

    @property
    def spacing_hz(self) -> float:
        return self.sample_rate / self.period

    def one_period(self) -> np.ndarray:
        spectrum = np.zeros(self.period, complex)
        spectrum[self.bins] = self.amplitudes
        samples = np.fft.ifft(spectrum, norm="forward")
        return samples.real if self.is_real else samples


def _low_peak(is_sent: np.ndarray) -> np.ndarray:
    """Unit tones. A chirp's peak is lower still, but to it a carrier offset looks like a delay."""
    tones = is_sent * np.exp(2j * np.pi * np.random.default_rng(0).random(len(is_sent)))
    size = _OVERSAMPLING << len(tones).bit_length()
    for _ in range(_CLIPPING_ROUNDS):
        wave = np.fft.ifft(tones, size)
        wave /= np.maximum(abs(wave), _CLIPPING_LEVEL * np.sqrt(np.mean(abs(wave) ** 2)))
        tones = is_sent * np.exp(1j * np.angle(np.fft.fft(wave)[: len(tones)]))
    return tones


def design(
    sample_rate: float,
    max_delay_s: float,
    band_hz: tuple[float, float] | None = None,
    is_real: bool = False,
) -> Probe:
    """At least this band (Hz), with the shortest period that holds this delay."""
    rate = number(0, above=True)("sample_rate", sample_rate)
    longest = number(0, DELAY_SHARE * _LONGEST_PERIOD / rate, above=True)(
        "max_delay_s", max_delay_s
    )
    edge = _IQ_SHARE * rate / 2
    low, high = band_hz or (_VOICE_BAND_HZ if is_real else (-edge, edge))
    least, most = (0.002 * rate if is_real else -0.475 * rate), 0.475 * rate
    if not (least <= low and low + rate * _FEWEST_TONES / _LONGEST_PERIOD < high <= most):
        raise ValueError(
            f"the band must rise from {least:g} Hz or more to {most:g} Hz or less, not from"
            f" {low:g} to {high:g} Hz"
        )
    period = 16 * math.ceil(
        max(longest / DELAY_SHARE, _FEWEST_TONES / (high - low)) * rate / 16 - 1e-9
    )
    bins: np.ndarray = np.arange(
        math.floor(low / rate * period), math.ceil(high / rate * period) + 1
    )
    bins = bins[(bins > 0) | (not is_real)]
    if len(bins) > MOST_TONES:
        raise ValueError(
            f"this band and delay take {len(bins)} tones, and at most {MOST_TONES} are allowed"
        )
    # A radio's own carrier leaks in at 0 Hz.
    tones = _low_peak(bins != 0)
    peak = abs(np.fft.ifft(tones, 8 * period, norm="forward")).max()
    return Probe(rate, period, int(bins[0]), tones * _PEAK / peak, is_real)


def read_probe(recording: Recording, sample_rate: float) -> Probe:
    """The probe that a file holds, so that no setting has to be given twice."""
    samples = next(recording.chunks(2 * _LONGEST_PERIOD))
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    # The first sample is rarely met again, so few periods are compared in full.
    for period in np.flatnonzero(samples[: len(samples) // 2 + 1] == samples[:1])[1:64]:
        if not np.array_equal(samples[period:], samples[:-period]):
            continue
        spectrum = np.fft.fftshift(np.fft.fft(samples[:period].astype(complex), norm="forward"))
        bins = np.arange(period) - period // 2
        if recording.is_real:
            spectrum = 2 * spectrum * (bins > 0)
        is_sent = abs(spectrum) > abs(spectrum).max() / 2
        sent = np.flatnonzero(is_sent)
        if len(sent) >= _FEWEST_TONES - 1 and sent[-1] - sent[0] <= min(len(sent), MOST_TONES):
            tones = (spectrum * is_sent)[sent[0] : sent[-1] + 1]
            return Probe(sample_rate, int(period), int(bins[sent[0]]), tones, recording.is_real)
    raise ValueError(f"{recording.path} is not a probe as `sound probe` writes it")
