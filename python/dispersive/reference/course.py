"""Measuring and undoing a clock error and a carrier's drift, in samples and cycles per sample."""

import math

import numpy as np


def straightened(
    x: np.ndarray,
    width: float,
    dc: complex,
    pivot: int,
    frequency: float,
    clock: float,
    drift: float,
    first: int,
    count: int,
) -> np.ndarray:
    """y[first : first + count], where x holds s((1 + clock) t) exp(j pi drift t^2), t = n - pivot.

    The band's middle, at `frequency`, stays there.
    """
    given, t = np.arange(len(x)) - pivot, np.arange(first, first + count) - pivot
    slope = 1 - 2 * np.clip(width / 2 + 0.01, 0.4, 0.48)
    reach, beta = math.ceil((72 - 7.95) / (28.72 * slope)), 0.1102 * (72 - 8.7)
    lags = t[:, None] / (1 + clock) - given
    window = np.i0(beta * np.sqrt(np.maximum(1 - (lags / reach) ** 2, 0))) / np.i0(beta)
    taps = np.sinc(lags) * window * (abs(lags) <= reach)
    centred = taps @ ((x - dc) * np.exp(-2j * np.pi * frequency * given))
    return dc + centred * np.exp(2j * np.pi * (frequency * t - drift * t**2 / 2))


def slide(responses: np.ndarray, width: int, reach: float) -> float:
    """The slope in delay, per response, along which the delay profiles add up to the sharpest.

    responses (antennas, count, size) are over frequency, and the first `width` bins count.
    """
    _, count, size = responses.shape
    energies = (abs(responses[..., :width]) ** 2).sum(axis=2, keepdims=True)
    levelled = responses[..., :width] / np.sqrt(energies + energies.mean(axis=1, keepdims=True))

    def sharpness(slope: float) -> float:
        back = np.exp(2j * np.pi * slope * np.outer(np.arange(count), np.arange(width)) / size)
        profile = (abs(np.fft.ifft(levelled * back, 2 * size)) ** 2).sum(axis=(0, 1))
        return -float(np.log(profile / profile.mean() + 0.03).sum())

    return float(max(np.linspace(-reach, reach, 1001), key=sharpness))


def ramp(responses: np.ndarray, lead: float, at_head: float) -> tuple[float, float]:
    """(offset, slope) of the frequency of taps (antennas, count, taps), in cycles per response.

    The first is at t = lead, and a head from -lead to lead has measured `at_head`.
    """
    powers = (abs(responses) ** 2).sum(axis=1, keepdims=True)
    weights = powers / (powers + powers.mean(axis=2, keepdims=True))
    weights /= powers.sum(axis=2, keepdims=True)
    turns = (weights * responses[:, 1:] * responses[:, :-1].conj()).sum(axis=(0, 2))
    slopes = np.linspace(-0.75, 0.75, 3001) / (lead + len(turns) / 2)
    sums = np.exp(-2j * np.pi * np.outer(slopes, lead + 0.5 + np.arange(len(turns)))) @ turns
    sums += 2 * lead * abs(turns).mean() * np.exp(2j * np.pi * at_head)
    best = abs(sums).argmax()
    return float(np.angle(sums[best]) / (2 * np.pi)), float(slopes[best])


def smoothed(frequencies: np.ndarray, trust: np.ndarray) -> np.ndarray:
    places = np.arange(len(frequencies))
    weights = np.maximum(3 - abs(places - places[:, None]), 0) * trust
    return weights @ frequencies / weights.sum(axis=1)


def without_carrier(x: np.ndarray, frequencies: np.ndarray, first: int, spacing: int) -> np.ndarray:
    """The carrier has these frequencies at first, first + spacing, and so on."""
    frequency = np.interp(
        np.arange(len(x)), first + spacing * np.arange(len(frequencies)), frequencies
    )
    return x * np.exp(-2j * np.pi * (np.cumsum(frequency) - frequency))


def unbent(
    x: np.ndarray, frequencies: np.ndarray, trust: np.ndarray, first: int, spacing: int, dc: complex
) -> np.ndarray:
    """x without a carrier whose frequency was measured at first, first + spacing, and so on."""
    return dc + without_carrier(x - dc, smoothed(frequencies, trust), first, spacing)
