"""What digital.ofdm_tx sends, without GNU Radio."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _kernels
from ...design.pulses import Pulses
from .format import NUMBER_BITS, Format


def make_transmitter(format: Format) -> Callable[[bytes, int], np.ndarray]:
    """(payload, packet number) -> samples, scaled so that no packet can exceed 1."""
    size, kernel = format.fft_len, format.for_kernels()
    qpsk_magnitude = [2.0]
    rows: list[Any] = [qpsk_magnitude, *format.pilot_symbols, *format.allocation.sync_words]
    largest = abs(np.hstack(rows)).max()
    pulse = np.full(format.period, np.sqrt(size) / (largest * format.active_carriers.sum()))
    modulate = _kernels.Modulator(
        Pulses(size, format.period, format.cp_len, pulse, pulse).for_kernels()
    )
    return lambda payload, number: modulate(kernel.encode(payload, number % (1 << NUMBER_BITS)))
