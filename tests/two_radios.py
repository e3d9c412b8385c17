"""A sounding as two radios would make it, and how far its replay is from the true channel.

As a script, prints the manual's table.
"""

import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from gnuradio.dispersive import Channel, Replay, arrays
from gnuradio.dispersive.channel.measured.numpy_files import write_npz
from gnuradio.dispersive.channel.sounding import probe as probes
from gnuradio.dispersive.channel.sounding.sounder import measure
from gnuradio.dispersive.io.iq import open_recording, writing
from scipy import fft, optimize, signal
from support import band_noise, gaussian

SILENCE = 5000


@dataclass
class Radios:
    """Everything is done by the emulator, SciPy and NumPy, with no code of the sounder."""

    channel: Channel
    rate: float
    max_delay_s: float
    periods: int = 400
    offset_hz: float = 0.0
    clock_ppm: float = 0.0
    snr_db: float = 30.0
    is_real: bool = False
    seed: int = 1

    def __post_init__(self):
        self.probe = probes.design(self.rate, self.max_delay_s, is_real=self.is_real)
        self.samples = self.periods * self.probe.period

    def recording(self):
        period = self.probe.one_period()
        sent = np.tile(signal.hilbert(period) if self.is_real else period, self.periods)
        faded = np.pad(arrays.fade(self.channel, sent, seed=self.seed), (SILENCE, 3000))
        # A transform resamples exactly, if both lengths are whole.
        size = Fraction(1e-6 * self.clock_ppm).limit_denominator(10**6).denominator
        size *= fft.next_fast_len(-(-len(faded) // size))
        longer = round(size * (1 + 1e-6 * self.clock_ppm))
        heard = signal.resample(np.pad(faded, (0, size - len(faded))), longer)[: len(faded)]
        heard = heard * np.exp(2j * np.pi * self.offset_hz / self.rate * np.arange(len(heard)))
        noise = gaussian(np.random.default_rng(self.seed), len(heard)) * sent.std()
        heard = 0.2j * (heard + noise * 10 ** (-self.snr_db / 20)) + 0.02
        return heard.real if self.is_real else heard

    def sound(self, folder, samples=None, rate=None, **options):
        path = folder / ("heard.wav" if self.is_real else "heard.cf32")
        with writing(path, rate or self.rate, is_real=self.is_real) as writer:
            writer.write(self.recording() if samples is None else samples)
        return measure(self.probe, open_recording(path, rate or self.rate), **options)

    def error_db(self, found, folder):
        """Noise that fills the probe's band goes through the replay and through the true channel.

        The recording cannot tell one gain, one delay and one frequency offset, so these are fitted.
        """
        write_npz(folder / "found.npz", found.measurement)
        replay, figures = Replay(folder / "found.npz", self.rate, centre_hz=0), found.figures
        scale = 1 + 1e-6 * self.clock_ppm
        first = round(figures["start_s"] * self.rate / scale) - SILENCE
        count = min(int(replay.samples), self.samples - first) // 1024 * 1024
        band = self.probe.bins[[0, -1]] / self.probe.period
        sent = band_noise(np.random.default_rng(0), first + count, *band)
        true = arrays.fade(self.channel, sent, seed=self.seed)[first:]
        replayed = arrays.fade(replay, sent[first - self.channel.latency :][:count])
        return mismatch_db(replayed, true, -replay.latency, replay.taps)


def mismatch_db(actual, expected, lag, margin):
    """After the best gain, delay near `lag`, and small frequency offset."""
    count, kept = len(actual), slice(2 * margin + 64, -margin - 64)
    spectrum, frequencies = np.fft.fft(actual), np.fft.fftfreq(count)
    expected, times = expected[kept], np.arange(count)[kept] / count

    def delayed(delay):
        return np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * delay))[kept]

    def loss(point):
        moved = delayed(point[0]) * np.exp(2j * np.pi * point[1] * times)
        match = abs(np.vdot(moved, expected)) ** 2
        return 1 - match / (np.vdot(moved, moved).real * np.vdot(expected, expected).real)

    def beat(delay):
        beats = abs(np.fft.fft(expected * delayed(delay).conj(), 2 * count))
        return beats.max(), delay, np.fft.fftfreq(2 * count)[beats.argmax()] * count

    start = np.array(max(beat(lag + step) for step in np.arange(-3, 4))[1:])
    simplex = start + np.array([[0, 0], [0.3, 0], [0, 0.2]])
    options = {"initial_simplex": simplex, "xatol": 3e-3, "fatol": 1e-5}
    return 10 * np.log10(optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun)


def _case(profile, rate, doppler_hz, max_delay_s, offset_hz, clock_ppm):
    channel = Channel.build(profile, sample_rate=rate, doppler_hz=doppler_hz)
    return Radios(channel, rate, max_delay_s, 1000, offset_hz, clock_ppm, is_real=rate == 8000)


CASES = {
    "eva-70": _case("eva", 7.68e6, 70, 6e-6, -31e3, 20),
    "eva-1500": _case("eva", 7.68e6, 1500, 6e-6, -31e3, 20),
    "etu-300": _case("etu", 1.92e6, 300, 1e-5, 5e3, -50),
    "etu-9000": _case("etu", 1.92e6, 9000, 1e-5, 5e3, -50),
    "ht-500": _case("cost207-ht", 2e6, 500, 2.5e-5, 9e4, -50),
    "tdl-d-2000": _case("tdl-d", 1e7, 2000, 2e-6, 1e5, 100),
    "drm5": _case("drm5", 8000, 2, 8e-3, 37, 200),
    "f1487-high-moderate": _case("f1487-high-moderate", 8000, 10, 8e-3, -80, -100),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for label, case in CASES.items():
            draws = [replace(case, seed=seed) for seed in (1, 2, 3)]
            errors = [each.error_db(each.sound(Path(name)), Path(name)) for each in draws]
            print(f"{label}: {max(errors):.1f} dB", flush=True)
