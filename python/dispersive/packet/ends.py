"""The packet transmitter's and receiver's kernels for a link."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from .. import _kernels
from ..design.head import Head, delay_span, occupied_band
from ..design.limiter import Limiter
from ..design.prbs import random_words
from ..design.resolved import Setup
from ..design.table_cache import kept_number
from ..link import Link
from ..settings import flag, number
from .bank import Attempt, ChannelClass, ChannelModel
from .classes import Classes
from .limits import packet_link, warn_of_head_fades
from .probes import Pilots, fit_design
from .rates import CONSTELLATIONS, Mcs, body_schemes, rates_of
from .shift import centred, common_shift, passband_shift

Scheme = tuple[_kernels.Detector, _kernels.Code]

AMPLITUDE = 0.25
"""The default rms. About one burst of OFDM in 500 would then pass 1, and is scaled down."""
_OFFSET_BINS, _OFFSET_CARRIERS = 4, 4
"""The carrier offset is sought this far: whichever is more."""
_CLOCK_ALLOWANCE = 1.2
"""The clock error is sought this far beyond the link's, so that its measure there is unbiased."""
_HARMLESS_SPACINGS = 0.1
"""Of Doppler. Noise alone makes a still channel seem nearly this fast."""
_LEAST_NOISE_ON_RETRY = 1e-2
"""Relative to the signal: a failure hints at something that no model holds."""


def is_audio(link: Link) -> bool:
    """Whether all active carriers lie above DC, so that the signal's real part is enough."""
    return occupied_band(link.air)[0] > 0


def symbol_energy(link: Link) -> float:
    """The mean over the symbols of the sum of |cell|^2."""
    return float((link.layout.is_data + abs(link.layout.pilots) ** 2).sum(axis=1).mean())


def make_transmitter(
    link: Link, amplitude: float = AMPLITUDE, *, mcs: str | None = None
) -> _kernels.PacketTransmitter:
    """(payload, sequence=0, remaining=None, mcs=None) -> a burst of that rms, peak below 1.

    Its max_length is the longest payload. `remaining` counts the packets of a file still to come.
    In version 2, `mcs` replaces the link's constellation and rate, and max_length_at(mcs)
    tells the longest payload at any other. The link's peak_db limits each burst's envelope.
    """
    link, amplitude = packet_link(link), number(0, 1, above=True)("amplitude", amplitude)
    return _transmitter(link, amplitude, mcs, _limiter(link, mcs))


def _limiter(link: Link, mcs: str | None = None) -> Limiter | None:
    if link.peak_db is None:
        return None
    unlimited = _transmitter(link, AMPLITUDE, mcs, None)
    payload = random_words(unlimited.max_length, seed=1).astype(np.uint8).tobytes()
    limiter = Limiter.of(link.air, link.peak_db, unlimited(payload))
    # The shortest burst has the most silence, so it is the first to be refused.
    limiter.kernel()(unlimited(b""), AMPLITUDE)
    return limiter


def _distortion(link: Link) -> float:
    def measured() -> float:
        return limiter.distortion if (limiter := _limiter(link)) else 0.0

    if link.peak_db is None or hasattr(link.code_part, "function"):
        return measured()
    sent = (
        link.peak_db,
        link.constellation,
        link.code_part,
        Head.of(link.air, link.channel).carriers,
    )
    return kept_number(measured, "distortion", *sent, *link.air.frame_inputs)


def _transmitter(
    link: Link, amplitude: float, mcs: str | None, limiter: Limiter | None
) -> _kernels.PacketTransmitter:
    head = Head.of(link.air, link.channel)
    return _kernels.PacketTransmitter(
        head.for_kernels(),
        body_schemes(link.air, rates_of(link.air, mcs)),
        link.precoder.modulator(link.air),
        head_gain=amplitude * math.sqrt(head.carriers / len(head.bins)),
        body_gain=amplitude * math.sqrt(link.carriers / symbol_energy(link)),
        limiter=limiter.kernel() if limiter else None,
        rms=amplitude,
    )


def _schemes(link: Link, setup: Setup) -> tuple[list[Mcs], list[Scheme]]:
    """Those of the header's rates that the detector takes, or the one scheme of version 1."""
    detectors = {link.constellation: link.detector_part.kernel(setup)}
    if not (rates := rates_of(link.air)):
        return [], [(detectors[link.constellation], link.code_part.kernel(link.decoder))]
    for constellation in set(CONSTELLATIONS) - {link.constellation}:
        with suppress(ValueError):
            detectors[constellation] = link.detector_part.kernel(
                setup.with_constellation(constellation)
            )
    rates = [mcs for mcs in rates if mcs.constellation in detectors]
    return rates, [
        (detectors[mcs.constellation], mcs.applied(setup).code.kernel(link.decoder))
        for mcs in rates
    ]


def _leakage(link: Link, setup: Setup) -> float:
    detector = link.detector_part
    return kept_number(partial(detector.leakage, setup), type(detector), *setup.design_inputs)


