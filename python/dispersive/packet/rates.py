"""The constellations and code rates that a header of version 2 can name. They are air format."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from .. import _kernels
from ..design.capacity import bit_information
from ..design.constellations import POINTS
from ..design.head import packet_version
from ..design.resolved import Air

CONSTELLATIONS = ("bpsk", "qpsk", "8psk", "16qam", "64qam")
CODE_RATES = ("1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "5/6")
"""A header holds 16 times the constellation's place here, plus the rate's."""
_SLOWEST_BITS = 0.5
"""In a cell. The head is made for this, and would be the limit of anything slower."""
LADDER = (
    *("qpsk-1/4", "qpsk-1/3", "qpsk-2/5", "qpsk-1/2", "qpsk-3/5", "qpsk-2/3"),
    *("16qam-2/5", "16qam-1/2", "16qam-3/5", "16qam-2/3", "16qam-3/4"),
    *("64qam-3/5", "64qam-2/3", "64qam-3/4", "64qam-5/6"),
)
"""Those that a receiver recommends: in fading, each needs less SNR than any faster one."""
_GAP_DB = 1.1
"""From capacity to the code's threshold. The kernel adds what the channel's estimate costs."""

Resolved = TypeVar("Resolved", bound=Air)


@dataclass(frozen=True)
class Mcs:
    constellation: str
    rate: str

    @property
    def name(self) -> str:
        return f"{self.constellation}-{self.rate}"

    @property
    def bits(self) -> float:
        """Of information in a cell."""
        return float((len(POINTS[self.constellation]).bit_length() - 1) * Fraction(self.rate))

    @property
    def spare(self) -> list[float]:
        """What a cell would carry beyond those, for each SNR of the kernel's histogram."""
        if self.name not in LADDER:
            return [-1.0] * _kernels.SNR_STEPS
        snr_db = _kernels.LOWEST_SNR_DB + np.arange(_kernels.SNR_STEPS)
        return list(bit_information(self.constellation, snr_db - _GAP_DB) - self.bits)

    def applied(self, air: Resolved) -> Resolved:
        code: Any = air.code
        return replace(air, constellation=self.constellation, code=code.replace(rate=self.rate))

    def for_kernels(self, air: Air) -> _kernels.BodyScheme:
        number = 16 * CONSTELLATIONS.index(self.constellation) + CODE_RATES.index(self.rate)
        own = self.applied(air)
        return _kernels.BodyScheme(
            self.name, number, own.grid_for_kernels(), own.code.kernel(), air.block
        )


_ALL = [Mcs(constellation, rate) for constellation in CONSTELLATIONS for rate in CODE_RATES]
NAMES = {mcs.name: mcs for mcs in _ALL if mcs.bits >= _SLOWEST_BITS}


def rates_of(air: Air, first: str | None = None) -> list[Mcs]:
    """All that a header can name, starting with `first` or the link's own; none in version 1."""
    if packet_version(air) == 1:
        if first is not None:
            raise ValueError("mcs needs a link with code = 'ldpc', such as mobile-v2")
        return []
    own = f"{air.constellation}-{getattr(air.code, 'rate', '')}"
    name = own if first is None else str(first).strip().lower()
    if name not in NAMES:
        raise ValueError(
            f"{'constellation and code' if first is None else 'mcs'} must be one that a header can"
            f" name, not {name!r}: {', '.join(CONSTELLATIONS)}, a dash, and a rate of"
            f" {', '.join(CODE_RATES)}, with at least {_SLOWEST_BITS} bits in a cell"
        )
    return sorted(NAMES.values(), key=lambda mcs: mcs.name != name)


def body_schemes(air: Air, rates: list[Mcs]) -> list[_kernels.BodyScheme]:
    if not rates:
        return [_kernels.BodyScheme("", 0, air.grid_for_kernels(), air.code.kernel(), air.block)]
    return [mcs.for_kernels(air) for mcs in rates]
