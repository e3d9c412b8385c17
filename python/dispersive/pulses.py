"""Pulse design and analysis, without GNU Radio. docs/reference/pulses.md explains the methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .design import frames
from .design.analysis import (
    ambiguity,
    approximate_interference,
    interference,
    matched_lattice,
    papr_db,
)
from .design.pulses import Pulses
from .link import Link
from .parts.waveforms.designed import MAX_LENGTH, checked_pulse
from .parts.waveforms.low_interference import MAX_CARRIERS
from .parts.waveforms.stored import save
from .settings import whole

__all__ = [
    "Pulses",
    "ambiguity",
    "approximate_interference",
    "canonical_dual",
    "design",
    "frame_bounds",
    "interference",
    "matched_lattice",
    "orthogonalise",
    "papr_db",
    "save",
]


def design(
    method: str, channel: Channel, carriers: int, *, radius: int | None = None, **settings: Any
) -> Pulses:
    """The pulses that a link gets from waveform = {"kind": method, **settings}.

    Any waveform is a method, "cp-ofdm" and "file" too. Only "max-sinr" uses the radius.
    """
    table = {"channel": channel, "carriers": carriers, "radius": radius, "pilots": "none"}
    return Link.from_table(table | {"waveform": {"kind": method, **settings}}, "link").pulses


def _on_lattice(function: Callable[..., Any], pulse: ArrayLike, carriers: int, period: int) -> Any:
    carriers = whole(1, MAX_CARRIERS)("carriers", carriers)
    period = whole(carriers, MAX_LENGTH)("period", period)
    return function(checked_pulse("pulse", pulse), carriers, period)


def frame_bounds(pulse: ArrayLike, carriers: int, period: int) -> tuple[float, float]:
    """A' and B' of (8) in Matz et al., for the pulse at unit energy: both 1 if it is orthogonal.

    The frame bounds (9) on the adjoint lattice are period / carriers times these.
    """
    return _on_lattice(frames.frame_bounds, pulse, carriers, period)


def canonical_dual(pulse: ArrayLike, carriers: int, period: int) -> np.ndarray:
    """(11): the biorthogonal pulse of least energy, scaled to <pulse, dual> = carriers.

    Its tails are cut to the samples given, so pad the pulse with zeros first.
    """
    return _on_lattice(frames.canonical_dual, pulse, carriers, period)


def orthogonalise(pulse: ArrayLike, carriers: int, period: int) -> np.ndarray:
    """(12): the nearest orthogonal pulse, of energy `carriers`. Pad as for canonical_dual."""
    return _on_lattice(frames.orthogonalise, pulse, carriers, period)
