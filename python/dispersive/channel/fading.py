"""The tables from which the emulator draws fading.

A fading gain is a Gaussian sequence of knots, four to a Doppler cycle, joined by polynomials.
Doppler sets only the speed at which the knots pass, so it can change at any time.
"""

from functools import cache
from math import erf

import numpy as np

from .correlation import matrix_root
from .description import Channel
from .paths import Path
from .tap_source import FadingPlan

_BINS = 2048
_POWERS = 6
_REACH = 16
_INTERPOLATED_BAND = 0.29
_KNOTS_PER_CYCLE = {"jakes": 4, "flat": 4, "one-sided": 4, "gaussian": 8, "shift": 0}


@cache
def _bin_deviations(spectrum: str, is_negative: bool) -> np.ndarray:
    edges = (np.arange(_BINS + 1) - _BINS / 2 - 0.5) / _BINS * _KNOTS_PER_CYCLE[spectrum]
    if spectrum == "gaussian":
        cumulative = np.array([erf(np.sqrt(2) * edge) for edge in edges])
    elif spectrum == "one-sided":
        cumulative = np.arcsin(edges.clip(-1, 0) if is_negative else edges.clip(0, 1))
    else:
        cumulative = edges.clip(-1, 1) if spectrum == "flat" else np.arcsin(edges.clip(-1, 1))
    powers = np.fft.ifftshift(np.diff(cumulative))
    return np.sqrt(powers / powers.sum())


@cache
def _crossfade() -> np.ndarray:
    """The Vorbis window: its overlapping squares sum to 1, and its ends are smooth."""
    return np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(_BINS) + 0.5) / _BINS) ** 2)


@cache
def interpolator() -> np.ndarray:
    """Least-squares fractional delays, joined at Chebyshev points that include both knots."""
    knots = np.arange(_REACH) - (_REACH - 1) / 2
    points = np.cos(np.pi * np.arange(_POWERS) / (_POWERS - 1)) / 2
    among_knots = np.sinc(2 * _INTERPOLATED_BAND * (knots[:, None] - knots))
    to_points = np.sinc(2 * _INTERPOLATED_BAND * (knots[:, None] - points))
    delays = np.linalg.solve(among_knots, to_points)
    return np.linalg.solve(np.vander(points, increasing=True), delays.T)


def _shape(path: Path) -> tuple[str, bool]:
    return path.spectrum, path.spectrum == "one-sided" and bool(np.signbit(path.doppler))


def _correlated_turns(
    mixing: np.ndarray, rng: np.random.Generator, size: tuple[int, int, int]
) -> np.ndarray:
    """What does not fade keeps its strength, and takes the phases of one correlated draw."""
    draws = rng.normal(size=(2, len(mixing), size[2], 2)) @ [1, 1j]
    return np.angle(mixing @ draws).reshape(2, *size) / (2 * np.pi)


def fading_plan(channel: Channel, seed: int, tx_antennas: int, rx_antennas: int) -> FadingPlan:
    size = (rx_antennas, tx_antennas, len(channel.paths))
    fading, phases = np.random.SeedSequence(seed).spawn(2)
    turns = np.random.default_rng(phases).random((2, *size))
    mixing = np.kron(
        matrix_root(channel.rx_correlation, rx_antennas, "rx"),
        matrix_root(channel.tx_correlation, tx_antennas, "tx"),
    )
    # Only differences of phase matter, and this way a lone steady path changes nothing.
    reference = int(channel.paths[0].k_factor > 0)
    if channel.rx_correlation or channel.tx_correlation:
        turns = _correlated_turns(mixing, np.random.default_rng(phases), size)
        turns[reference, ..., 0] -= turns[reference, 0, 0, 0]
    turns[reference, 0, 0, 0] = 0
    k_factors = np.array([path.k_factor for path in channel.paths])
    scattered = channel.powers / (1 + k_factors)
    shapes = sorted({_shape(path) for path in channel.paths if path.spectrum != "shift"})
    rows = {shape: row for row, shape in enumerate(shapes)}
    return FadingPlan(
        spectra=np.array([_bin_deviations(*shape) for shape in shapes]),
        spectrum=np.array([rows.get(_shape(path), -1) for path in channel.paths]),
        crossfade=_crossfade(),
        interpolator=interpolator(),
        scattered=np.sqrt(scattered) * np.exp(2j * np.pi * turns[0]),
        line=np.sqrt(scattered * k_factors) * np.exp(2j * np.pi * turns[1]),
        keys=fading.generate_state(int(np.prod(size)), np.uint64).reshape(size),
        mixing=mixing,
    )


def noise_keys(seed: int, rx_antennas: int) -> np.ndarray:
    return np.random.SeedSequence(seed).spawn(3)[2].generate_state(rx_antennas, np.uint64)


def motion(channel: Channel) -> np.ndarray:
    """(paths, 3): knots per sample, then the shift and the line in cycles per sample."""
    return np.array(
        [
            (
                abs(path.doppler) * _KNOTS_PER_CYCLE[path.spectrum],
                path.shift + (path.doppler if path.spectrum == "shift" else 0),
                path.los_doppler,
            )
            for path in channel.paths
        ]
    )
