"""Which links can carry packets, and for the others, which change would let them."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..channel import Channel
from ..channel.table import DOPPLER_KEYS
from ..design.head import Head, delay_span, fastest_doppler, head_carriers, packet_version
from ..link import Link
from ..link.chain import knows_channel
from ..link.description import as_given, checked_link
from ..link.files import with_changes
from ..settings import plain_key
from .head_fades import head_loss_db
from .shift import centred

_MAX_BODY_SAMPLES = 1 << 15
"""A clock that is 50 ppm off drifts by 1.6 samples over this many."""
_FEWEST_SYMBOLS, _ADVISED_SYMBOLS = 4, 32
_OVERHEAD_BYTES = 8
"""Of a body in version 1. Version 2 adds the sequence number."""
_SAFE_SHARE, _SAFE_CYCLES = 0.7, 0.3
"""An advised link has at most this share of the head's fastest Doppler, and cycles per symbol."""
_MOST_SLIDE = 0.8
"""In delay resolutions from one symbol of the head to the next. The training then still repeats."""
_FACTORS = (2, 4, 8, 16, 32, 64)
_MOST_FAULTS = 3
_NOTABLE_LOSS_DB, _HARMLESS_LOSS_DB = 0.8, 0.5
"""To fades of the head. The receiver's other losses come on top."""

Changes = dict[str, Any]


def _fastest(link: Link) -> float:
    size = link.head_carriers or head_carriers(link.active_carriers, link.channel)
    return fastest_doppler(size) if size else 0.0


def _largest_clock_ppm(link: Link) -> float:
    head = Head.of(link.air, link.channel)
    return _rounded_down(1e6 * _MOST_SLIDE / (1.25 * len(head.bins)))


def _spread(link: Link) -> float:
    return centred(link.channel).max_doppler


def _is_too_fast(link: Link) -> bool:
    return link.precoder.has_carriers and 0 < _fastest(link) < _spread(link)


def _without_shift(link: Link) -> Link:
    channel = centred(link.channel)
    if channel is link.channel:
        return link
    if link.channel.max_doppler > _fastest(link):
        return link.replace(channel=channel)
    # A head can follow even the shift, so the pulses and pilots derived with it are air format.
    if not link.waveform.takes_window:
        return link
    return link.replace(
        channel=channel, pilots=link.pilots or link.precoder.defaults(link)["pilots"]
    )


