"""Single carrier with a cyclic prefix: a DFT in front of the one modem."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import _kernels
from ...design.resolved import Air
from ...design.spreading import Spreading
from ...design.time_bem import receiver_lag
from ...reference import single_carrier
from ..draft import Draft
from ..part import on_backend
from ..waveforms.guarded import CyclicPrefix
from . import PrecoderPart

SPREADING_KINDS = ("single-carrier", "otfs", "afdm")
_CLUSTERS_PER_DOPPLER_CYCLE = 4
_MOST_PILOT_SHARE = 0.5


def span_for_kernels(air: Air) -> _kernels.Span:
    return _kernels.Span(air.carriers, air.guard_carriers[0], air.layout.cells)


def _default_clusters(link: Draft) -> dict[str, Any]:
    """Zeros as long as the delay spread on both sides of each pilot keep the data off it.

    One cluster takes the cells that arrive under the ends of the receive window, where data
    would be lost.
    """
    cells, channel = int(link.active_carriers.sum()), link.channel
    cells_per_sample = cells / link.carriers
    arrivals = channel.delays + channel.latency
    has_tails = (channel.delays % 1 > 0).any()
    size = 2 * math.ceil((np.ptp(arrivals) + has_tails) * cells_per_sample) + 1
    first = round(
        (receiver_lag(link.pulses) - (arrivals.min() + arrivals.max()) / 2) * cells_per_sample
    )
    cycles = channel.max_doppler * link.carriers
    count = 1 if cycles == 0 else math.ceil(_CLUSTERS_PER_DOPPLER_CYCLE * cycles) + 2
    # A long channel gives up the clusters to spare before it gives up their zeros.
    room = int(_MOST_PILOT_SHARE * cells)
    count = max(min(count, room // size), min(count, math.ceil(2 * cycles) + 1))
    size = min(size, max(1, room // count - 1) | 1)
    return {"kind": "clusters", "count": count, "size": size, "first": first}


@dataclass(frozen=True)
class SpreadingPart(PrecoderPart):
    """A unitary transform from M cells to the M active carriers, behind a cyclic prefix."""

    def check(self, link: Draft) -> None:
        if not isinstance(link.waveform, CyclicPrefix):
            raise ValueError(
                f"waveform must be 'cp-ofdm' for precoder {self.kind!r}, not {link.waveform.kind!r}"
            )
        if link.dc_null:
            raise ValueError(
                f"dc_null must be false for precoder {self.kind!r}, whose spectrum has no gap"
            )

    def active_cells(self, link: Draft) -> np.ndarray:
        self.check(link)
        return np.ones(link.active_carriers.sum(), bool)

    def spreading(self, link: Draft) -> Spreading:
        active = np.flatnonzero(link.active_carriers)
        return Spreading(link.carriers, int(active[0]), len(active))


@dataclass(frozen=True)
class SingleCarrier(SpreadingPart):
    """The cells are samples. With guard carriers, M cells are interpolated to N samples."""

    kind: ClassVar[str] = "single-carrier"

    def defaults(self, link: Draft) -> dict[str, Any]:
        self.check(link)
        return {"detector": "sc-turbo", "estimator": "sc-bem", "pilots": _default_clusters(link)}

    def modulator(self, air: Air, backend: str = "kernel") -> _kernels.FrameKernel:
        kernel = _kernels.PrecodingModulator(air.pulses.for_kernels(), air.transform.for_kernels())
        return on_backend(backend, kernel, lambda: single_carrier.Modulator(air))
