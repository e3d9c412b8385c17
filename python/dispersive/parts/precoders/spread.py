"""OTFS and AFDM: other unitary transforms in the place of single carrier's."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ... import _kernels
from ...design.layout import Layout
from ...design.resolved import Air
from ...design.spreading import Spreading
from ...reference import spreading
from ...settings import number, or_auto, setting, whole
from ..draft import Draft
from ..part import on_backend
from .single_carrier import SpreadingPart

_WHOLE = 1e-3


@dataclass(frozen=True)
class _Precoded(SpreadingPart):
    def defaults(self, link: Draft) -> dict[str, Any]:
        self.check(link)
        return {"detector": "ep", "estimator": "spread-kl", "pilots": "embedded"}

    def modulator(self, air: Air, backend: str = "kernel") -> _kernels.FrameKernel:
        kernel = _kernels.PrecodingModulator(air.pulses.for_kernels(), air.transform.for_kernels())
        return on_backend(backend, kernel, lambda: spreading.Modulator(air))


@dataclass(frozen=True)
class Otfs(_Precoded):
    """A block of cells is a grid of `doppler_bins` rows by M delay bins, with a prefix on each of
    as many symbols. By default a block is the whole frame.
    """

    kind: ClassVar[str] = "otfs"

    doppler_bins: int | None = setting(None, or_auto(whole(1, 4096)))

    def spreading(self, link: Draft) -> Spreading:
        block = self.doppler_bins or link.symbols
        if link.symbols % block:
            raise ValueError(
                f"symbols must be a multiple of the precoder's {block} doppler_bins,"
                f" not {link.symbols}"
            )
        return replace(super().spreading(link), block=block)

    def arranged(self, link: Draft, layout: Layout) -> Layout:
        """A pattern of one row is what each symbol carries, so its pilots lie at Doppler 0."""
        block, rows = self.spreading(link).block, len(layout.is_data)
        if rows == block:
            return layout
        if rows > 1:
            raise ValueError(
                f"pilots must have one row, or one for each of the {block} doppler_bins, not {rows}"
            )
        pilots = np.zeros((block, layout.cells), complex)
        pilots[block // 2] = math.sqrt(block) * layout.pilots[0]
        return Layout(np.tile(layout.is_data, (block, 1)), pilots)


@dataclass(frozen=True)
class Afdm(_Precoded):
    """Each cell is a chirp: x[n] = sum_m s[m] exp(j 2 pi (c1 n^2 + c2 m^2 + n m / M)) / sqrt(M).

    By default 2 M c1 = 2 ceil(fd / carrier spacing) + 1, which keeps the paths' Doppler shifts
    from meeting, and c2 = 1 / (2 pi M^2).
    """

    kind: ClassVar[str] = "afdm"

    c1: float | None = setting(None, or_auto(number(0, 2)))
    c2: float | None = setting(None, or_auto(number(0, 1)))

    def stated(self, link: Draft) -> Self:
        found = self.spreading(link)
        return self.replace(c1=(found.chirp_rate or 0) / (2 * found.cells), c2=found.c2)

    def spreading(self, link: Draft) -> Spreading:
        plain = super().spreading(link)
        rate = 2 * math.ceil(link.channel.max_doppler * link.carriers - 1e-9) + 1
        if self.c1 is not None:
            rate = round(2 * plain.cells * self.c1)
            if abs(2 * plain.cells * self.c1 - rate) > _WHOLE:
                raise ValueError(
                    f"precoder: c1 must be a multiple of 1 / {2 * plain.cells}, such as"
                    f" {max(rate, 1) / (2 * plain.cells):.9g}, for each path to keep to its own"
                    f" cells, not {self.c1:g}"
                )
        c2 = 1 / (2 * math.pi * plain.cells**2) if self.c2 is None else self.c2
        return replace(plain, chirp_rate=rate, c2=c2)
