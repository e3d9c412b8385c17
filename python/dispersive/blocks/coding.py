"""Between bytes, cells and LLRs."""

from .._blocks import FrameBlock
from ..link import Link
from ..link.chain import make_decoder, make_encoder, make_soft_demapper, make_soft_mapper
from . import checked_link


class encoder(FrameBlock):
    """Bytes in, a vector of cells out for each symbol: code, interleaver, mapper and pilots.

    When the input ends, zeros fill its last frame.
    """

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("encoder", make_encoder(checked_link(link), backend))


class decoder(FrameBlock):
    """A vector of LLRs (bits, cells) in for each symbol; bytes and [extrinsic LLRs] out."""

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("decoder", make_decoder(checked_link(link), backend))


class soft_mapper(FrameBlock):
    """One item a symbol: LLRs (bits, cells) -> mean, variance, as an estimator takes them."""

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("soft mapper", make_soft_mapper(checked_link(link), backend))


class soft_demapper(FrameBlock):
    """One item a symbol: unbiased estimates, their variances, [prior LLRs] -> extrinsic LLRs."""

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("soft demapper", make_soft_demapper(checked_link(link), backend))
