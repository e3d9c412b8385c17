"""Any detector as a block."""

from typing import Any

from .._blocks import FrameBlock
from ..link import Link
from ..link.chain import counters_of
from . import chosen_part


class detector(FrameBlock):
    """Observations, channel, noise, [prior LLRs, [carrier noise]] -> extrinsic LLRs, [symbols].

    One item a symbol. Runs the link's detector, or the given kind with its settings, on the link's
    band and window. With several antennas, all inputs but the prior have them as their first axis.
    """

    def __init__(
        self, link: Link, kind: str | None = None, *, backend: str = "kernel", **settings: Any
    ) -> None:
        part = chosen_part(link, "detector", kind, settings)
        self._kernel = part.build(link.setup, backend)
        super().__init__(part.kind, self._kernel)

    def counters(self) -> dict[str, float]:
        """Running totals of the detector's work, if it keeps any. Safe while the block runs."""
        return counters_of(self._kernel)
