"""Tries other links and tunings on the excerpts. It names only settings that gave a packet."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from ...design.front_end import Band, Tuning
from ...settings import plain_key
from .. import Packet
from ..transports import Transport, open_transport, transport_names
from .excerpts import Excerpt
from .spectrum import BandFinder, is_white_noise, strongest_width

_MIDDLES = 3
_SAME_PLACE = 0.02
"""Of the band: every receiver finds an offset this small by itself."""
_USUAL_RATES = 11025, 22050, 44100, 192e3, 125e3, 1.024e6, 2.048e6, 1.92e6, 2.56e6, 3.84e6, 12.5e6
"""Of sound cards and radios, where two digits do not give them."""
_WIDTH_ERROR = 0.04
_SURE_HEADER_BITS = 32
"""Our formats, which number with these, check a header with 16 bits. GNU Radio's 8 often err."""


@dataclass(frozen=True)
class Options:
    """What `rx` is told."""

    link: str
    changes: Mapping[str, Any]
    tuning: Tuning


class _Find(NamedTuple):
    link: Options
    tuning: Tuning
    band: Band
    has_payload: bool


def _round_rates(estimate: float, other: float) -> list[float]:
    """Those near the estimate that people choose, given the rate at the resampler's other end."""
    unit = 10.0 ** (math.floor(math.log10(estimate)) - 1)
    rates = {unit * (round(estimate / unit) + by) for by in range(-3, 4)} | set(_USUAL_RATES)
    whole = round(max(estimate / other, other / estimate))
    in_ratio = other * whole if estimate > other else other / whole
    ordered = [in_ratio, *sorted(rates - {in_ratio}, key=lambda rate: abs(rate - estimate))]
    return [rate for rate in ordered if abs(rate / estimate - 1) < _WIDTH_ERROR and rate != other]


def _rates(given: Tuning, band: Band, excerpt: Excerpt) -> Iterator[Tuning]:
    """The given ones, and then guesses at a missing one from the signal's width."""
    yield given
    if given.sample_rate and given.link_rate:
        return
    step = band.width / strongest_width(excerpt.samples(4), given.real_audio)
    if given.sample_rate:
        for rate in _round_rates(given.sample_rate / step, given.sample_rate):
            yield given.replace(link_rate=rate)
    else:
        for rate in _round_rates(given.rates[1] * step, given.rates[1]):
            yield given.replace(sample_rate=rate, link_rate=given.rates[1])


def _with_offset(tuning: Tuning, offset_hz: float, band: Band) -> Tuning:
    """Rounded to within a twentieth of a carrier."""
    digits = -math.floor(math.log10(tuning.rates[1] / band.carriers / 10))
    rate = tuning.sample_rate or (None if tuning.link_rate else 1.0)
    return tuning.replace(sample_rate=rate, offset_hz=round(offset_hz, digits))


def _fits(tuning: Tuning, band: Band) -> bool:
    with suppress(ValueError):
        tuning.check(band)
        return True
    return False


def _tunings(given: Tuning, band: Band, excerpt: Excerpt) -> Iterator[Tuning]:
    """Those that the spectrum allows, the smallest changes first."""
    for rates in _rates(given, band, excerpt):
        finder = BandFinder(excerpt.samples(rates.step), band.width / rates.step)
        rate, sides = rates.rates[0], [rates, rates.replace(invert=not rates.invert)]
        # A guessed rate is made to fit the strongest band, so only that one is worth a try.
        middles = finder.middles(_MIDDLES if rates is given else 1, rates.real_audio)
        tunings = sides + [side.replace(offset_hz=0) for side in sides if side.offset_hz]
        tunings += [
            _with_offset(side, side.offset_hz + middle * rate - side.middle_hz(band), band)
            for middle in middles
            for side in sides
        ]
        tried: list[Tuning] = []
        for tuning in tunings:
            reach = _SAME_PLACE * band.width * tuning.rates[1]
            offsets = [other.offset_hz for other in tried if other.invert == tuning.invert]
            is_new = all(abs(offset - tuning.offset_hz) > reach for offset in offsets)
            if is_new and _fits(tuning, band) and finder.is_filled(tuning.middle_hz(band) / rate):
                tried.append(tuning)
                yield tuning


def _centred(tuning: Tuning, packet: Packet, band: Band) -> Tuning:
    """An offset from the spectrum is rough; the packet's carrier tells the rest."""
    residue = tuning.sign * packet.carrier_offset * tuning.rates[1]
    centred = _with_offset(tuning, tuning.offset_hz + residue, band)
    return centred if _fits(centred, band) else tuning


