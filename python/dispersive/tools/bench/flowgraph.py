"""Work for the rows that are measured in a flowgraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..interrupts import run_flowgraph

_SOURCE_BYTES = 1 << 19


def streamed(chain: Sequence[Any], arrays: Sequence[np.ndarray], repeats: int) -> int:
    """Sends each array `repeats` times into a port of the chain's first block, and returns that.

    The blocks are connected in a row, and all outputs of the last one are drained.
    """
    from gnuradio import blocks, gr

    top = gr.top_block()
    for port, array in enumerate(arrays):
        item_bytes = chain[0].input_signature().sizeof_stream_item(port)
        items = repeats * array.nbytes // item_bytes
        source = _repeating(array, item_bytes)
        # With the default buffer, waking the source would cost more than our kernels do.
        source.set_min_output_buffer(0, _SOURCE_BYTES // item_bytes)
        top.connect(source, blocks.head(item_bytes, items), (chain[0], port))
    if len(chain) > 1:
        top.connect(*chain)
    signature = chain[-1].output_signature()
    for port in range(max(signature.max_streams(), signature.min_streams())):
        top.connect((chain[-1], port), blocks.null_sink(signature.sizeof_stream_item(port)))
    run_flowgraph(top)
    return repeats


def _repeating(array: np.ndarray, item_bytes: int) -> Any:
    from gnuradio import blocks

    make = {"c": blocks.vector_source_c, "f": blocks.vector_source_f, "u": blocks.vector_source_b}
    return make[array.dtype.kind](array.ravel().tolist(), True, item_bytes // array.itemsize)
