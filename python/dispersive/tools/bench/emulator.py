"""The emulator against GNU Radio's frequency-selective fading model."""

from functools import partial

import numpy as np

from ...channel import Channel
from ...design.prbs import random_qpsk
from . import Row, compare
from .flowgraph import streamed

_DOPPLER = 0.002
_SINUSOIDS = 8
_RATE = 7.68e6
_SAMPLES = 1 << 13


def _row(paths: int, spacing: float = 1.0) -> Row:
    from gnuradio import channels

    from ...blocks.emulator import channel_emulator

    delays = spacing * np.arange(paths)
    channel = Channel.build(delays=delays, doppler=_DOPPLER)
    signal = [random_qpsk(_SAMPLES, 1).astype(np.complex64)]

    def ours() -> float:
        block = channel_emulator(channel, sample_rate=_RATE)
        return streamed([block], signal, 16384 // paths) * _SAMPLES

    def peer() -> float:
        amplitudes = np.sqrt(channel.powers).tolist()
        model = channels.selective_fading_model(
            _SINUSOIDS, _DOPPLER, False, 0.0, 1, delays.tolist(), amplitudes, paths
        )
        return streamed([model], signal, 96 // paths) * _SAMPLES

    return compare(ours, peer, "selective_fading_model", "samples")


def _moving_row() -> Row:
    """Two paths whose delays drift and whose carriers are shifted, in blocks of GNU Radio's.

    The peer has the easier job: its shifts, powers and time scales are constant, and it
    interpolates with 8 taps against our 32.
    """
    from gnuradio import blocks, filter, gr

    from ...blocks.emulator import channel_emulator

    channel = Channel.build("hst-two-masts", sample_rate=_RATE)
    signal = [random_qpsk(_SAMPLES, 1).astype(np.complex64)]

    def ours() -> float:
        return streamed([channel_emulator(channel)], signal, 512) * _SAMPLES

    def peer() -> float:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        model, total = gr.hier_block2("two paths", stream, stream), blocks.add_cc()
        for port, sign in enumerate((1, -1)):
            drift = filter.mmse_resampler_cc(0.5, 1 + sign * 3e-7)
            shift = blocks.rotator_cc(sign * 2 * np.pi * channel.max_doppler)
            model.connect(model, drift, shift, (total, port))
        model.connect(total, model)
        return streamed([model], signal, 128) * _SAMPLES

    return compare(ours, peer, "mmse_resampler_cc and rotator_cc for each path", "samples")


ROWS = {
    "channel": partial(_row, 8),
    "channel-32": partial(_row, 32),
    "channel-fractional": partial(_row, 8, 0.9),
    "channel-moving": _moving_row,
}
