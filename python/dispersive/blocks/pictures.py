"""Pictures of one frame: its channel, from the band (symbols, 2 radius + 1, N), and its cells."""

from typing import Any

import numpy as np

from ..design.spreading import Spreading
from ..levels import below_peak_db
from ..link import Link
from ..settings import each, number

SIDE = 64
FLOOR_DB = -40.0


def pixel_centres(name: str, edges: Any) -> np.ndarray:
    """(SIDE) between the two edges of an axis."""
    ends = each(number(-1e6, 1e6))(name, edges)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f"{name} must be a start and a higher end, not {edges!r}")
    return np.linspace(ends[0], ends[1], 2 * SIDE + 1)[1::2]


class DelayDoppler:
    """Power (Doppler, delay) in dB below the peak: a tapered 2-D transform of the main diagonal."""

    def __init__(self, link: Link, delay_range: Any = None, doppler_range: Any = None) -> None:
        self.delays = np.linspace(-1, link.channel.taps, SIDE)
        """Samples."""
        resolution = 1 / (link.symbols * link.period)
        reach = min(max(1.25 * link.channel.max_doppler, 4 * resolution), 0.5 / link.period)
        self.dopplers = np.linspace(-reach, reach, SIDE)
        """Cycles per sample."""
        if delay_range is not None:
            self.delays = pixel_centres("delay_range", delay_range)
        if doppler_range is not None:
            self.dopplers = pixel_centres("doppler_range", doppler_range) / link.carriers
        frequencies = (np.arange(link.carriers) - link.carriers // 2) / link.carriers
        times = np.arange(link.symbols) * link.period
        self._over_delay = np.exp(2j * np.pi * np.outer(frequencies, self.delays))
        self._over_delay *= link.active_carriers[:, None]
        self._over_doppler = np.exp(-2j * np.pi * np.outer(self.dopplers, times))
        self._over_doppler *= np.hanning(link.symbols + 2)[1:-1]

    def __call__(self, band: np.ndarray) -> np.ndarray:
        diagonal = band[:, band.shape[1] // 2]
        return below_peak_db(abs(self._over_doppler @ diagonal @ self._over_delay) ** 2, FLOOR_DB)


def matrix_picture(band: np.ndarray) -> np.ndarray:
    """(SIDE, SIDE) in dB below the peak: the middle of the first symbol's channel matrix."""
    _, diagonals, carriers = band.shape
    shown = np.arange(SIDE) + (carriers - SIDE) // 2
    rows = (shown[:, None] - shown + diagonals // 2) % carriers
    exists = (shown >= 0) & (shown < carriers)
    inside = (rows < diagonals) & exists & exists[:, None]
    return below_peak_db(inside * abs(band[0, rows % diagonals, shown % carriers]) ** 2, FLOOR_DB)


def grid_picture(transform: Spreading, observations: np.ndarray) -> np.ndarray:
    """(symbols, cells) in dB below the peak: a frame's observations, with the precoder undone."""
    blocks = transform.from_carriers(observations).reshape(-1, transform.block, transform.cells)
    cells = np.fft.fftshift(np.fft.fft(blocks, axis=1), axes=1)
    return below_peak_db(abs(cells.reshape(len(observations), -1)) ** 2, FLOOR_DB)
