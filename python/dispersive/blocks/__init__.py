"""The GNU Radio blocks: each hands a kernel to the one C++ frame block."""

from importlib.util import find_spec
from typing import Any

from ..channel.noise import noise_variance
from ..link import Link
from ..link.description import checked_link
from ..parts.part import KernelPart

if find_spec("gnuradio.gr") is None or find_spec("gnuradio.dispersive._blocks") is None:
    raise ImportError(
        "the blocks need GNU Radio 3.10, both in this Python and when gr-dispersive is built;"
        " run `gr-dispersive doctor`"
    )


def chosen_part(link: Link, family: str, kind: str | None, settings: dict[str, Any]) -> KernelPart:
    """The link's own estimator or detector with some settings changed, or one of another kind."""
    if kind is None:
        return getattr(checked_link(link), f"{family}_part").replace(**settings)
    return getattr(checked_link(link).replace(**{family: {"kind": kind, **settings}}), family)


def assumed_noise(link: Link, snr_db: float | None) -> float:
    return link.noise if snr_db is None else noise_variance(snr_db)


def first_error(parts: list[Any]) -> str:
    """error() for a hierarchical block, from the blocks inside it."""
    return next(filter(None, (part.error() for part in parts)), "")
