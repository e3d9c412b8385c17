"""The space-time block code for doubly selective channels (Fang 2010, chapter 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ... import _kernels
from ...channel import Channel
from ...design.resolved import Air, Setup
from ...design.space_time import CODE_VECTORS, DESIGNS, Codeword, code_vectors
from ...reference import space_time
from ...settings import choice, or_auto, setting, whole
from ..draft import Draft
from ..part import on_backend
from ..waveforms.guarded import best_timing, shortest_guard
from . import PrecoderPart

MAX_CHANNEL_VALUES = 1 << 18
_CARRIER_SETTINGS = ("carriers", "guard_carriers", "dc_null", "waveform", "window", "radius")
_MOST_DERIVED_BINS, _MOST_DERIVED_CELLS = 14, 128
_DOPPLER_GUARD_SHARE = 0.3
"""A derived subblock is short enough for the Doppler guards to take about this much at most."""


@dataclass(frozen=True)
class SpaceTime(PrecoderPart):
    """A symbol is one codeword, and its cells are (streams, doppler_bins, subblock_cells)."""

    kind: ClassVar[str] = "space-time"
    has_carriers: ClassVar[bool] = False

    doppler_bins: int | None = setting(None, or_auto(whole(1, 1024)))
    subblock_cells: int | None = setting(None, or_auto(whole(1, 1024)))
    doppler_guard: int | None = setting(None, or_auto(whole(0, 256)))
    delay_guard: int | None = setting(None, or_auto(whole(0, 256)))
    tx_antennas: int = setting(2, whole(2, 3))
    rx_antennas: int = setting(1, whole(1, 8))
    scheme: str = setting("orthogonal", choice("orthogonal", "phase-sweeping"))
    code_vectors: str = setting("hadamard", choice(*CODE_VECTORS))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheme == "phase-sweeping" and self.code_vectors != "hadamard":
            raise ValueError("code_vectors must be left out with phase sweeping, which has none")

    def defaults(self, link: Draft) -> dict[str, Any]:
        return {"detector": "stbc-lmmse", "estimator": "stbc-bem", "pilots": "stbc-impulses"}

    def stated(self, link: Draft) -> Self:
        code = codeword(link)
        return self.replace(
            doppler_bins=code.bins,
            subblock_cells=code.length,
            doppler_guard=code.doppler_guard,
            delay_guard=code.delay_guard,
        )

    def antenna_counts(self) -> tuple[int, int]:
        return self.tx_antennas, self.rx_antennas

    def modem(self, link: Draft) -> Codeword:
        return codeword(link)

    def active_cells(self, link: Draft) -> np.ndarray:
        for name in _CARRIER_SETTINGS:
            if not link.is_default(name):
                raise ValueError(
                    f"{name} must be left out with precoder {self.kind!r}, which has no"
                    " carriers; its sizes are doppler_bins, subblock_cells and their guards"
                )
        return np.ones(math.prod(codeword(link).cell_shape), bool)

    def modulator(self, air: Air, backend: str = "kernel") -> _kernels.FrameKernel:
        code = air.codeword
        kernel = _kernels.SpaceTimeModulator(code.for_kernels(), code.timing)
        return on_backend(backend, kernel, lambda: space_time.Modulator(code))

    def demodulator(
        self, setup: Setup, windowed: bool, backend: str = "kernel"
    ) -> _kernels.FrameKernel:
        """-> observations (S, rx antennas * period): the samples themselves."""
        code = setup.codeword
        kernel = _kernels.SpaceTimeDemodulator(code.for_kernels(), code.timing)
        return on_backend(backend, kernel, lambda: space_time.Demodulator(code))

    def known_channel(self, setup: Setup, backend: str = "kernel") -> _kernels.FrameKernel:
        """-> channel (S, period, rx antennas, tx antennas, delay_guard + 1), noise"""
        code, taps = setup.codeword, setup.channel.taps
        kernel = _kernels.SpaceTimeKnownChannel(code.for_kernels(), code.timing, taps, setup.noise)
        return on_backend(backend, kernel, lambda: space_time.KnownChannel(code, setup.noise))


def _subblock_cells(delay_guard: int, guard_share: float) -> int:
    """Long against the delay guard and the pilots, but short against the fading."""
    fitting = math.floor(_DOPPLER_GUARD_SHARE / max(guard_share, 1e-12)) - delay_guard
    return max(2 * delay_guard + 3, min(fitting, 7 * delay_guard + 8, _MOST_DERIVED_CELLS))


def _doppler_guard(bins: int, guard_share: float, bins_per_guard: int) -> int:
    """The least Q of at least doppler * N, where N itself grows with Q."""
    if guard_share >= 1:
        raise ValueError(
            "doppler_guard cannot be derived, since the channel fades within a few subblocks;"
            " lower subblock_cells or give doppler_guard"
        )
    return math.ceil(bins * guard_share / (1 - guard_share) / bins_per_guard - 1e-9)


def _with_bins(part: SpaceTime, channel: Channel, rx_antennas: int, bins: int) -> Codeword:
    sweeps = part.scheme == "phase-sweeping"
    design = np.array([[1] * part.tx_antennas] if sweeps else DESIGNS[part.tx_antennas])
    bins_per_guard = 2 * part.tx_antennas if sweeps else 2
    # The share of the Doppler bins that guards take, for each sample of a subblock.
    share = bins_per_guard * len(design) * channel.max_doppler

    delay_guard = shortest_guard(channel) if part.delay_guard is None else part.delay_guard
    length = part.subblock_cells or _subblock_cells(delay_guard, share)
    doppler_guard = part.doppler_guard
    if doppler_guard is None:
        unguarded = bins + sweeps * (part.tx_antennas - 1)
        doppler_guard = _doppler_guard(unguarded, share * (length + delay_guard), bins_per_guard)
    timing = best_timing(channel, delay_guard)
    outside = np.delete(channel.tap_powers, slice(timing, timing + delay_guard + 1)).sum()
    return Codeword(
        bins,
        length,
        doppler_guard,
        delay_guard,
        rx_antennas,
        design,
        code_vectors(part.code_vectors, len(design)),
        timing,
        part.tx_antennas * float(outside),
    )


def codeword(link: Draft) -> Codeword:
    """The link's codeword, with every "auto" derived from its channel."""
    part = link.precoder
    if not isinstance(part, SpaceTime):
        raise ValueError(f"precoder must be 'space-time' for this part, not {part.kind!r}")
    for bins in [part.doppler_bins] if part.doppler_bins else range(_MOST_DERIVED_BINS, 0, -1):
        code = _with_bins(part, link.channel, link.receive_antennas, bins)
        if math.prod(code.channel_shape) <= MAX_CHANNEL_VALUES // 4:
            break
    if math.prod(code.channel_shape) > MAX_CHANNEL_VALUES:
        raise ValueError(
            f"a codeword's samples x rx_antennas x tx_antennas x taps must not exceed"
            f" {MAX_CHANNEL_VALUES}, not {' x '.join(map(str, code.channel_shape))};"
            " lower doppler_bins, subblock_cells or delay_guard"
        )
    return code
