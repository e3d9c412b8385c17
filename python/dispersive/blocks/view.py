"""The channel and the received cells, as pictures for GNU Radio's own sinks."""

import numpy as np
from gnuradio import blocks, gr

from .. import _kernels
from .._blocks import FrameBlock
from ..link import Link
from ..settings import flag, whole
from . import checked_link
from .pictures import FLOOR_DB, SIDE, DelayDoppler, grid_picture, matrix_picture


def _for_raster(picture: np.ndarray, spare_row: bool) -> np.ndarray:
    """A raster sink's axis grows upwards, it draws the first row on top, and never the newest."""
    return np.pad(picture[::-1], [(0, int(spare_row)), (0, 0)], constant_values=FLOOR_DB)


class channel_view(gr.hier_block2):
    """The channel of each symbol in; a delay-Doppler picture and the channel matrix out.

    Each is a stream of 64 x 64 floats from -40 to 0 dB, highest row first, for one frame in
    `every`. They show the first receive antenna. delay_range (samples) and doppler_range (carrier
    spacings) are the first picture's edges, which by default just hold the link's channel.
    spare_row adds a row after each picture, without which a raster sink shows it one row off.
    """

    def __init__(
        self,
        link: Link,
        every: int = 8,
        *,
        delay_range: tuple[float, float] | None = None,
        doppler_range: tuple[float, float] | None = None,
        spare_row: bool = False,
    ) -> None:
        rows = SIDE + flag("spare_row", spare_row)
        every = whole(1, 100_000)("every", every)
        known = checked_link(link).precoder.known_channel(link.setup).outputs[0]
        if not link.precoder.has_carriers:
            raise ValueError("link must have a band to show, which space-time links do not")
        size = known.item_bytes
        super().__init__(
            "channel view", gr.io_signature(1, 1, size), gr.io_signature(2, 2, gr.sizeof_float)
        )
        delay_doppler = DelayDoppler(link, delay_range, doppler_range)

        def draw(band: np.ndarray) -> tuple[list[np.ndarray], ...]:
            frames = band.reshape(-1, link.symbols, link.antennas[1], *band.shape[-2:])[:, :, 0]
            return tuple(
                [_for_raster(view(f), spare_row) for f in frames]
                for view in (delay_doppler, matrix_picture)
            )

        # A few pictures a second are no work for NumPy.
        band = _kernels.Port("channel", "complex64", known.shape, link.symbols)
        picture = _kernels.Port("picture", "float32", [], rows * SIDE)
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
    `every`. It shows the first receive antenna. spare_row is as for channel_view.
    """

    def __init__(self, link: Link, every: int = 8, *, spare_row: bool = False) -> None:
        rows = checked_link(link).symbols + flag("spare_row", spare_row)
        every, transform = whole(1, 100_000)("every", every), link.air.transform
        seen = link.precoder.demodulator(link.setup, windowed=False).outputs[0]
        size = seen.item_bytes
        super().__init__(
            "grid view", gr.io_signature(1, 1, size), gr.io_signature(1, 1, gr.sizeof_float)
        )

        def draw(observations: np.ndarray) -> np.ndarray:
            frames = observations.reshape(-1, link.symbols, link.antennas[1], link.carriers)
            return np.array(
                [_for_raster(grid_picture(transform, f[:, 0]), spare_row) for f in frames]
            )

        frame = _kernels.Port("observations", "complex64", seen.shape, link.symbols)
        picture = _kernels.Port("picture", "float32", [], rows * transform.cells)
        self._painter = FrameBlock("painter", _kernels.PythonKernel([frame], [picture], draw))
        thinner = blocks.keep_m_in_n(size, link.symbols, every * link.symbols, 0)
        self.connect(self, thinner, self._painter, self)

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return self._painter.error()
