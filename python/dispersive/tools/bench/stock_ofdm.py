"""GNU Radio's OFDM receiver on the grid of one of our links, as a peer for our packet receiver."""

from typing import Any

import numpy as np

from ...link import Link
from ...packet.gr_ofdm.format import Format
from ...packet.gr_ofdm.transmitter import make_transmitter
from ..interrupts import run_flowgraph
from . import Work
from .baselines import gaussian

RUNS = 6
_PACKETS, _CRC_BYTES, _BUFFER_ITEMS = 48, 4, 1 << 16


def _receiver(settings: dict[str, Any]) -> Any:
    """Tagged streams need buffers that hold a whole packet, and the usual ones do not."""

    from gnuradio import digital

    class Roomy(digital.ofdm_rx):
        def connect(self, *points: Any) -> None:
            for block in (point[0] if isinstance(point, tuple) else point for point in points):
                size = block.output_signature().sizeof_stream_item(0)
                if block is not self and hasattr(block, "min_output_buffer") and size:
                    block.set_min_output_buffer(max(8 * _BUFFER_ITEMS // max(size, 8), 256))
            super().connect(*points)

    return Roomy(**settings)


def _grid(link: Link) -> dict[str, Any]:
    layout, carriers = link.layout, np.arange(link.carriers) - link.carriers // 2
    pilots = carriers[layout.pilots[0] != 0].tolist()
    return {
        "bps_payload": 2,
        "fft_len": link.carriers,
        "cp_len": link.period - link.carriers,
        "occupied_carriers": (carriers[layout.is_data[0]].tolist(),),
        "pilot_carriers": (pilots,),
        "pilot_symbols": ([1] * len(pilots),),
    }


def stock_reception(link: Link) -> Work:
    """Uncoded QPSK bursts that fill as many symbols as the link's longest, on a clean channel."""
    from gnuradio import blocks, gr

    length = 2 * link.data_cells // 8 - _CRC_BYTES
    transmit, rng = make_transmitter(Format(**_grid(link))), np.random.default_rng(1)
    bursts = np.array([transmit(rng.bytes(length), number) for number in range(_PACKETS)])
    # It misses bursts that follow without a gap, and its search divides by the power.
    sent = np.pad(bursts, [(0, 0), (0, 2 * link.period)]).ravel()
    samples = (sent + 0.005 * bursts.std() * gaussian(len(sent))).tolist()

    def flowgraph() -> tuple[Any, ...]:
        made, sink = gr.top_block(), blocks.vector_sink_b()
        receiver = _receiver(_grid(link))
        made.connect(blocks.vector_source_c(samples), receiver, sink)
        return made, sink, receiver

    # It cannot be started a second time, and building it must not count against it.
    unused, used = [flowgraph() for _ in range(2 * RUNS)], []

    def work() -> float:
        used.append(unused.pop() if unused else flowgraph())
        run_flowgraph(used[-1][0])
        # Its CRC block passes only whole and right packets.
        if used[-1][2].crc.nitems_written(0) < 0.9 * _PACKETS * length:
            raise ValueError("the peer lost packets, so its speed would mean nothing")
        return len(samples)

    return work
