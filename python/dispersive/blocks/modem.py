"""Between cells and samples."""

from .._blocks import FrameBlock
from ..link import Link
from ..settings import flag
from . import checked_link


class modulator(FrameBlock):
    """A vector of cells in, link.period samples out for each transmit antenna.

    When the input ends, the tails of the last pulses follow.
    """

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("modulator", checked_link(link).precoder.modulator(link.air, backend))


class demodulator(FrameBlock):
    """link.period samples in for each receive antenna, a vector of observations out.

    The stream must start on a symbol. Detectors take the windowed form, estimators the other.
    """

    def __init__(self, link: Link, windowed: bool = True, backend: str = "kernel") -> None:
        kernel = checked_link(link).precoder.demodulator(
            link.setup, flag("windowed", windowed), backend
        )
        super().__init__("demodulator", kernel)
