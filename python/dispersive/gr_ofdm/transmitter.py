"""What digital.ofdm_tx sends, without GNU Radio."""

from collections.abc import Callable

import numpy as np

from .. import _kernels
from ..waveforms import Pulses
from .format import NUMBER_BITS, Format


def make_transmitter(format: Format) -> Callable[[bytes, int], np.ndarray]:
    """(payload, packet number) -> samples, scaled so that no packet can exceed 1."""
    size, kernel = format.fft_len, format.for_kernels()
    largest = max(2.0, *(abs(value) for row in format.pilot_symbols for value in row))
    largest = max(largest, np.abs(format.allocation.sync_words).max())
    pulse = np.full(format.period, np.sqrt(size) / (largest * format.active_carriers.sum()))
    modulate = _kernels.Modulator(
        Pulses(size, format.period, format.cp_len, pulse, pulse).for_kernels()
    )
    return lambda payload, number: modulate(kernel.encode(payload, number % (1 << NUMBER_BITS)))