def _shortened(link: Link) -> Link:
    if link.clock_ppm and packet_version(link.air) == 2:
        return link
    most = max(_MAX_BODY_SAMPLES // link.period, _FEWEST_SYMBOLS)
    if block := getattr(link.precoder, "doppler_bins", None):
        most = max(most // block, 1) * block
    return link if link.symbols <= most else link.replace(symbols=most)


def _rounded_down(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")


class _Units:
    """Dopplers, which are in cycles per sample, as the user gave the link's."""

    def __init__(self, link: Link) -> None:
        self._rate = link.sample_rate or link.channel.sample_rate
        channel = as_given(link)["channel"]
        table = (
            {plain_key(k): v for k, v in channel.items()} if isinstance(channel, Mapping) else {}
        )
        given = [key for key in DOPPLER_KEYS if table.get(key)]
        self.key = given[0] if given else "doppler_hz" if self._rate else "doppler"
        self.scale = table[self.key] / link.channel.max_doppler if given else self._rate or 1.0

    def said(self, doppler: float) -> str:
        names = {"speed_kmh": "km/h", "doppler_spacings": "carrier spacings"}
        own = f"{doppler * self.scale:.4g} {names.get(self.key, 'cycles per sample')}"
        if not self._rate:
            return own
        return f"{doppler * self._rate:.5g} Hz" + (f" ({own})" if self.key in names else "")


def _safe_doppler(link: Link) -> float:
    return min(
        _SAFE_SHARE * _fastest(link), _SAFE_CYCLES / (link.carriers + delay_span(link.channel))
    )


def _other_carriers(link: Link) -> Iterator[Changes]:
    """The same band. More carriers help only if the Doppler is given in their spacings."""
    for factor in (each for whole in _FACTORS for each in (1 / whole, whole)):
        guards = [round(guard * factor) for guard in link.guard_carriers]
        scaled = {"guard_carriers": guards[0] if guards[0] == guards[1] else guards}
        yield {"carriers": round(link.carriers * factor)} | (scaled if any(guards) else {})


@dataclass(frozen=True)
class _Fault:
    text: str
    cures: list[list[Changes]]
    """Of each list, the first that works is named."""


def _too_fast(link: Link) -> _Fault:
    units, spread, safe = _Units(link), _spread(link), _safe_doppler(link)
    slower = [link.channel.max_doppler * units.scale * safe / spread * share for share in (1, 0.7)]
    rates = [link.sample_rate * factor for factor in _FACTORS] if link.sample_rate else []
    return _Fault(
        f"channel has a Doppler spread of {units.said(spread)}, but packets with these carriers"
        f" and delays can follow only {units.said(_fastest(link))}",
        [
            list(_other_carriers(link)),
            [{"sample_rate": rate} for rate in rates],
            [{f"channel.{units.key}": _rounded_down(value)} for value in slower],
        ],
    )


def _fault(link: Link, receives: bool) -> _Fault | None:
    estimates = {"estimator": "auto"} if link.estimator and knows_channel(link) else {}
    if not link.precoder.has_carriers:
        return _Fault(f"precoder must use one antenna for packets, not {link.precoder.kind!r}", [])
    if not _fastest(link):
        text = "guard_carriers must leave a wider band for packets"
        return _Fault(text, [[{"guard_carriers": link.carriers // 16}]])
    if _is_too_fast(link):
        return _too_fast(link)
    if receives and link.clock_ppm and link.clock_ppm > (largest := _largest_clock_ppm(link)):
        text = f"clock_ppm must be at most {largest:g} for packets with these carriers and delays"
        return _Fault(text, [[{"clock_ppm": largest}]])
    link = _shortened(_without_shift(link))
    if not link.layout.pilots.any():
        text = "pilots must hold at least one pilot for packets"
        # Links without pilots are mostly studies of a detector, on single symbols or with no code.
        framed: Changes = {"symbols": _ADVISED_SYMBOLS} if link.symbols < _FEWEST_SYMBOLS else {}
        coded = {} if link.code_part.corrects else {"code": "7,5"}
        return _Fault(text, [[{"pilots": "auto"} | estimates | framed | coded]])
    if receives and estimates:
        text = "estimator must not be 'known' for packets, where nobody knows the channel"
        return _Fault(text, [[estimates]])
    if link.frame_bytes <= _OVERHEAD_BYTES + 4 * (packet_version(link.air) == 2):
        text = "symbols must be large enough for a packet to carry one byte"
        return _Fault(text, [[{"symbols": link.symbols * factor} for factor in _FACTORS]])
    return None


def _changed(link: Link, changes: Changes) -> Link:
    table = as_given(link)
    if isinstance(table["channel"], Channel):
        for key in [key for key in changes if key.startswith("channel.")]:
            table["channel"] = link.channel.with_doppler(changes[key] / _Units(link).scale)
            changes = {other: value for other, value in changes.items() if other != key}
    return Link.from_table(with_changes(table, changes), "link")


def _cure(link: Link, tried: list[Changes], depth: int = _MOST_FAULTS) -> Changes | None:
    """The first that gives a link which can be built, joined by the cures of any other fault."""
    for changes in tried:
        with suppress(ValueError):
            changed = _changed(link, changes)
            if _is_too_fast(link) and _spread(changed) > _safe_doppler(changed):
                continue
            if (fault := _fault(changed, receives=True)) is None:
                _ = _shortened(_without_shift(changed)).setup
                return changes
            more = [changes | each for cures in fault.cures for each in cures]
            if depth > 1 and (found := _cure(link, more, depth - 1)):
                return found
    return None


def sends_packets(link: Link) -> bool:
    return _fault(link, receives=False) is None


def carries_packets(link: Link) -> bool:
    return _fault(link, receives=True) is None


def packet_link(link: Link, receives: bool = False) -> Link:
    """The link with the frame of its longest packet, and without a shift that all paths share.

    Refuses one that cannot carry packets, with changes that were built and found to.
    """
    fault = _fault(checked_link(link), receives)
    if fault is None:
        return _shortened(_without_shift(link))
    cures = (_cure(link, tried) for tried in fault.cures)
    advice = _advice(cure for cure in cures if cure)
    raise ValueError(f"{fault.text}; " + (advice or "start from the link 'mobile'"))


def warn_of_head_fades(link: Link) -> None:
    """If packets need notably more SNR than their bodies would. No receiver can help that."""
    if (loss := head_loss_db(packet_link(link))) < _NOTABLE_LOSS_DB:
        return

    def works(changes: Changes) -> bool:
        with suppress(ValueError):
            changed = packet_link(_changed(link, changes), receives=True)
            return head_loss_db(changed) < _HARMLESS_LOSS_DB
        return False

    # The SNR that the head needs would carry a faster body.
    faster: list[Changes] = [
        {"constellation": name} | code
        for name in ("qpsk", "16qam")
        for code in ([{}, {"code": "ldpc"}] if link.code_part.kind != "ldpc" else [{}])
    ]
    lists: list[list[Changes]] = [
        [{"code": "ldpc"}, *faster],
        [{"rx_antennas": count} for count in range(link.receive_antennas + 1, 5)],
    ]
    cures = (next(filter(works, tried), None) for tried in lists)
    samples, rate = Head.of(link.air, link.channel).samples, link.sample_rate
    length = f"{1e3 * samples / rate:.3g} ms" if rate else f"{samples} samples"
    advice = _advice(cure for cure in cures if cure)
    warnings.warn(
        f"channel has a Doppler spread of {_Units(link).said(_spread(link))}, so a packet's head of"
        f" {length} can lie in a fade that its body would outlast, and packets need about"
        f" {loss:.1f} dB more SNR than frames" + (advice and f"; {advice}"),
        stacklevel=4,
    )


def _advice(cures: Iterable[Changes]) -> str:
    said = [" and ".join(f"{key} = {_toml(value)}" for key, value in c.items()) for c in cures]
    return "it works with " + ", or with ".join(said) if said else ""


def _toml(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)
