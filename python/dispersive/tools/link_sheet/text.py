"""A link's facts as lines, in seconds and hertz if it has a sample rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .facts import Facts

_PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def with_prefix(value: float, unit: str) -> str:
    rounded = float(f"{value:.4g}")
    power = min(max(3 * math.floor(math.log10(abs(rounded) or 1) / 3), -9), 9)
    power = max(power, 0) if unit != "s" else power
    return f"{rounded / 10**power:.4g} {_PREFIXES[power]}{unit}"


@dataclass(frozen=True)
class Units:
    rate: float | None

    def time(self, samples: float) -> str:
        counted = f"{round(samples, 2):g} samples"
        return f"{with_prefix(samples / self.rate, 's')} ({counted})" if self.rate else counted

    def frequency(self, cycles: float) -> str:
        if self.rate:
            return with_prefix(cycles * self.rate, "Hz")
        return f"{cycles:.4g} cycles a sample"

    def bits(self, per_sample: float) -> str:
        counted = f"{per_sample:.2f} bits a sample"
        return (
            f"{with_prefix(per_sample * self.rate, 'bit/s')} ({counted})" if self.rate else counted
        )


def _level(db: float) -> str:
    return f"{db:.0f} dB" if db > -100 else "none"


def _channel(facts: Facts, units: Units) -> Iterator[tuple[str, str]]:
    yield "Sample rate", with_prefix(units.rate, "S/s") if units.rate else "any"
    paths = f"{facts['paths']} paths over {units.time(facts['delay_span'])}"
    yield "Channel", paths if facts["paths"] > 1 else "one path"
    doppler = units.frequency(facts["doppler"])
    if "doppler_spacings" in facts:
        doppler += f", fd/Δf = {facts['doppler_spacings']:.3g}"
    if facts["common_shift"]:
        doppler += f", once a shift of {units.frequency(facts['common_shift'])} is taken out"
    yield "Doppler", doppler


def _air(facts: Facts, units: Units) -> Iterator[tuple[str, str]]:
    if "carriers" in facts:
        spacing = units.frequency(1 / facts["carriers"])
        yield (
            "Carriers",
            f"{facts['active_carriers']} of {facts['carriers']}, spacing Δf = {spacing}",
        )
        lower, upper = facts["band_hz" if units.rate else "band"]
        edges = f"{with_prefix(lower, 'Hz')} to {with_prefix(upper, 'Hz')}"
        yield "Band", edges if units.rate else f"{lower:.3g} to {units.frequency(upper)}"
        yield "Waveform", f"{facts['waveform']}, guard {units.time(facts['guard'])}"
    if facts["precoder"] != "none":
        yield "Precoder", facts["precoder"]
    yield "Symbol", units.time(facts["period"])
    settings = [
        f"{key} {value:g}" for key, value in facts["pilots"].items() if key != "kind" and value
    ]
    share = f": {facts['pilot_share']:.1%} of the cells" if facts["pilot_share"] else ""
    yield "Pilots", ", ".join([facts["pilots"]["kind"], *settings]) + share
    coding = f"{facts['constellation']}, code {facts['code']}"
    yield "Frame", f"{facts['symbols']} symbols of {coding}: {facts['frame_bytes']} bytes"
    yield "Frames' rate", units.bits(facts["frame_bits_per_sample"])


def _receiver(facts: Facts) -> Iterator[tuple[str, str]]:
    parts = f"estimator {facts['estimator']}, detector {facts['detector']}"
    yield "Receiver", f"{parts}, iterations {facts['iterations']}, for {facts['snr_db']:g} dB"
    if max(facts["antennas"]) > 1:
        yield "Antennas", "{} transmit, {} receive".format(*facts["antennas"])
    if "radius" in facts:
        yield "Radius", f"{facts['radius']}, window {facts['window']}"
        ours, plain = _level(facts["interference_db"]), _level(facts["one_tap_interference_db"])
        yield "Interference", f"{ours} is left; one tap would leave {plain}"


def _packets(packets: Facts, units: Units) -> Iterator[tuple[str, str]]:
    head = f"head of {packets['head_carriers']} carriers, {units.time(packets['head_samples'])}"
    yield "Packets", f"version {packets['version']}, {head}"
    yield "Longest packet", units.time(max(rate["samples"] for rate in packets["rates"]))
    for rate in packets["rates"]:
        line = f"{rate['longest_bytes']:>5} bytes at {units.bits(rate['bits_per_sample'])}"
        is_default = rate["mcs"] and rate["mcs"] == packets["mcs"]
        yield f"  {rate['mcs'] or 'payload'}", line + (", the default" if is_default else "")


def described(facts: Facts) -> str:
    units = Units(facts["sample_rate"])
    groups = [_channel(facts, units), _air(facts, units), _receiver(facts)]
    groups += [_packets(facts["packets"], units)] if facts["packets"] else []
    return "\n\n".join("\n".join(f"{name:<16}{text}" for name, text in group) for group in groups)
