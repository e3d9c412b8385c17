"""The two plain values that a link resolves into. Kernels and twins are made from these."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .. import _kernels
from ..channel import Channel
from ..channel.description import paths_by_fading
from .band import BandModel, band_model
from .constellations import POINTS
from .layout import Layout
from .pulses import Pulses
from .space_time import Codeword
from .spreading import Spreading


class Code(Protocol):
    """A code, which knows nothing of the frame but its number of coded bits."""

    @property
    def kind(self) -> str: ...

    @property
    def corrects(self) -> bool: ...

    def payload_bytes(self, bits: int) -> int: ...

    def kernel(self, decoder: str = ...) -> _kernels.Code: ...

    def twin(
        self, bits: int, decoder: str = ...
    ) -> tuple[int, Callable[..., np.ndarray], Callable[..., Any]]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Air:
    """What is on the air. Both ends must agree on all of it."""

    carriers: int
    guard_carriers: tuple[int, int]
    active_carriers: np.ndarray
    """(N) in ascending frequency: false on the guard carriers and the DC null."""
    modem: Pulses | Codeword
    layout: Layout
    symbols: int
    constellation: str
    code: Code
    head_carriers: int | None = None
    """Of a packet's head, unless the channel's delays decide."""
    spreading: Spreading | None = None

    @property
    def transform(self) -> Spreading:
        if self.spreading is None:
            raise ValueError("precoder must be 'single-carrier', 'otfs' or 'afdm' for this part")
        return self.spreading

    @property
    def block(self) -> int:
        """The symbols that are sent and detected together. A frame is whole blocks."""
        return self.spreading.block if self.spreading else 1

    @property
    def pulses(self) -> Pulses:
        """Without the receive window: what the estimator's observations come through."""
        if not isinstance(self.modem, Pulses):
            raise ValueError("a space-time link has no pulses")
        return self.modem

    @property
    def codeword(self) -> Codeword:
        if not isinstance(self.modem, Codeword):
            raise ValueError("precoder must be 'space-time' for this part")
        return self.modem

    @property
    def period(self) -> int:
        """Samples per symbol."""
        return self.modem.period if isinstance(self.modem, Pulses) else self.modem.samples

    @property
    def points(self) -> np.ndarray:
        return POINTS[self.constellation]

    @property
    def bits_per_cell(self) -> int:
        return len(self.points).bit_length() - 1

    @property
    def data_cells(self) -> int:
        """In one frame."""
        return self.layout.data_cells(self.symbols)

    @property
    def frame_bytes(self) -> int:
        return self.code.payload_bytes(self.data_cells * self.bits_per_cell)

    @property
    def frame_inputs(self) -> tuple[object, ...]:
        """All but constellation, code and head, as numbers and arrays that can key a cache."""
        pulses, layout = self.pulses, self.layout
        return (
            *(pulses.carriers, pulses.period, pulses.origin, pulses.tx, pulses.rx),
            *(self.symbols, self.active_carriers, layout.pilots, layout.is_data, self.spreading),
        )

    def grid_for_kernels(self) -> _kernels.Grid:
        return _kernels.Grid(self.layout.is_data, self.layout.pilots, self.points, self.symbols)


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup(Air):
    """The air, and what a receiver assumes. One for another channel is dataclasses.replace()d."""

    channel: Channel
    noise: float
    """The variance per sample."""
    rx_antennas: int
    band_radius: int
    window: np.ndarray | None
    """(N) multiplies the receive pulse for the detector."""
    decoder: str
    iterations: int
    origin: Any = field(repr=False)
    """The Link, which only users' own functions look at."""

    @cached_property
    def windowed_pulses(self) -> Pulses:
        """What the detector's observations come through; `pulses` itself if there is no window."""
        return self.pulses.windowed(self.window)

    @cached_property
    def band(self) -> BandModel:
        return band_model(self.windowed_pulses, self.channel, self.band_radius)

    @cached_property
    def design_inputs(self) -> tuple[object, ...]:
        """All that the design of an estimator or a detector reads."""
        channel = self.channel
        # The repr of hundreds of paths is slow.
        fadings = [
            part
            for fading, paths in paths_by_fading(channel).items()
            for part in (fading, np.array(paths))
        ]
        own = channel.latency, channel.trajectory, self.noise, self.band_radius, self.window
        return *self.frame_inputs, channel.delays, channel.powers, *fadings, *own

    def with_constellation(self, constellation: str) -> "Setup":
        """Shares the band model, which is slow to make and does not depend on it."""
        other = replace(self, constellation=constellation)
        vars(other).update(windowed_pulses=self.windowed_pulses, band=self.band)
        return other
