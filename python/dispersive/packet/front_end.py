"""Between a link's own samples and those of a radio or a file."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from .. import _kernels
from ..design.front_end import Band, Plan, Tuning, receive_plan, transmit_plan
from ..link import Link
from .gr_ofdm.format import Format
from .shift import common_shift, passband_shift
from .wifi.format import BAND, Wifi

_LONGEST_PIECE = 1 << 18


def band_of(link: Link | Format | Wifi) -> Band:
    if isinstance(link, Wifi):
        return BAND
    size = len(link.active_carriers)
    lowest, highest = (int(k) - size // 2 for k in np.flatnonzero(link.active_carriers)[[0, -1]])
    if isinstance(link, Link):
        spare = math.ceil((abs(common_shift(link.channel)) + passband_shift(link)) * size)
        return Band(size, lowest, highest, spare, centre_hz=link.centre_hz or 0.0)
    # GNU Radio's format is sought wherever it fits. A band that moves by less than a quarter of
    # its width is not taken for a neighbour.
    reach = max(size // 2 + lowest, size // 2 - highest) - (highest - lowest) // 4
    return Band(size, lowest, highest, max(reach, 0), minds_dc=True)


def with_link_rate(tuning: Tuning, link: Link | Format | Wifi) -> Tuning:
    """With the link's own rate, if it has one."""
    own, given = None if isinstance(link, Format) else link.sample_rate, tuning.link_rate
    if own and given and not math.isclose(own, given, rel_tol=1e-6):
        raise ValueError(f"link_rate must be the link's own {own:.10g} Hz, not {given:.10g}")
    return tuning.replace(link_rate=own or given)


def tune(receiver: _kernels.BurstReceiver, link: Link | Format | Wifi, tuning: Tuning) -> None:
    """Gives the link's receiver a new front end, which starts a new stream."""
    _kernels.use_front_end(receiver, receive_plan(band_of(link), with_link_rate(tuning, link)))


class Upconverter:
    """A receiver's front end in reverse, for one antenna."""

    def __init__(self, band: Band, tuning: Tuning) -> None:
        self._plan, self._is_real = transmit_plan(band, tuning), tuning.real_audio

    def __call__(self, pieces: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The same stretch of time, without delay."""
        for piece in pieces if self._plan == Plan() else self._converted(pieces):
            yield piece.real if self._is_real else piece

    def _converted(self, pieces: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        kernel, size = _kernels.FrontEnd(self._plan), math.ceil(_LONGEST_PIECE * self._plan.step)
        for piece in pieces:
            for start in range(0, len(piece), size):
                yield kernel.push(piece[None, start : start + size])[0]
        yield kernel.push(np.zeros((1, 0)), ends=True)[0]
