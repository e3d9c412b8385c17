"""The modem against GNU Radio's, and against itself with longer pulses and larger transforms."""

from typing import Any

import numpy as np

from ... import _kernels
from ...design.prbs import random_qpsk
from ...design.pulses import Pulses
from . import Row, Work, compare
from .flowgraph import streamed

_GUARD, _CELLS, _REPEATS = 16, 1 << 15, 600


def _pulses(carriers: int, periods: int = 1) -> Pulses:
    period = carriers + _GUARD
    tx = np.ones(period) if periods == 1 else np.hanning(periods * period)
    return Pulses(carriers, period, _GUARD, tx, np.r_[np.zeros(_GUARD), np.ones(carriers)])


def _cells() -> np.ndarray:
    return random_qpsk(_CELLS, 1).astype(np.complex64)


def _in_flowgraph(*chain: Any) -> float:
    return streamed(chain, [_cells()], _REPEATS) * _CELLS


def _ours(periods: int) -> Work:
    from ..._blocks import FrameBlock

    pulses = _pulses(256, periods).for_kernels()
    return lambda: _in_flowgraph(FrameBlock("modulator", _kernels.Modulator(pulses)))


def _modulator() -> Row:
    from gnuradio import digital, fft

    def peer() -> float:
        prefixer = digital.ofdm_cyclic_prefixer(256, 256 + _GUARD)
        return _in_flowgraph(fft.fft_vcc(256, False, [], True), prefixer)

    return compare(_ours(1), peer, "fft_vcc and ofdm_cyclic_prefixer", "subcarriers")


def _long_pulse() -> Row:
    return compare(_ours(2), _ours(1), "our CP-OFDM modulator", "subcarriers")


def _round_trip(carriers: int) -> Work:
    pulses, cells = _pulses(carriers).for_kernels(), _cells().reshape(-1, carriers)
    modulate, demodulate = _kernels.Modulator(pulses), _kernels.Demodulator(pulses)
    return lambda: demodulate(modulate(cells)).size


def _growth() -> Row:
    return compare(_round_trip(8192), _round_trip(256), "ours at N=256", "subcarriers")


ROWS = {"modulator": _modulator, "modulator-pulsed": _long_pulse, "modem-8192": _growth}
