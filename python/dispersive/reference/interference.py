"""The burst receiver's removal of interference from one antenna's samples."""

import numpy as np
from scipy import ndimage, signal


def _median(values: np.ndarray) -> float:
    """The upper one, of an even number."""
    return float(np.sort(values)[len(values) // 2])


def _notch_size(carriers: int) -> int:
    return max(64, 1 << (2 * carriers - 1).bit_length())


def cancel_tones(samples: np.ndarray) -> tuple[np.ndarray, int]:
    """Without DC and up to 16 lines that each hold 0.5% of the power left; and their number."""
    count, half = len(samples), len(samples) // 2
    time, transform_size = np.arange(count), 1 << (count - 1).bit_length()
    for tones in range(16):
        centred = samples - samples.mean()
        lines = abs(np.fft.fft(centred, transform_size) / count) ** 2
        around = lines.argmax() + transform_size // count * np.r_[-16:0, 1:17]
        floor = max(centred.var() / count, _median(lines.take(around, mode="wrap")))
        if lines.max() <= max(0.005 * centred.var(), 30 * floor):
            return samples, tones
        frequency = lines.argmax() / transform_size
        halves = (centred * np.exp(-2j * np.pi * frequency * time))[: 2 * half].reshape(2, half)
        early, late = halves.mean(axis=1)
        frequency += np.angle(late / early) / (2 * np.pi * half)
        tone = np.exp(2j * np.pi * frequency * time)
        samples = centred - tone * np.vdot(tone, centred) / count
    return samples, 16


def find_notches(samples: np.ndarray, carriers: int, band: np.ndarray, faint: bool) -> np.ndarray:
    """1 - median / power on the peaks of a Welch spectrum, and 0 elsewhere, in an FFT's order."""
    size = _notch_size(carriers)
    notched = np.zeros(size)
    if len(samples) < 2 * size:
        return notched
    segments = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2]
    energies = (abs(segments) ** 2).sum(axis=1)
    spectra = abs(np.fft.fft(segments * signal.get_window("hann", size))) ** 2
    power = (1 / np.maximum(energies, _median(energies))) @ spectra
    power /= _median(power[(band - carriers // 2) * size // carriers])

    kinds = [(3.0, 10.0, size)]
    if faint:
        kinds.append((1.4, 1.8 + 5 / np.sqrt(len(segments)), 10 * size // carriers))
    bins = np.roll(np.arange(size), -power.argmin())
    for foot, top, widest in kinds:
        for (run,) in ndimage.find_objects(ndimage.label(power[bins] > foot)[0]):
            if power[peak := bins[run]].max() > top and len(peak) <= widest:
                notched[peak] = 1 - 1 / power[peak]
    return notched


def notch(samples: np.ndarray, notched: np.ndarray) -> np.ndarray:
    size = len(notched)
    taps = np.fft.fftshift(np.fft.ifft(notched)) * signal.get_window("hann", size)
    return samples - np.convolve(samples, taps)[size // 2 :][: len(samples)]


def find_crashes(samples: np.ndarray, block: int, longest: int) -> np.ndarray:
    """For each sample, whether its block has 5 times the median power, or twice it beside such."""
    powers = np.add.reduceat(abs(samples) ** 2, np.arange(0, len(samples), block))
    reach, blanked = longest // block, np.zeros(len(powers), bool)
    for i, power in enumerate(powers):
        usual = max(_median(powers[max(i - reach, 0) : i + reach + 1]), _median(powers))
        if power > 5 * usual:
            near = slice(max(i - 1, 0), i + 2)
            blanked[near] |= powers[near] > 2 * usual
    return np.repeat(blanked, block)[: len(samples)]


def suspects(samples: np.ndarray, carriers: int, band: np.ndarray) -> bool:
    """Whether a long block is loud, or a line stands out of the spectrum of the middle."""
    samples, block = samples - samples.mean(dtype=complex), 4 * (16 * carriers // len(band))
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    powers = (abs(blocks - blocks[0].mean()) ** 2).sum(axis=1)
    part = 2 * _notch_size(carriers)
    middle = samples[max(len(samples) - part, 0) // 2 :][:part]
    is_loud = powers.max() > 3.5 * powers.min()
    return bool(is_loud or find_notches(middle, carriers, band, False).any())


def clean(
    samples: np.ndarray, carriers: int, band: np.ndarray, faint: bool, longest_crash: int
) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    """The samples without interference, the number of tones, the notches, and what is blanked."""
    samples, tones = cancel_tones(samples.astype(complex) - samples.mean(dtype=complex))
    notched = find_notches(samples, carriers, band, faint)
    samples = notch(samples, notched)
    blanked = find_crashes(samples, 16 * carriers // len(band), longest_crash)
    return samples * ~blanked, tones, notched, blanked


def cell_noise(
    notched: np.ndarray, blanked: np.ndarray, carriers: int, offset: float
) -> np.ndarray:
    """(symbols, carriers) (1 - s) / s, where a cell keeps the share s of its signal.

    blanked is (symbols, period), and the carriers lie `offset` cycles per sample high.
    """
    frequencies = (np.arange(carriers) - carriers // 2) / carriers + offset
    pulses = np.exp(2j * np.pi * np.outer(frequencies, np.arange(carriers)))
    spectra = abs(np.fft.fft(pulses, len(notched))) ** 2 / (carriers * len(notched))
    kept = np.outer(1 - blanked.mean(axis=1), 1 - spectra @ notched)
    return 1 / np.maximum(kept, 1e-3) - 1


def noisy_carriers(points: np.ndarray, is_data: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """(cells) the noise on carriers whose estimates (symbols, cells) lie far from the points."""
    margin = np.sort(abs(points - points[0]))[1] / 2
    misses = np.minimum(abs(estimates[..., None] - points).min(axis=-1) / margin, 1) ** 2
    counts = is_data.sum(axis=0)
    errors = (misses * is_data).sum(axis=0) / np.maximum(counts, 1)
    limit = max(2 * _median(errors[counts > 0]), 0.2)
    errors = np.where(counts > 0, errors, ndimage.maximum_filter1d(errors, 3))
    return np.where(errors > limit, 4 * errors**2, 0)
