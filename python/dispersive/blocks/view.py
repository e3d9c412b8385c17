"""The channel and the received cells, as pictures for GNU Radio's own sinks."""

import numpy as np
from gnuradio import blocks, gr

from .. import _kernels
from .._blocks import FrameBlock
from ..link import Link
from ..settings import whole
from . import checked_link
from .pictures import SIDE, DelayDoppler, grid_picture, matrix_picture


class channel_view(gr.hier_block2):
    """The channel of each symbol in; a delay-Doppler picture and the channel matrix out.

    Each is a stream of 64 x 64 floats from -40 to 0 dB, highest row first, for one frame in
    `every`. They show the first receive antenna.
    """

    def __init__(self, link: Link, every: int = 8) -> None:
        every = whole(1, 100_000)("every", every)
        known = checked_link(link).precoder.known_channel(link.setup).outputs[0]
        if not link.precoder.has_carriers:
            raise ValueError("link must have a band to show, which space-time links do not")
        size = known.item_bytes
        super().__init__(
            "channel view", gr.io_signature(1, 1, size), gr.io_signature(2, 2, gr.sizeof_float)
        )
        delay_doppler = DelayDoppler(link)

        def draw(band: np.ndarray) -> tuple[list[np.ndarray], ...]:
            frames = band.reshape(-1, link.symbols, link.antennas[1], *band.shape[-2:])[:, :, 0]
            # A raster sink draws the first row on top, and its axis grows upwards.
            return tuple(
                [view(f)[::-1] for f in frames] for view in (delay_doppler, matrix_picture)
            )

        # A few pictures a second are no work for NumPy.
        band = _kernels.Port("channel", "complex64", known.shape, link.symbols)
        picture = _kernels.Port("picture", "float32", [], SIDE * SIDE)
        painter = FrameBlock("painter", _kernels.PythonKernel([band], [picture] * 2, draw))
        self._painter = painter
        thinner = blocks.keep_m_in_n(size, link.symbols, every * link.symbols, 0)
        self.connect(self, thinner, painter)
        for port in range(2):
            self.connect((painter, port), (self, port))

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return self._painter.error()


class grid_view(gr.hier_block2):
    """Unwindowed observations in; the cells as they arrive out, for OTFS its delay-Doppler grid.

    A stream of symbols x cells floats from -40 to 0 dB, highest row first, for one frame in
    `every`. It shows the first receive antenna.
    """

    def __init__(self, link: Link, every: int = 8) -> None:
        every, transform = whole(1, 100_000)("every", every), checked_link(link).air.transform
        seen = link.precoder.demodulator(link.setup, windowed=False).outputs[0]
        size = seen.item_bytes
        super().__init__(
            "grid view", gr.io_signature(1, 1, size), gr.io_signature(1, 1, gr.sizeof_float)
        )

        def draw(observations: np.ndarray) -> np.ndarray:
            frames = observations.reshape(-1, link.symbols, link.antennas[1], link.carriers)
            return np.array([grid_picture(transform, frame[:, 0])[::-1] for frame in frames])

        frame = _kernels.Port("observations", "complex64", seen.shape, link.symbols)
        picture = _kernels.Port("picture", "float32", [], link.symbols * transform.cells)
        self._painter = FrameBlock("painter", _kernels.PythonKernel([frame], [picture], draw))
        thinner = blocks.keep_m_in_n(size, link.symbols, every * link.symbols, 0)
        self.connect(self, thinner, self._painter, self)

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return self._painter.error()
