"""The embedded pilot of OTFS and AFDM: one strong cell amid zeros."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...design.layout import Layout
from ...settings import number, or_auto, setting, whole
from ..draft import Draft
from . import PilotPart
from .scattered import Clusters

_SAMPLED_SHARE = 0.8
"""Of the rate at which impulses sound the channel: its Doppler spectrum may fill this much."""
_MOST_PILOT_SHARE = 0.5


@dataclass(frozen=True)
class Embedded(PilotPart):
    """`count` pilots, each with `guard` zeros on either side, and their energy times `boost_db`.

    The derived guard is as far as the channel moves a cell. With OTFS it spans all Doppler bins,
    as fractional Doppler needs, and the count grows once one impulse a symbol cannot follow.
    """

    kind: ClassVar[str] = "embedded"

    count: int | None = setting(None, or_auto(whole(1, 65536)))
    guard: int | None = setting(None, or_auto(whole(0, 32768)))
    boost_db: float = setting(0.0, number(-10, 30))

    def _sizes(self, link: Draft) -> tuple[int, int]:
        spreading, channel = link.precoder.spreading(link), link.channel
        if spreading is None:
            raise ValueError(
                "pilots 'embedded' need precoder 'otfs', 'afdm' or 'single-carrier',"
                f" not {link.precoder.kind!r}"
            )
        has_tails = (channel.delays % 1 > 0).any()
        reach = math.ceil((np.ptp(channel.delays) + has_tails) * spreading.cells / link.carriers)
        count = int(2 * channel.max_doppler * link.pulses.period / _SAMPLED_SHARE) + 1
        if spreading.chirp_rate is not None:
            # A chirp sounds the channel all through the symbol.
            reach, count = max(spreading.chirp_rate * (reach + 1) - 1, 0), 1
        count, guard = self.count or count, self.guard
        if guard is None:
            guard = min(reach, max(int(_MOST_PILOT_SHARE * spreading.cells / count) - 1, 0) // 2)
        if count * (2 * guard + 1) >= spreading.cells:
            raise ValueError(
                f"pilots: count * (2 guard + 1) must be below the {spreading.cells} cells,"
                f" not {count} * {2 * guard + 1}"
            )
        return count, guard

    def stated(self, link: Draft, active: np.ndarray) -> Self:
        count, guard = self._sizes(link)
        return self.replace(count=count, guard=guard)

    def layout(self, link: Draft, active: np.ndarray) -> Layout:
        count, guard = self._sizes(link)
        plain = Clusters(count=count, size=2 * guard + 1).layout(link, active)
        return Layout(plain.is_data, plain.pilots * 10 ** (self.boost_db / 20))
