"""What is likely to disappoint in a link, and the setting that would mend it."""

from collections.abc import Iterator

from ...design.band import spread
from ...design.head import delay_span
from ...levels import decibels
from ...link import Link
from ...packet.limits import packet_link, sends_packets
from ...parts.pilots.scattered import Comb
from ...parts.waveforms.guarded import shortest_guard
from .text import Units

_SHARP_EDGE = 0.9
"""Of the sampled band. A radio's filters are flat over no more."""


def _interference(link: Link, units: Units) -> Iterator[str]:
    # The estimator sees the symbols without a window.
    overlap = spread(link.pulses, link.channel).other_symbols
    noise = f"above the noise at snr_db = {link.snr_db:g}"
    if overlap > link.noise:
        guard = shortest_guard(link.channel)
        cure = (
            f"the delays need a guard of {units.time(guard)}: set waveform.guard = {guard}"
            if link.waveform.takes_window
            else "give the waveform a longer period"
        )
        yield f"symbols overlap at {decibels(overlap):.0f} dB, {noise}; {cure}"
    outside = spread(link.windowed_pulses, link.channel).outside(link.band_radius)
    # A detector may cancel more than its band.
    if (outside := min(outside, link.detector_part.leakage(link.setup))) > link.noise:
        cure = "use fewer carriers, or a larger radius"
        yield (
            f"the Doppler leaves {decibels(outside):.0f} dB outside the detector's band, {noise}; "
            + (cure if link.detector_part.uses_band else "use detector = 'auto'")
        )


def _pilots(link: Link) -> Iterator[str]:
    comb = link.pilot_part.stated(link, link.precoder.active_cells(link))
    if not isinstance(comb, Comb) or not comb.spacing or link.precoder.kind != "none":
        return
    # The first pass has the pilots alone, and staggered ones add up only while the channel lasts.
    unknowns = (shortest_guard(link.channel) + 1) / link.carriers
    fading = max(2 * link.channel.max_doppler * link.period, 1 / comb.stagger)
    if (needed := unknowns * fading) * comb.spacing > 1:
        cure = f"set pilots.spacing = {int(1 / needed)} or less"
        yield (
            f"a pilot on every {comb.spacing} carriers cannot follow these delays and this"
            f" Doppler; {cure if needed <= 0.5 else 'no comb can'}"
        )


def warnings_of(given: Link) -> Iterator[str]:
    units = Units(given.sample_rate)
    try:
        packet_link(given, receives=True)
    except ValueError as error:
        yield f"it carries frames, but no packets: {error}"
    link = packet_link(given) if sends_packets(given) else given
    if not link.precoder.has_carriers:
        return
    yield from _interference(link, units)
    yield from _pilots(link)
    if link.head_carriers and delay_span(link.channel) > link.head_carriers / 4:
        yield (
            f"the delays are longer than the head's guard of {units.time(link.head_carriers / 4)};"
            " leave head_carriers out at both ends"
        )
    if link.symbols < given.symbols:
        yield (
            f"a packet takes at most {link.symbols} of the {given.symbols} symbols, for the clocks"
            " would drift apart; longer ones need code = 'ldpc' and a clock_ppm"
        )
    if sends_packets(given) and min(link.guard_carriers) < (1 - _SHARP_EDGE) / 2 * link.carriers:
        yield (
            "the signal reaches the edge of the sampled band, where a radio's filters droop; set"
            f" guard_carriers = {-(-link.carriers // 16)}, or send it at a higher sample rate"
        )
