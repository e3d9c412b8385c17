"""Bases for a path's gain over a block of samples: (length, count), with orthonormal columns."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..channel import Channel, Path
from ..channel.description import paths_by_fading
from .linalg import fast_length, real_if_so, toeplitz_form
from .scattering import without_delays

BASES = ("kl", "exponential", "polynomial", "dpss")
MAX_FUNCTIONS = 64
_MAX_CYCLES = 24
"""Of the highest Doppler frequency in one block; a faster channel needs more functions."""


def exponential(length: int, count: int, period: float | None = None) -> np.ndarray:
    """Spans exp(j 2 pi q n / period) for `count` values of q around 0; period is 2 length."""
    orders = np.arange(count) - (count - 1) / 2
    turns = np.outer(np.arange(length), orders) / (period or 2 * length)
    return np.linalg.qr(np.exp(2j * np.pi * turns))[0]


def polynomial(length: int, count: int) -> np.ndarray:
    """Degrees 0 to count - 1. Built one from another, since powers of n are ill conditioned."""
    time = np.linspace(-1, 1, length)
    rows = np.full((count, length), length**-0.5)
    for degree in range(1, count):
        row = time * rows[degree - 1]
        row -= rows[:degree] @ row @ rows[:degree]
        rows[degree] = row / np.linalg.norm(row)
    return rows.T


def dpss(length: int, count: int, doppler: float) -> np.ndarray:
    """The sequences most concentrated below `doppler` cycles per sample."""
    from scipy.signal import windows

    if count == length:
        return np.eye(length)
    return windows.dpss(length, max(doppler * length, 1e-3), count).T


@lru_cache(maxsize=1)
def kl(length: int, count: int, channel: Channel) -> np.ndarray:
    """Karhunen-Loève: the top eigenvectors of the channel's time correlation.

    They are smooth, so they are sought among polynomials, with no length x length matrix.
    A receiver's classes ask for the same ones in a row.
    """
    # A Gaussian spectrum reaches well past its nominal edge.
    reach = 3 if any(path.spectrum == "gaussian" for path in channel.paths) else 1.3
    degrees = math.ceil(reach * math.pi * channel.max_doppler * length) + 10
    smooth = polynomial(length, min(length, max(degrees, count)))
    column = channel.correlation(np.arange(length)).sum(axis=0)
    gram = toeplitz_form(column, smooth)
    functions: np.ndarray = smooth @ np.linalg.eigh(gram)[1][:, : -count - 1 : -1]
    functions.flags.writeable = False
    return functions


def covariance(functions: np.ndarray, source: Channel | Path, shifts: ArrayLike = 0) -> np.ndarray:
    """E[c(shift) c(0)^H] of the coefficients c(t) = functions^H g[t : t + length].

    The shape is (*shifts.shape, count, count) for a path of unit power. For a channel it has
    the paths in front, each with its power.
    """
    if isinstance(source, Channel):
        return _for_each_path(source, lambda fading: covariance(functions, fading, shifts))
    density, spectra = _spectra(functions, source, shifts)
    return real_if_so((spectra.conj() * density[..., None, :]) @ spectra.T)


def power(functions: np.ndarray, channel: Channel) -> np.ndarray:
    """(paths) the traces of covariance(functions, channel), at far less cost."""

    def of_one(fading: Path) -> np.ndarray:
        density, spectra = _spectra(functions, fading)
        return np.asarray(density.real @ (abs(spectra) ** 2).sum(axis=0))

    return _for_each_path(channel, of_one)


def _spectra(
    functions: np.ndarray, fading: Path, shifts: ArrayLike = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Of the correlation around each shift, and of each function, with room for every lag."""
    size = fast_length(2 * len(functions))
    lags = np.fft.ifftshift(np.arange(size) - size // 2)
    density = np.fft.fft(fading.correlation(np.add.outer(shifts, lags))) / size
    return density, np.fft.fft(functions.T, size)


def _for_each_path(channel: Channel, of_fading: Callable[[Path], np.ndarray]) -> np.ndarray:
    """Times its power. Each Doppler spectrum is worked out once."""
    made = [(paths, of_fading(fading)) for fading, paths in paths_by_fading(channel).items()]
    dtype = np.result_type(*{one.dtype for _, one in made})
    result, powers = np.zeros((len(channel.paths), *made[0][1].shape), dtype), channel.powers
    for paths, one in made:
        result[paths] = np.multiply.outer(powers[paths], one)
    return result


def basis(
    name: str, channel: Channel, length: int, count: int | None = None, tolerance: float = 1e-4
) -> np.ndarray:
    """One of BASES. Without a count, the fewest functions that miss at most `tolerance` of the
    channel's power."""
    if channel.max_doppler * length > _MAX_CYCLES:
        raise ValueError(
            f"doppler must be at most {_MAX_CYCLES / length:.3g} cycles per sample for a basis"
            f" over {length} samples, not {channel.max_doppler:.3g}"
        )
    channel, most = without_delays(channel), min(length, MAX_FUNCTIONS)
    if count is not None and not 1 <= count <= most:
        raise ValueError(f"functions must be 1 to {most}, not {count}")

    def of_size(size: int) -> np.ndarray:
        if name == "kl":
            return kl(length, size, channel)
        if name == "dpss":
            return dpss(length, size, channel.max_doppler)
        return {"exponential": exponential, "polynomial": polynomial}[name](length, size)

    if count is not None:
        return of_size(count)
    # Each function's power is a sum over the channel's spectrum.
    bins = fast_length(2 * length)
    lags = np.fft.ifftshift(np.arange(bins) - bins // 2)
    density = np.fft.fft(channel.correlation(lags).sum(axis=0)).real / (bins * length)
    nested = None if name == "exponential" else of_size(min(most, _enough(channel, length)))
    for size in range(1, (most if nested is None else nested.shape[1]) + 1):
        functions = of_size(size) if nested is None else nested[:, :size]
        kept = density @ (abs(np.fft.fft(functions, bins, axis=0)) ** 2).sum(axis=1)
        if 1 - kept <= tolerance:
            break
    return functions


def _enough(channel: Channel, length: int) -> int:
    return math.ceil(8 * channel.max_doppler * length) + 8
