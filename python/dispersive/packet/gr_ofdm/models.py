"""The receiver knows nothing of the channel, so it holds an estimator for each of many."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _kernels
from ...design.expansion import expand, strongest
from ...design.spans import Prior, Spacing
from ...link import Link
from ...parts.estimators.kl import make_kernel
from .format import Format

_DELAY_SPANS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64)
_LEAD = 0.4
"""The share of the spare prefix that lies before the first path. A rolloff uses up the rest."""
_NEGLECTED_POWER = 1e-4
_TAP_MARGINS = (3, 5, 7, 9)
_DESIGN_SNR_DB = 27.0


@dataclass(frozen=True)
class _Pace:
    doppler: float
    """In carrier spacings."""
    radius: int
    span: int
    stride: int
    iterations: int
    excess_error: float
    """At which the estimator stops iterating. Prediction needs it small."""


_PACES = (
    _Pace(0.02, 1, 10, 3, 2, 0.2),
    _Pace(0.06, 2, 7, 1, 2, 0.1),
    _Pace(0.13, 2, 6, 1, 3, 0.02),
    _Pace(0.25, 2, 5, 1, 4, 0.01),
)


@dataclass(frozen=True)
class DelayModel:
    span: int
    lead: int
    modes: np.ndarray
    powers: np.ndarray


@dataclass(frozen=True)
class DopplerModel:
    doppler: float
    stride: int
    iterations: int
    demodulator: Any
    windowed_demodulator: Any
    band: Any
    estimators: list[Any]


def _delay_model(span: int, guard: int, used: np.ndarray) -> DelayModel:
    """Over the used carriers, for paths that are equally likely anywhere in the span."""
    lead = int(_LEAD * max(guard - span, 0))
    delays = lead + np.linspace(0, span, 2 * span + 3)
    frequencies = np.flatnonzero(used) / len(used) - 0.5
    responses = np.exp(-2j * np.pi * np.outer(delays, frequencies))
    values, vectors = np.linalg.eigh(responses @ responses.conj().T)
    kept = strongest(values, _NEGLECTED_POWER * values.sum())
    modes = np.zeros((len(kept), len(used)), complex)
    modes[:, used] = (vectors[:, kept] / np.sqrt(values[kept])).conj().T @ responses
    return DelayModel(span, lead, modes, values[kept] / values[kept].sum())


def _as_taps(delays: DelayModel, used: np.ndarray) -> dict[str, Any]:
    """The delay fields of an Expansion, with few taps if that is exact enough: it is faster."""
    size, modes = len(used), delays.modes * np.sqrt(used.sum())
    fields = {"first_tap": 0, "delay_modes": np.fft.ifft(modes), "delay_powers": delays.powers}
    for margin in _TAP_MARGINS:
        taps = delays.lead + np.arange(-margin, delays.span + margin + 1)
        if len(taps) > size // 2:
            break
        responses = np.exp(-2j * np.pi * np.outer(taps, np.flatnonzero(used)) / size)
        fitted = modes[:, used] @ np.linalg.pinv(responses, 1e-3)
        errors = np.mean(abs(fitted @ responses - modes[:, used]) ** 2, axis=1)
        if delays.powers @ errors < _NEGLECTED_POWER / 4:
            return fields | {"first_tap": int(taps[0] % size), "delay_modes": fitted}
    return fields


def _doppler_model(format: Format, pace: _Pace, delay_fields: list[dict[str, Any]]) -> DopplerModel:
    # The preamble leaves some carrier offset, so the spectrum has no known edges.
    settings: dict[str, Any] = {
        "channel": {"taps": 1, "doppler_spacings": pace.doppler, "spectrum": "flat"},
        "waveform": {"kind": "cp-ofdm", "guard": format.cp_len},
        "pilots": "none",
        "detector": "block-turbo",
    }
    link = Link(carriers=format.fft_len, snr_db=_DESIGN_SNR_DB, radius=pace.radius, **settings)
    flat, grid = expand(link.setup, "kl", None), format.grid(format.bps_payload, pace.span)
    estimators = []
    for fields in delay_fields:
        expansion = replace(flat, **fields)
        prior = Prior(expansion, pace.span)
        spans = [prior.span(symbols + 1) for symbols in range(pace.span)]
        spacing = Spacing(0, pace.span)
        estimators.append(
            make_kernel(grid, expansion, spacing, spans, [], {}, pace.excess_error, 0)
        )
    return DopplerModel(
        pace.doppler,
        pace.stride,
        pace.iterations,
        _kernels.Demodulator(link.pulses.for_kernels()),
        _kernels.Demodulator(link.windowed_pulses.for_kernels()),
        link.band.for_kernels(),
        estimators,
    )


def make_receiver(format: Format) -> Any:
    """push(samples) and finish() each return the packets that they complete."""
    guard, active = format.cp_len, format.active_carriers
    widest = min(max(guard, 1), _DELAY_SPANS[-1])
    spans = [span for span in _DELAY_SPANS if span < widest] + [widest]
    sounded = np.array(format.allocation.sync_words[-1]) != 0
    estimated = [_as_taps(_delay_model(span, guard, active), active) for span in spans]
    first, last = np.flatnonzero(active)[[0, -1]]
    return _kernels.GrOfdmReceiver(
        format.for_kernels(),
        [_delay_model(span, guard, sounded) for span in spans],
        [_doppler_model(format, pace, estimated) for pace in _PACES],
        first,
        last + 1 - first,
    )
