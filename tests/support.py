"""Helpers for tests that need no GNU Radio."""

import subprocess
import sys

import numpy as np


def gaussian(rng, *shape):
    """Circular, of unit variance."""
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)).astype("complex64")


def tone(frequency, n):
    return np.exp(2j * np.pi * frequency * n)


def band_noise(rng, count, lowest, highest):
    """Of unit variance, between two frequencies in cycles per sample."""
    inside = (np.fft.fftfreq(count) - lowest) % 1 <= highest - lowest
    noise = np.fft.ifft(gaussian(rng, count) * inside)
    return (noise / noise.std()).astype("complex64")


def relative_error(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    return np.linalg.norm(np.subtract(actual, expected)) / max(np.linalg.norm(expected), 1e-30)


def assert_close(actual, expected, tolerance=2e-3):
    """For each of a kernel's outputs."""
    for ours, theirs in zip(actual, expected, strict=True):
        assert relative_error(ours, theirs) < tolerance


def run_command(*arguments, **options):
    """gr-dispersive in a process of its own."""
    command = [sys.executable, "-m", "gnuradio.dispersive", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
