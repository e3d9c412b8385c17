"""The channel and the received cells, as pictures for GNU Radio's own sinks."""

from collections.abc import Callable
from typing import Any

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


class _View(gr.hier_block2):
    """Calls `draw` on one frame in `every` of a port's items, for pictures of so many pixels."""

    def __init__(
        self,
        name: str,
        link: Link,
        every: int,
        port: _kernels.Port,
        pixels: list[int],
        draw: Callable[[np.ndarray], Any],
    ) -> None:
        every, size, count = whole(1, 100_000)("every", every), port.item_bytes, len(pixels)
        outputs = gr.io_signature(count, count, gr.sizeof_float)
        super().__init__(name, gr.io_signature(1, 1, size), outputs)
        # A few pictures a second are no work for NumPy.
        frame = _kernels.Port(port.name, "complex64", port.shape, link.symbols)
        pictures = [_kernels.Port("picture", "float32", [], items) for items in pixels]
        self._painter = FrameBlock("painter", _kernels.PythonKernel([frame], pictures, draw))
        thinner = blocks.keep_m_in_n(size, link.symbols, every * link.symbols, 0)
        self.connect(self, thinner, self._painter)
        for index in range(count):
            self.connect((self._painter, index), (self, index))

    def error(self) -> str:
        """Why the block stopped early, or an empty string."""
        return self._painter.error()


class channel_view(_View):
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
        known = checked_link(link).precoder.known_channel(link.setup).outputs[0]
        if not link.precoder.has_carriers:
            raise ValueError("link must have a band to show, which space-time links do not")
        delay_doppler = DelayDoppler(link, delay_range, doppler_range)

        def draw(band: np.ndarray) -> tuple[list[np.ndarray], ...]:
            frames = band.reshape(-1, link.symbols, link.antennas[1], *band.shape[-2:])[:, :, 0]
            return tuple(
                [_for_raster(view(f), spare_row) for f in frames]
                for view in (delay_doppler, matrix_picture)
            )

        super().__init__("channel view", link, every, known, [rows * SIDE] * 2, draw)


class grid_view(_View):
    """Unwindowed observations in; the cells as they arrive out, for OTFS its delay-Doppler grid.

    A stream of symbols x cells floats from -40 to 0 dB, highest row first, for one frame in
    `every`. It shows the first receive antenna. spare_row is as for channel_view.
    """

    def __init__(self, link: Link, every: int = 8, *, spare_row: bool = False) -> None:
        rows = checked_link(link).symbols + flag("spare_row", spare_row)
        transform = link.air.transform
        seen = link.precoder.demodulator(link.setup, windowed=False).outputs[0]

        def draw(observations: np.ndarray) -> np.ndarray:
            frames = observations.reshape(-1, link.symbols, link.antennas[1], link.carriers)
            return np.array(
                [_for_raster(grid_picture(transform, f[:, 0]), spare_row) for f in frames]
            )

        super().__init__("grid view", link, every, seen, [rows * transform.cells], draw)
