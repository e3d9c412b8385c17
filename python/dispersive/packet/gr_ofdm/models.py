"""The receiver knows nothing of the channel, so it holds an estimator for each of many."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _kernels
from ...design.expansion import expand
from ...design.linalg import strongest
from ...design.spans import Prior, Spacing
from ...link import Link
from ...parts.estimators.kl import make_kernel
from ..bank import Attempt, ChannelClass, ChannelModel
from .format import Format

_DELAY_SPANS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64)
_LEAD = 0.4
"""The share of the spare prefix that lies before the first path. A rolloff uses up the rest."""
_NEGLECTED_POWER = 1e-4
_TAP_MARGINS = (3, 5, 7, 9)
_DESIGN_SNR_DB = 27.0
_DOPPLER_MARGIN = 1.5
"""Two sync words show only a moment of the fading, which as a rule understates it."""
_MODE_WIDENINGS = (0, 2, -1, 4)
"""Steps from the sounded delay model to those that the mode tracker tries."""
_MODE_LIMITS = 1.5e-3, 0.09
"""The noise and the Doppler (in carrier spacings) up to which the span tracker would add little."""
_MOST_HEADER_NOISE = 0.05
"""Each try of a noisier header is mostly one more chance for a false one to pass its 8-bit CRC."""
_WIDENINGS = ((0, 1), (2, 0), (0, 2), (0, -1))
"""Steps from the sounded delay model and pace to others, in the order tried while the CRC fails."""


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


def _loop(detectors: list[_kernels.Detector], iterations: int) -> _kernels.TurboLoop:
    return _kernels.TurboLoop([(one, _kernels.Uncoded()) for one in detectors], iterations)


def _grids(format: Format) -> list[_kernels.Grid]:
    """Of the header's scheme and the payload's."""
    return [format.grid(b, format.most_symbols) for b in (format.bps_header, format.bps_payload)]


def _link(format: Format, pace: _Pace) -> Link:
    # The preamble leaves some carrier offset, so the spectrum has no known edges.
    settings: dict[str, Any] = {
        "channel": {"taps": 1, "doppler_spacings": pace.doppler, "spectrum": "flat"},
        "waveform": {"kind": "cp-ofdm", "guard": format.cp_len},
        "pilots": "none",
        "detector": "block-turbo",
    }
    return Link(carriers=format.fft_len, snr_db=_DESIGN_SNR_DB, radius=pace.radius, **settings)


def _one_tap_model(format: Format, link: Link) -> ChannelModel:
    plain, grids = _kernels.Demodulator(link.pulses.for_kernels()), _grids(format)
    band = _kernels.BandModel(format.fft_len, np.ones(1), 0)
    loop = _loop([_kernels.OneTap(grid, band) for grid in grids], 1)
    return ChannelModel(plain, plain, loop, [_kernels.OneTapTracker(grid) for grid in grids])


def _mode_model(
    format: Format,
    link: Link,
    one_tap: ChannelModel,
    delays: DelayModel,
    limits: tuple[float, float],
) -> ChannelModel:
    size, taken = format.fft_len, np.flatnonzero(link.pulses.rx)
    times = np.zeros(size)
    times[(taken - link.pulses.origin) % size] = (taken - taken.mean()) / size
    design = delays.modes, delays.powers * format.active_carriers.sum(), times, size / format.period
    if limits == _MODE_LIMITS and 2 * len(delays.powers) > format.active_carriers.sum():
        # Too few carriers are left over to measure the noise, so it must not vouch for a frame.
        limits = 0, 0
    (noise, doppler), (header, payload) = limits, _grids(format)
    trackers = [
        _kernels.ModeTracker(header, *design, min(noise, _MOST_HEADER_NOISE), doppler),
        _kernels.ModeTracker(payload, *design, noise, doppler),
    ]
    return replace(one_tap, estimators=trackers)


def _tracking_models(
    format: Format, pace: _Pace, link: Link, delay_fields: list[dict[str, Any]]
) -> Iterator[tuple[int, bool, ChannelModel]]:
    """For each delay model, in a hurry and not."""
    plain, windowed = (
        _kernels.Demodulator(pulses.for_kernels()) for pulses in (link.pulses, link.windowed_pulses)
    )
    taken = np.flatnonzero(link.pulses.rx)
    window = np.zeros(format.fft_len, complex)
    window[(taken - link.pulses.origin) % format.fft_len] = np.conj(
        link.windowed_pulses.rx[taken] / link.pulses.rx[taken]
    )
    band, unbiased = link.band.for_kernels(), _kernels.Estimate.III
    detectors = [_kernels.BlockTurbo(grid, band, unbiased, True) for grid in _grids(format)]
    loop = _loop(detectors, 1 + pace.iterations)
    flat, grid = expand(link.setup, "kl", None), format.grid(format.bps_payload, pace.span)
    for delay, fields in enumerate(delay_fields):
        expansion = replace(flat, **fields)
        prior = Prior(expansion, pace.span)
        spans = [prior.span(symbols + 1) for symbols in range(pace.span)]
        spacing = Spacing(0, pace.span)
        estimator = make_kernel(grid, expansion, spacing, spans, [], {}, pace.excess_error, 0)
        for hurries in True, False:
            trackers = [
                _kernels.SpanTracker(estimator, one, window, pace.stride, pace.iterations, hurries)
                for one in detectors
            ]
            yield delay, hurries, ChannelModel(plain, windowed, loop, trackers)


def _advance(sounded: DelayModel, wider: DelayModel) -> int:
    """The wider model shares the sounded one's middle, but never starts later."""
    return max(wider.lead + (wider.span - sounded.span) // 2 - sounded.lead, 0)


def _attempts(
    guard: int,
    delays: list[DelayModel],
    delay: int,
    pace: int,
    tracking: dict[tuple[int, int, bool], int],
) -> list[Attempt]:
    """For a burst sounded at this delay model and pace.

    Model 0 is one tap a carrier. Each delay model's mode tracker follows, then those with limits.
    """
    sounded, attempts, last = delays[delay], [Attempt(0)], len(delays) - 1
    if guard > delays[-1].span:
        # In a guard longer than any delay model, what was sounded may be the last of several paths.
        attempts.append(Attempt(0, max((guard - sounded.span) * 15 // 16 - sounded.lead, 0)))
    for other in dict.fromkeys(min(max(delay + wider, 0), last) for wider in _MODE_WIDENINGS):
        attempts.append(Attempt(1 + other, _advance(sounded, delays[other])))
    other = min(delay + 1, last)
    attempts.append(Attempt(1 + len(delays) + other, _advance(sounded, delays[other])))

    attempts.append(Attempt(tracking[delay, pace, True], rescues=True))
    for wider, faster in _WIDENINGS:
        other = min(delay + wider, last)
        if 0 <= pace + faster < len(_PACES):
            model = tracking[other, pace + faster, False]
            attempts.append(Attempt(model, _advance(sounded, delays[other]), rescues=True))
    return attempts


def make_receiver(format: Format, monitor: bool = False) -> _kernels.BurstReceiver:
    """The burst receiver's kernel for this format."""
    guard, active = format.cp_len, format.active_carriers
    widest = min(max(guard, 1), _DELAY_SPANS[-1])
    spans = [span for span in _DELAY_SPANS if span < widest] + [widest]
    words = format.allocation.sync_words
    delays = [_delay_model(span, guard, np.array(words[-1]) != 0) for span in spans]
    over_band = [_delay_model(span, guard, active) for span in spans]
    estimated = [_as_taps(model, active) for model in over_band]

    links = [_link(format, pace) for pace in _PACES]
    models, tracking = [_one_tap_model(format, links[0])], {}
    for limit in (math.inf, math.inf), _MODE_LIMITS:
        models += [_mode_model(format, links[0], models[0], each, limit) for each in over_band]
    for pace, link in enumerate(links):
        for delay, hurries, model in _tracking_models(format, _PACES[pace], link, estimated):
            tracking[delay, pace, hurries] = len(models)
            models.append(model)

    limits = [pace.doppler / _DOPPLER_MARGIN / format.fft_len for pace in _PACES[:-1]] + [math.inf]
    # One sync word says nothing of the Doppler, so the slowest pace is not taken for granted.
    classes = [
        ChannelClass(span, limits[pace], _attempts(guard, delays, delay, pace, tracking))
        for pace in range(len(words) == 1, len(_PACES))
        for delay, span in enumerate(spans)
    ]
    clock = 1e-6 * format.clock_ppm
    reader, scout = (_kernels.GrOfdmReader(format.for_kernels(), delays, clock) for _ in range(2))
    band = [*np.flatnonzero(active)]
    return _kernels.BurstReceiver(reader, scout, models, classes, monitor, [], band)
