"""The front end on a whole stream (antennas, n). Frequencies are in cycles per sample."""

import math

import numpy as np

from ..design.front_end import Plan


def without_dc(x: np.ndarray, block: int, harmful: float) -> np.ndarray:
    """x (n). Each block loses the mean of up to 64 before it, and the first its own."""
    y, recent = x.copy(), list[np.ndarray]()
    for start in range(0, len(x), block):
        latest = x[start : start + block]
        if recent and abs(latest.mean() - np.concatenate(recent).mean()) ** 2 > latest.var() / 2:
            recent = []
        recent = [*recent[-63:], latest]
        pooled, variance = np.concatenate(recent), np.mean([each.var() for each in recent])
        if abs(pooled.mean()) ** 2 > max(harmful, 8 / len(pooled)) * variance:
            y[start + block if start else 0 : start + 2 * block] -= pooled.mean()
    return y


def shifted(x: np.ndarray, frequency: float) -> np.ndarray:
    return x * np.exp(2j * np.pi * frequency * np.arange(x.shape[-1]))


def resampled(x: np.ndarray, step: float, flat: float, stop: float) -> np.ndarray:
    """y[k] = sum_n x[n] h(k step - n), with h a sinc under Kaiser's window for 72 dB."""
    reach, beta = math.ceil((72 - 7.95) / (28.72 * (stop - flat))), 0.1102 * (72 - 8.7)
    times = step * np.arange(math.ceil(x.shape[-1] / step))[:, None]
    near = times.astype(int) + np.arange(1 - reach, reach + 1)
    t = times - near
    window = np.i0(beta * np.sqrt(1 - (t / reach) ** 2)) / np.i0(beta)
    taps = (flat + stop) * np.sinc((flat + stop) * t) * window
    return (np.pad(x, [(0, 0), (reach, reach)])[:, near + reach] * taps).sum(axis=-1)


def _is_crowded(power: np.ndarray, band: int) -> bool:
    """power (bins), of which the band's come first."""
    return bool(power[band:].sum() > (0.5 + 5 * (len(power) - band) / band) * power[:band].sum())


def _neighbours(frame: np.ndarray, lowest: int, highest: int) -> np.ndarray | None:
    """Their share of a frame with 8 bins to a carrier, under a window of sin^2; None if none."""
    window, first = np.sin(np.pi * np.arange(len(frame)) / len(frame)), 8 * lowest - 4
    bins = np.roll(np.fft.fft(window * (frame - frame.mean())), -first)
    power, band = abs(bins) ** 2, 8 * (highest - lowest + 1) + 1
    if not _is_crowded(power, band):
        return None
    on_carriers = np.sort(power[4:band:8])
    density = on_carriers[len(on_carriers) // 2] / np.log(2) + 1e-30
    around = np.mean([np.roll(power, by) for by in range(-4, 5)], axis=0)
    share = np.interp(around / density, [4, 8], [0, 1]) * (np.arange(len(frame)) >= band)
    return window * np.fft.ifft(np.roll(share * bins, first))


def without_neighbours(x: np.ndarray, carriers: int, lowest: int, highest: int) -> np.ndarray:
    """From a crowded probe on, cleans until 32 quiet frames.

    Every other symbol's length is a probe. It counts if its power has changed, and every 16th does.
    """
    hop, count = 4 * carriers, x.shape[1]
    padded = np.pad(x, [(0, 0), (hop, 2 * hop)])
    y, hann = padded.copy(), np.sin(np.pi * np.arange(carriers) / carriers) ** 2
    known: np.ndarray
    position, probes, known = 0, 0, np.zeros(len(x))
    while position + carriers <= count:
        power = abs(np.fft.fft(hann * x[:, position : position + carriers])) ** 2
        power[:, [-1, 0, 1]] = 0
        level = x[:, position : position + carriers].var(axis=1)
        is_new = (probes % 16 == 0) | (level > 1.3 * known) | (known > 1.3 * level)
        probes, known = probes + 1, np.where(is_new, level, known)
        rows = np.roll(power[is_new], -lowest, axis=1)
        if not any(_is_crowded(row, highest - lowest + 1) for row in rows):
            position += 2 * carriers
            continue
        engaged = position + carriers if position else 0
        position, quiet, probes = engaged - hop, -1, 0
        while quiet < 32 and position < count:
            quiet += 1
            for row, cleaned in zip(padded, y, strict=True):
                found = _neighbours(row[position + hop : position + 3 * hop], lowest, highest)
                if found is not None:
                    passed_on = max(engaged - position, 0)
                    cleaned[position + hop + passed_on : position + 3 * hop] -= found[passed_on:]
                    quiet = 0
            position += hop
    return y[:, hop : hop + count]


def front_end(x: np.ndarray, plan: Plan) -> np.ndarray:
    x = np.where((abs(x.real) < 1e12) & (abs(x.imag) < 1e12), x, 0).astype(complex)
    if plan.dc_block:
        x = np.array([without_dc(row, plan.dc_block, plan.harmful_dc) for row in x])
    x = shifted(x.conj() if plan.mirrors else x, plan.shift_before)
    if plan.step != 1:
        x = resampled(x, plan.step, plan.flat, plan.stop)
    x = shifted(x, plan.shift_after)
    return without_neighbours(x, plan.carriers, plan.lowest, plan.highest) if plan.carriers else x
