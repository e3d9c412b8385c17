"""From a probe's recording to the channel: find, synchronise, fit taps, and measure the spreads."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from ...io.iq import Recording
from ...io.rows import Rows, pages, spooled
from ...settings import number, or_auto
from ..measured.measurement import Measurement
from ..paths import MAX_PATHS
from . import tones
from .acquisition import Capture, acquire
from .delays import TapFit, delay_profile
from .doppler import Scattering, slowed
from .offsets import synchronised
from .probe import DELAY_SHARE, Probe

_LOW_SNR_DB, _USELESS_SNR_DB = 10, 3


@dataclass(frozen=True, eq=False)
class Sounding:
    measurement: Measurement
    scattering: Scattering
    figures: dict[str, float]
    """start_s (of the first snapshot in the recording), duration_s, snr_db, offset_hz, clock_ppm,
    max_delay_s, delay_spread_s, doppler_hz and doppler_spread_hz. Both spreads are rms."""

    def channel_table(self, sample_rate: float) -> str:
        """The [channel] table of a link file, for a link of about this rate."""
        longest, spread = self.figures["max_delay_s"], self.figures["delay_spread_s"]
        longest = min(longest, (MAX_PATHS - 8) / sample_rate)
        # An exponential profile that is cut off here could not have so large a spread.
        is_uniform = not 0 < spread < longest / 4
        lines = [
            "[channel]",
            f'profile = "{"uniform" if is_uniform else "exponential"}"',
            f"max_delay_s = {longest:.3g}",
            f"{'# ' if is_uniform else ''}delay_spread_s = {spread:.3g}",
            f"doppler_hz = {self.figures['doppler_hz']:.3g}"
            f"  # rms spread {self.figures['doppler_spread_hz']:.3g} Hz",
        ]
        return "\n".join(lines)


def _warn_of_limits(figures: dict[str, float], probe: Probe) -> None:
    if figures["doppler_hz"] > tones.FLAT_SPACINGS * probe.spacing_hz:
        trouble = "the Doppler is more than this probe can follow; make one for a shorter delay"
    elif figures["snr_db"] < _LOW_SNR_DB:
        trouble = (
            f"the SNR is only {figures['snr_db']:.1f} dB: the probe is weak or distorted, or the"
            " channel's delay or Doppler is beyond it"
        )
    elif figures["max_delay_s"] * probe.spacing_hz > 1.1 * DELAY_SHARE:
        trouble = "the delays or the Doppler are beyond this probe, or the recording lost samples"
    else:
        return
    warnings.warn(trouble, stacklevel=3)


def measure(
    probe: Probe,
    recording: Recording,
    *,
    offset_hz: float | None = None,
    clock_ppm: float | None = None,
    invert: bool = False,
) -> Sounding:
    """The channel with its first path at delay 0 and its gain as recorded.

    offset_hz is how far the recording lies above the probe, and clock_ppm how much faster the
    recorder's clock runs. No recording tells these from the channel's mean Doppler and drift, so
    unless they are given, those are taken out too.
    """
    offset_hz = or_auto(number())("offset_hz", offset_hz)
    clock_ppm = or_auto(number(-5000, 5000))("clock_ppm", clock_ppm)
    capture = Capture(recording, probe, invert)
    found = acquire(capture)
    lock = synchronised(capture, found, offset_hz, clock_ppm)
    if offset_hz is not None and abs(lock.frequency - found.frequency) * lock.period > 0.75:
        seen = (found.frequency - probe.centre / lock.period) * capture.rate
        raise ValueError(f"the probe lies about {seen:.4g} Hz off, not {offset_hz:g} Hz")
    responses = spooled(tones.responses(capture, lock, tones.snapshot_count(capture, lock)))
    profile = delay_profile(responses, probe)
    snr_db, fills_period = 10 * math.log10(profile.snr), profile.longest > 0.6 * profile.size
    if snr_db < (_LOW_SNR_DB if fills_period else _USELESS_SNR_DB):
        raise ValueError(
            f"{recording.path} shows no clear paths: it is too weak, another probe or mirrored"
            " (--invert), or the channel's delay or Doppler is beyond this probe"
        )
    fit = TapFit(profile, probe)
    taps, factor, scattering = slowed(spooled(fit(responses)), fit.noise)

    tap_rate = profile.size * probe.spacing_hz
    snapshot_rate = tones.SNAPSHOTS_PER_PERIOD * probe.spacing_hz / factor
    figures = {
        "start_s": (lock.first + tones.FILTER_PERIODS / 2 * capture.period) / capture.rate,
        "duration_s": (len(taps) - 1) / snapshot_rate,
        "snr_db": snr_db,
        "offset_hz": (lock.frequency - probe.centre / lock.period) * capture.rate,
        "clock_ppm": 1e6 * (lock.period / capture.exact_period - 1),
        "max_delay_s": profile.longest / tap_rate,
        "delay_spread_s": profile.spread / tap_rate,
        "doppler_hz": scattering.highest * snapshot_rate,
        "doppler_spread_hz": scattering.spread * snapshot_rate,
    }
    _warn_of_limits(figures, probe)
    measurement = Measurement(
        taps.reshaped(1, 1, taps.shape[1]),
        snapshot_rate,
        tap_rate,
        profile.first_tap,
        carrier_hz=probe.centre * probe.spacing_hz if probe.is_real else None,
        band_share=_band_share(taps, profile.size, probe),
    )
    return Sounding(measurement, scattering, figures)


def _band_share(taps: Rows, size: int, probe: Probe) -> float:
    """The taps' energy over their mean gain at the tones, with which a replay normalises them."""
    power = sum(np.sum(abs(np.fft.fft(page, size)) ** 2, axis=0) for page in pages(taps))
    return float(np.mean(power) / np.mean(np.take(power, probe.bins - probe.centre)))
