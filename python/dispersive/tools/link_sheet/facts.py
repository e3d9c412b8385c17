"""What a link derives, as numbers. Keys in hertz or seconds are there if it has a sample rate."""

from typing import Any

import numpy as np

from ...design.band import spread
from ...design.head import Head, delay_span, occupied_band, packet_version
from ...levels import decibels
from ...link import Link
from ...packet import make_transmitter
from ...packet.limits import packet_link, sends_packets
from ...packet.rates import LADDER, NAMES, rates_of

Facts = dict[str, Any]


def _carriers(link: Link) -> Facts:
    lowest, highest = occupied_band(link.air)
    has_window = link.windowed_pulses is not link.pulses
    return {
        "carriers": link.carriers,
        "active_carriers": int(link.active_carriers.sum()),
        "band": [(lowest - 0.5) / link.carriers, (highest + 0.5) / link.carriers],
        "waveform": link.waveform.kind,
        "guard": link.period - link.carriers,
        "doppler_spacings": link.channel.max_doppler * link.carriers,
        "radius": link.band_radius,
        "window": (link.window or link.detector_part.window) if has_window else "none",
        "one_tap_interference_db": decibels(_beside_diagonal(link)),
        "interference_db": decibels(link.detector_part.leakage(link.setup)),
    }


def _beside_diagonal(link: Link) -> float:
    powers = spread(link.pulses, link.channel)
    return powers.outside(0) + powers.other_symbols


def _packets(link: Link) -> Facts:
    transmit, head = make_transmitter(link), Head.of(link.air, link.channel)
    own = [mcs.name for mcs in rates_of(link.air)[:1]]
    rates = []
    for name in (
        sorted(dict.fromkeys([*LADDER, *own]), key=lambda n: NAMES[n].bits) if own else [None]
    ):
        length = transmit.max_length_at(name) if name else transmit.max_length
        if length > 0:
            samples = len(transmit(bytes(length), mcs=name))
            rate = {"mcs": name, "longest_bytes": length, "samples": samples}
            rates.append(rate | {"bits_per_sample": 8 * length / samples})
    return {
        "version": packet_version(link.air),
        "mcs": own[0] if own else None,
        "head_carriers": head.carriers,
        "head_samples": (head.training_symbols + head.header_symbols) * head.carriers * 5 // 4,
        "symbols": link.symbols,
        "rates": rates,
    }


def _in_hertz(facts: Facts, link: Link, rate: float) -> None:
    facts["doppler_hz"] = facts["doppler"] * rate
    facts["delay_span_s"] = facts["delay_span"] / rate
    facts["frame_bits_per_second"] = facts["frame_bits_per_sample"] * rate
    if link.precoder.has_carriers:
        facts["carrier_spacing_hz"] = rate / link.carriers
        facts["band_hz"] = [edge * rate + (link.centre_hz or 0) for edge in facts["band"]]
        facts["guard_s"] = facts["guard"] / rate
    for each in facts["packets"]["rates"] if facts["packets"] else []:
        each["bits_per_second"] = each["bits_per_sample"] * rate


def facts_of(given: Link) -> Facts:
    """Of a link that sends packets, as they have it: without a shift that all paths share."""
    link = packet_link(given) if sends_packets(given) else given
    active = link.precoder.active_cells(link)
    pilots = link.pilot_part.stated(link, active)
    facts: Facts = {
        "sample_rate": link.sample_rate,
        "paths": len(link.channel.paths),
        "delay_span": delay_span(link.channel),
        "doppler": link.channel.max_doppler,
        "common_shift": given.channel.max_doppler - link.channel.max_doppler,
        "snr_db": link.snr_db,
        "precoder": link.precoder.kind,
        "period": link.period,
        "pilots": {"kind": pilots.kind}
        | {key: value for key, value in vars(pilots).items() if isinstance(value, int | float)},
        "pilot_share": float(1 - np.mean(link.layout.is_data[:, active])),
        "constellation": link.constellation,
        "code": link.code_part.kind,
        "symbols": given.symbols,
        "frame_bytes": given.frame_bytes,
        "frame_bits_per_sample": 8 * given.frame_bytes / (given.symbols * given.period),
        "estimator": str(link.estimator_part),
        "detector": str(link.detector_part),
        "iterations": link.iterations,
        "antennas": list(link.antennas),
    }
    facts |= _carriers(link) if link.precoder.has_carriers else {}
    facts["packets"] = _packets(link) if sends_packets(given) else None
    if link.sample_rate:
        _in_hertz(facts, link, link.sample_rate)
    return facts
