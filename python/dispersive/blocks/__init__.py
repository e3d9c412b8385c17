"""The GNU Radio blocks: each hands a kernel to the one C++ frame block."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any, cast

import numpy as np

from ..channel.noise import noise_variance
from ..link import Link
from ..link.description import checked_link
from ..parts.part import KernelPart

if find_spec("gnuradio.gr") is None or find_spec("gnuradio.dispersive._blocks") is None:
    raise ImportError(
        "the blocks need GNU Radio 3.10, both in this Python and when gr-dispersive is built;"
        " run `gr-dispersive doctor`"
    )

AssumedSnr = float | Sequence[float] | None
"""In dB: one for all receive antennas, or one for each. None is the link's."""


def chosen_part(link: Link, family: str, kind: str | None, settings: dict[str, Any]) -> KernelPart:
    """The link's own estimator or detector with some settings changed, or one of another kind."""
    if kind is None:
        return getattr(checked_link(link), f"{family}_part").replace(**settings)
    return getattr(checked_link(link).replace(**{family: {"kind": kind, **settings}}), family)


def assumed_noise(link: Link, snr_db: AssumedSnr) -> float | list[float]:
    if snr_db is None:
        return link.noise
    if not isinstance(snr_db, list | tuple) and not np.ndim(snr_db):
        return noise_variance(cast(float, snr_db))
    variances = [noise_variance(value) for value in cast(Sequence[float], snr_db)]
    if len(variances) not in (1, link.receive_antennas):
        raise ValueError(
            f"snr_db must be one value, or one for each of the link's {link.receive_antennas}"
            f" receive antennas, not {len(variances)} values"
        )
    if len(set(variances)) == 1:
        return variances[0]
    if not link.precoder.has_carriers:
        raise ValueError(
            f"snr_db must be the same on all antennas with precoder {link.precoder.kind!r}"
        )
    return variances


def first_error(parts: list[Any]) -> str:
    """error() for a hierarchical block, from the blocks inside it."""
    return next(filter(None, (part.error() for part in parts)), "")
