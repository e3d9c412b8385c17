"""Any channel estimator as a block."""

from typing import Any

from .._blocks import FrameBlock
from ..link import Link
from . import AssumedSnr, assumed_noise, checked_link, chosen_part


class _AssumesNoise(FrameBlock):
    def __init__(self, name: str, kernel: Any, link: Link, snr_db: AssumedSnr) -> None:
        super().__init__(name, kernel)
        self._kernel, self._link = kernel, link
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: AssumedSnr) -> None:
        """Changes the SNR that the block assumes; None is the link's."""
        self._kernel.set_noise(assumed_noise(self._link, snr_db))


class estimator(_AssumesNoise):
    """Unwindowed observations, [mean, variance, [carrier noise]] -> channel, noise, [error].

    One item a symbol. Runs the link's estimator, or the given kind with its settings, on whole
    frames. With several antennas, all items but mean and variance have them as their first axis.
    """

    def __init__(
        self,
        link: Link,
        kind: str | None = None,
        *,
        snr_db: AssumedSnr = None,
        backend: str = "kernel",
        **settings: Any,
    ) -> None:
        part = chosen_part(link, "estimator", kind, settings)
        if part.kind == "known":
            raise ValueError("kind must be an estimator; the known channel is known_channel()")
        super().__init__(f"{part.kind} estimator", part.build(link.setup, backend), link, snr_db)


class known_channel(_AssumesNoise):
    """A bound. The emulator's true taps in; channel and [noise] out, one item a symbol."""

    def __init__(self, link: Link, *, snr_db: AssumedSnr = None, backend: str = "kernel") -> None:
        kernel = checked_link(link).precoder.known_channel(link.setup, backend)
        super().__init__("known channel", kernel, link, snr_db)
