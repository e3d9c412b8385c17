"""Precoders: what lies between the cells of a symbol and the samples at the antennas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .. import _kernels
from ..parts import Part, on_backend
from ..reference import modem

if TYPE_CHECKING:
    from ..link import Link


@dataclass(frozen=True)
class PrecoderPart(Part):
    """The base is plain multicarrier: a cell is a carrier. Subclasses replace what differs."""

    kind: ClassVar[str] = "none"
    has_carriers: ClassVar[bool] = True
    """If false, the link has no pulses, no band and no carrier spacing."""

    def defaults(self, link: Link) -> dict[str, Any]:
        """The detector, estimator and pilots that "auto" stands for."""
        return {"detector": "block-turbo", "estimator": "kl", "pilots": "comb"}

    def antenna_counts(self) -> tuple[int, int]:
        """(transmit, receive)"""
        return 1, 1

    def period(self, link: Link) -> int:
        """Samples per symbol."""
        return link.pulses.period

    def active_cells(self, link: Link) -> np.ndarray:
        """(cells) false where nothing is sent."""
        return link.active_carriers

    def modulator(self, link: Link, backend: str = "kernel") -> Any:
        """cells (S, cells) -> samples (S period) for each transmit antenna."""
        kernel = _kernels.Modulator(link.pulses.for_kernels())
        return on_backend(backend, kernel, lambda: modem.Modulator(link.pulses))

    def demodulator(self, link: Link, windowed: bool, backend: str = "kernel") -> Any:
        """samples (S period + lookahead) for each receive antenna -> observations (S, size)."""
        pulses = link.windowed_pulses if windowed else link.pulses
        kernel = _kernels.Demodulator(pulses.for_kernels())
        return on_backend(backend, kernel, lambda: modem.Demodulator(pulses))

    def known_channel(self, link: Link, backend: str = "kernel") -> Any:
        """The emulator's taps -> the detector's channel, noise."""
        pulses, radius = link.windowed_pulses, link.band.radius
        kernel = _kernels.KnownChannel(pulses.for_kernels(), radius, link.channel.taps, link.noise)
        return on_backend(backend, kernel, lambda: modem.KnownChannel(pulses, radius, link.noise))
