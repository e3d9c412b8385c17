"""Precoders: what lies between the cells of a symbol and the samples at the antennas."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from ... import _kernels
from ...design.layout import Layout
from ...design.pulses import Pulses
from ...design.resolved import Air, Setup
from ...design.space_time import Codeword
from ...design.spreading import Spreading
from ...reference import antennas, modem
from ..draft import Draft
from ..part import Part, on_backend


@dataclass(frozen=True)
class PrecoderPart(Part):
    """The base is plain multicarrier: a cell is a carrier. Subclasses replace what differs."""

    kind: ClassVar[str] = "none"
    has_carriers: ClassVar[bool] = True
    """If false, the link has no pulses, no band and no carrier spacing."""

    def defaults(self, link: Draft) -> dict[str, Any]:
        """The detector, estimator and pilots that "auto" stands for."""
        return {"detector": "block-turbo", "estimator": "kl", "pilots": "comb"}

    def stated(self, link: Draft) -> Self:
        """With nothing left to derive from the channel."""
        return self

    def antenna_counts(self) -> tuple[int, int]:
        """(transmit, receive); the link's rx_antennas may raise the second."""
        return 1, 1

    def modem(self, link: Draft) -> Pulses | Codeword:
        return link.pulses

    def active_cells(self, link: Draft) -> np.ndarray:
        """(cells) false where nothing is sent."""
        return link.active_carriers

    def spreading(self, link: Draft) -> Spreading | None:
        """The unitary transform from the cells to the carriers, if there is one."""
        return None

    def arranged(self, link: Draft, layout: Layout) -> Layout:
        """The link's layout, from the pattern that its pilots give."""
        return layout

    def modulator(self, air: Air, backend: str = "kernel") -> _kernels.FrameKernel:
        """cells (S, cells) -> samples (S period) for each transmit antenna."""
        kernel = _kernels.Modulator(air.pulses.for_kernels())
        return on_backend(backend, kernel, lambda: modem.Modulator(air.pulses))

    def demodulator(
        self, setup: Setup, windowed: bool, backend: str = "kernel"
    ) -> _kernels.FrameKernel:
        """samples (S period + lookahead) for each receive antenna -> (S, [antennas], N)."""
        pulses = setup.windowed_pulses if windowed else setup.pulses
        one = _kernels.Demodulator(pulses.for_kernels())
        kernel = _kernels.demodulate_each_antenna(one, setup.rx_antennas)
        return on_backend(
            backend, kernel, lambda: partial(antennas.demodulate_each, modem.Demodulator(pulses))
        )

    def known_channel(self, setup: Setup, backend: str = "kernel") -> _kernels.FrameKernel:
        """The emulator's taps -> the detector's channel, noise."""
        pulses, radius = setup.windowed_pulses, setup.band.radius
        kernel = _kernels.KnownChannel(
            pulses.for_kernels(), radius, setup.channel.taps, setup.noise, setup.rx_antennas
        )
        return on_backend(backend, kernel, lambda: modem.KnownChannel(pulses, radius, setup.noise))
