"""Any channel estimator as a block."""

from typing import Any

from .._blocks import FrameBlock
from ..link import Link, noise_variance
from . import checked_link


class _AssumesNoise(FrameBlock):
    def __init__(self, name: str, kernel: Any) -> None:
        super().__init__(name, kernel)
        self._kernel = kernel

    def set_snr_db(self, snr_db: float) -> None:
        """Changes the SNR that the block assumes, at first the link's."""
        self._kernel.set_noise(noise_variance(snr_db))


class estimator(_AssumesNoise):
    """One item a symbol: unwindowed observations, [mean, variance] -> channel, noise, [error].

    Runs the link's estimator, or the given kind with its settings, on whole frames.
    """

    def __init__(
        self, link: Link, kind: str | None = None, backend: str = "kernel", **settings: Any
    ) -> None:
        part = checked_link(link).estimator_part.replace(**settings if kind is None else {})
        if kind is not None:
            part = link.replace(estimator={"kind": kind, **settings}).estimator_part
        if part.kind == "known":
            raise ValueError("kind must be an estimator; the known channel is known_channel()")
        super().__init__(f"{part.kind} estimator", part.build(link, backend))


class known_channel(_AssumesNoise):
    """A bound. The emulator's true taps in; channel and [noise] out, one item a symbol."""

    def __init__(self, link: Link, backend: str = "kernel") -> None:
        super().__init__("known channel", checked_link(link).precoder.known_channel(link, backend))
