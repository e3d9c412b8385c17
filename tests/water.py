"""Sound between two moving ends, on real audio. It uses nothing of the module."""

from fractions import Fraction

import numpy as np
from scipy import signal

RATE, SOUND_SPEED, BAND_HZ = 48000, 1500, 4000


def through_water(audio, speed, snr_db, rng, paths=8):
    """Equal Rayleigh paths over 10 ms, each with a Jakes spectrum to 1 Hz; `speed` is of approach.

    snr_db is the audio's mean power over the noise in 4 kHz, before fading.
    """
    longest = RATE // 100
    analytic = signal.hilbert(np.pad(audio, (0, -len(audio) % RATE + RATE)))
    time, coarse = np.arange(len(analytic)) / RATE, np.arange(0, len(analytic) / RATE + 1, 0.01)
    heard = np.zeros(len(analytic))
    for delay in [0, longest, *rng.integers(longest, size=paths - 2)]:
        shifts, phases = np.cos(rng.uniform(0, np.pi, 16)), rng.uniform(size=16)
        gain = np.exp(2j * np.pi * (np.outer(coarse, shifts) + phases)).sum(axis=1)
        heard += (np.interp(time, coarse, gain) * np.roll(analytic, delay)).real
    scale = (1 + Fraction(speed) / SOUND_SPEED).limit_denominator(5000)
    heard = signal.resample_poly(heard, scale.denominator, scale.numerator) / np.sqrt(16 * paths)
    noise = np.mean(audio**2) * 10 ** (-snr_db / 10) * RATE / 2 / BAND_HZ
    return heard + rng.normal(0, np.sqrt(noise), len(heard))