def _links(given: Options, others: bool) -> Iterator[tuple[Options, Transport]]:
    """With one antenna. Another link keeps the given rate if it has none of its own."""
    changes = {k: v for k, v in given.changes.items() if plain_key(k) != "rx_antennas"}
    yield given, open_transport(given.link, changes, antennas=1)
    rate = {k: v for k, v in changes.items() if plain_key(k) == "sample_rate"}
    # The given link without its changes goes first, since a sibling may decode the signal too.
    for name in sorted(transport_names(), key=lambda name: name != given.link) if others else []:
        if name != given.link or changes != rate:
            transport = open_transport(name, {})
            kept = {} if transport.sample_rate else rate
            with suppress(ValueError):
                transport = open_transport(name, kept) if kept else transport
                tuning = given.tuning.replace(link_rate=transport.sample_rate)
                yield Options(name, kept, tuning), transport


def _advice(given: Options, link: Options, tuning: Tuning) -> str:
    """`link` is the one that was tried, with the tuning that `rx` would give it."""
    causes, options, dropped = [], [], []
    if link is not given:
        causes.append(f"of the link {link.link}")
        options.append(f"--link {link.link}")
        dropped += [f"--set {key}" for key in given.changes if key not in link.changes]
    if tuning.step != link.tuning.step:
        causes.append("at another rate")
    if tuning.sample_rate != link.tuning.sample_rate:
        options.append(f"--sample-rate {tuning.sample_rate:.10g}")
    if tuning.link_rate != link.tuning.link_rate:
        options.append(f"--set sample_rate={tuning.link_rate:.10g}")
    if tuning.offset_hz != given.tuning.offset_hz:
        causes.append("off centre" if tuning.offset_hz else "centred")
        if tuning.offset_hz:
            options.append(f"--offset-hz {tuning.offset_hz:.10g}")
        else:
            dropped.append("--offset-hz")
    if tuning.invert != given.tuning.invert:
        causes.append("mirrored" if tuning.invert else "not mirrored")
        (options if tuning.invert else dropped).append("--invert")
    without = [f"without {' and '.join(dropped)}"] if dropped else []
    return f"the signal is {' and '.join(causes)}: try {' '.join(options + without)}"


def _search(heard: list[Excerpt], given: Options, other_links: bool) -> _Find | None:
    """The first options that give a payload, or else the first that give a header."""
    with_headers: _Find | None = None
    for link, transport in _links(given, other_links):
        for excerpt in heard:
            tunings: Iterable[Tuning] = _tunings(link.tuning, transport.band, excerpt)
            if with_headers:
                # The signal is found, and only the link that its bodies belong to is in doubt.
                found = with_headers.tuning
                found = found.replace(link_rate=transport.sample_rate or found.link_rate)
                is_alike = transport.band == with_headers.band and _fits(found, transport.band)
                tunings = [found] if is_alike else []
            elif link is given:
                # A short burst may not show in the spectrum.
                mirrored = given.tuning.replace(invert=not given.tuning.invert)
                first = [t for t in (given.tuning, mirrored) if _fits(t, transport.band)]
                tunings = chain(first, (tuning for tuning in tunings if tuning not in first))
            for tuning in tunings:
                for packet in transport.receive([excerpt.samples(tuning.step)], tuning):
                    is_guess = tuning.offset_hz not in (0, given.tuning.offset_hz)
                    named = _centred(tuning, packet, transport.band) if is_guess else tuning
                    if packet.payload is not None and replace(link, tuning=named) != given:
                        return _Find(link, named, transport.band, True)
                    if transport.sequence_bits == _SURE_HEADER_BITS:
                        with_headers = with_headers or _Find(link, named, transport.band, False)
    return with_headers


def likely_cause(excerpts: list[Excerpt], given: Options) -> str:
    """A clause that says why `given` delivered nothing, and which options to try."""
    heard = [excerpt for excerpt in excerpts if excerpt.loudness > 0]
    if not heard:
        return "the input is silent"
    is_noise = all(is_white_noise(excerpt.samples(1)) for excerpt in heard)
    if find := _search(heard, given, other_links=not is_noise):
        link, tuning, _, has_payload = find
        if has_payload:
            return _advice(given, link, tuning)
        fails = "the signal may be too weak, or the transmitter's link may differ in its body"
        if replace(link, tuning=tuning) == given:
            return f"headers pass but no payload does: {fails}"
        return f"{_advice(given, link, tuning)}; only headers passed that way, so {fails}"
    if is_noise:
        return "the input looks like noise alone: check the frequency, the gain and the antenna"
    return (
        "no built-in link fits, mirrored or off centre: the input may hold only noise and other"
        " signals, or need the transmitter's link file or another sample rate"
    )
