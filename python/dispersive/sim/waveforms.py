"""One link with four waveforms, at the same energy per bit (Hwang and Schniter 2006, Figure 4)."""

import math
from collections.abc import Sequence
from typing import Any

from ..link import Link
from ..parts.waveforms.guarded import shortest_guard
from .sweep import simulate
from .tally import Point


def rival_links(link: Link, guard: int | None = None) -> dict[str, Link]:
    """All but max-SINR spend `guard` more samples on a symbol; by default, the channel's span."""
    if link.precoder.kind != "none":
        raise ValueError(f"waveforms are compared without a precoder, not {link.precoder.kind!r}")
    guard = max(shortest_guard(link.channel), 1) if guard is None else guard
    waveforms = {
        "max-sinr": link.waveform if link.waveform.kind == "max-sinr" else "max-sinr",
        "cp-ofdm": {"kind": "cp-ofdm", "guard": guard},
        "zp-ofdm": {"kind": "zp-ofdm", "guard": guard},
        "gaussian": {"kind": "gaussian", "period": link.carriers + guard, "width": "best"},
    }
    return {name: link.replace(waveform=waveform) for name, waveform in waveforms.items()}


def at_cell_snr(link: Link, snr_db: Sequence[float], **options: Any) -> list[Point]:
    """Like simulate(), but snr_db is the energy sent for each cell over the noise density.

    Every waveform has unit power, so a longer period is charged with a lower SNR per sample.
    """
    charge = 10 * math.log10(link.period / link.carriers)
    points = simulate(link, [snr - charge for snr in snr_db], **options)
    return [
        point | {"snr_db": snr, "sample_snr_db": point["snr_db"]}
        for snr, point in zip(snr_db, points, strict=True)
    ]