def _bank(
    link: Link, prepared: Classes
) -> tuple[list[Mcs], list[ChannelModel], list[ChannelClass]]:
    """Each class has its own estimator. The last try is in the widest."""
    classes, sharp = prepared.setups, prepared.sharp_setups
    widest, setups = classes[-1], classes + sharp
    plain = windowed = link.precoder.demodulator(widest, windowed=False)
    if widest.windowed_pulses is not widest.pulses:
        windowed = link.precoder.demodulator(widest, windowed=True)
    rates, schemes = _schemes(link, widest)
    loop = _kernels.TurboLoop(schemes, link.iterations)

    def loop_for(setup: Setup) -> _kernels.TurboLoop:
        """One tap counts the interference as noise, which differs from class to class."""
        if setup is widest or setup.band_radius > 0:
            return loop
        return _kernels.TurboLoop(_schemes(link, setup)[1], link.iterations)

    estimators = link.estimator_part.kept_kernels(setups)
    # The head's training is periodic, and so is its distortion: the sounding takes it for signal.
    distortion = _distortion(link)
    leakages = [_leakage(link, setup) if len(schemes) > 1 else 0.0 for setup in setups]
    models = [
        ChannelModel(
            plain, windowed, loop_for(setup), [estimator] * len(schemes), leakage + distortion
        )
        for setup, estimator, leakage in zip(setups, estimators, leakages, strict=True)
    ]
    last = Attempt(len(classes) - 1, least_noise=_LEAST_NOISE_ON_RETRY)

    fastest = max(centred(link.channel).max_doppler, _HARMLESS_SPACINGS / link.carriers)

    def tries(index: int) -> ChannelClass:
        model = len(classes) + index // len(prepared.shapes)
        sharper = [Attempt(model, interpolates=True), Attempt(model)] if sharp else []
        if prepared.fills_band and link.precoder.kind == "none":
            # The carriers at half the sample rate take nearly all of an interpolation's error.
            sharper.insert(1, Attempt(model, interpolates=True, heeds_errors=True))
        moved = [Attempt(index, interpolates=True)] if prepared.fills_band else []
        attempts = [Attempt(index), *sharper, *moved, Attempt(index, keeps_dc=True)]
        if link.precoder.kind == "none":
            attempts.append(Attempt(index, heeds_errors=True))
        # At a high SNR the margin for what no model holds would hide the channel's deep fades.
        if sharp:
            attempts.append(Attempt(model, interpolates=True, trusts_noise=True))
        attempts.append(Attempt(model if sharp else index, trusts_noise=True))
        if index != last.model:
            attempts.append(last)
        attempts = [replace(a, least_noise=max(a.least_noise, distortion)) for a in attempts]
        return ChannelClass(math.inf, fastest, attempts)

    return rates, models, [tries(index) for index in range(len(classes))]


def _body(link: Link, head: Head, classes: Classes) -> _kernels.BodyDesign:
    one_antenna = replace(classes.setups[-1], rx_antennas=1)
    lowest, highest = occupied_band(link.air)
    pilots = Pilots(link, one_antenna, classes.centre)
    return _kernels.BodyDesign(
        link.precoder.demodulator(one_antenna, windowed=False),
        classes.centre,
        first_carrier=lowest + link.carriers // 2,
        last_carrier=highest + link.carriers // 2,
        symbol_energy=symbol_energy(link),
        strongest_pilot=pilots.strongest,
        first_pilots=pilots.first,
        pilot_filter=pilots.filter,
        fit=fit_design(link, head, classes, pilots).for_kernels(),
    )


def make_receiver(link: Link, monitor: bool = False) -> _kernels.BurstReceiver:
    """The kernel behind Receiver and the block. With monitor it keeps the equalised symbols."""
    # The designs' matrices are too small for BLAS threads, which would only spin.
    with threadpool_limits(1):
        receiver = _receiver(link, flag("monitor", monitor))
        warn_of_head_fades(link)
    return receiver


def _receiver(given: Link, monitor: bool) -> _kernels.BurstReceiver:
    link = packet_link(given, receives=True)
    head, prepared = Head.of(link.air, link.channel), Classes(link)
    try:
        rates, models, classes = _bank(link, prepared)
    except ValueError:
        # A few paths far apart may be within the estimator's limits where their whole span is not.
        prepared = Classes(link, only_own=True)
        rates, models, classes = _bank(link, prepared)
    shift = abs(common_shift(given.channel)) + passband_shift(link)
    shift_bins = math.ceil(shift * head.carriers)
    offset_bins = max(_OFFSET_BINS, math.ceil(_OFFSET_CARRIERS * head.carriers / link.carriers))
    reader = partial(
        _kernels.NativeReader,
        head.for_kernels(),
        max_bins=min(min(offset_bins, head.carriers // 4) + shift_bins, head.carriers // 2 - 1),
        max_delay_span=min(delay_span(link.channel), head.carriers // 4),
        max_doppler=link.channel.max_doppler,
        antennas=link.receive_antennas,
        schemes=body_schemes(link.air, rates),
        body=_body(link, head, prepared),
        max_clock=_CLOCK_ALLOWANCE * link.clock_ppm * 1e-6,
    )
    return _kernels.BurstReceiver(
        reader(), reader(), models, classes, monitor, rates, [*np.flatnonzero(link.active_carriers)]
    )
