"""The emulator against GNU Radio's frequency-selective fading model."""

from functools import partial

import numpy as np

from ...channel import Channel
from ...design.prbs import random_qpsk
from . import Row, compare
from .flowgraph import streamed

_DOPPLER = 0.002
_SINUSOIDS = 8
_SAMPLES = 1 << 13


def _row(paths: int, spacing: float = 1.0) -> Row:
    from gnuradio import channels

    from ...blocks.emulator import channel_emulator

    delays = spacing * np.arange(paths)
    channel = Channel.build(delays=delays, doppler=_DOPPLER)
    signal = [random_qpsk(_SAMPLES, 1).astype(np.complex64)]

    def ours() -> float:
        return streamed([channel_emulator(channel)], signal, 16384 // paths) * _SAMPLES

    def peer() -> float:
        amplitudes = np.sqrt(channel.powers).tolist()
        model = channels.selective_fading_model(
            _SINUSOIDS, _DOPPLER, False, 0.0, 1, delays.tolist(), amplitudes, paths
        )
        return streamed([model], signal, 96 // paths) * _SAMPLES

    return compare(ours, peer, "selective_fading_model", "samples")


ROWS = {
    "channel": partial(_row, 8),
    "channel-32": partial(_row, 32),
    "channel-fractional": partial(_row, 8, 0.9),
}
