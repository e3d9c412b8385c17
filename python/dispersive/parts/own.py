"""What a user's detector or estimator is given: the link, and the shapes of its arrays."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..design.resolved import Setup
from ..design.space_time import Codeword

_PER_CHANNEL = (
    "channel",
    "pulses",
    "windowed_pulses",
    "band",
    "constellation",
    "points",
    "bits_per_cell",
)
_PER_LENGTH = ("symbols", "data_cells", "frame_bytes")


def port_shapes(setup: Setup) -> tuple[int, tuple[int, ...], int]:
    """As the contracts take them: an antenna's observation size and channel shape, and antennas."""
    if isinstance(setup.modem, Codeword):
        return setup.rx_antennas * setup.period, setup.modem.channel_shape, 1
    return setup.carriers, (2 * setup.band_radius + 1, setup.carriers), setup.rx_antennas


class _Measured:
    """The link, with what a receiver has measured of this frame in place of its settings."""

    def __init__(self, setup: Setup, symbols: int, noise: Any) -> None:
        self._setup, self._frame = setup, dataclasses.replace(setup, symbols=symbols)
        self.noise, self.snr_db = noise, -10 * np.log10(np.maximum(noise, 1e-30))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in _PER_LENGTH:
            return getattr(self._frame, name)
        return getattr(self._setup if name in _PER_CHANNEL else self._setup.origin, name)


def link_for(setup: Setup, symbols: int, noise: np.ndarray | None = None) -> Any:
    """The Link itself, unless this frame has another channel, length or noise (antennas)."""
    assumed = setup.noise if noise is None else float(noise[0]) if np.ptp(noise) == 0 else noise
    same_noise = isinstance(assumed, float) and math.isclose(assumed, setup.noise, rel_tol=1e-6)
    if setup is setup.origin.setup and symbols == setup.symbols and same_noise:
        return setup.origin
    return _Measured(setup, symbols, assumed)


def finite(*arrays: np.ndarray | None) -> list[np.ndarray | None]:
    """NaN that arrives from upstream is not the function's fault, so it counts as zero."""
    return [None if a is None else np.nan_to_num(a, posinf=0, neginf=0) for a in arrays]
