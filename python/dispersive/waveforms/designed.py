"""What the waveforms with designed pulses share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..settings import number, or_auto, setting, whole
from . import Pulses, WaveformPart

if TYPE_CHECKING:
    from ..link import Link

MAX_LENGTH = 1 << 17
MAX_PERIODS = 16


def design_snr(name: str, value: Any) -> float | str:
    """A number of dB, or "link" for the link's snr_db."""
    if isinstance(value, str) and value.strip().lower() == "link":
        return "link"
    try:
        return float(number(-30, 100)(name, value))
    except ValueError:
        raise ValueError(f"{name} must be -30 to 100, 'link' or 'auto', not {value!r}") from None


def design_noise(design_snr_db: float | str, link: Link) -> float:
    return link.noise if isinstance(design_snr_db, str) else 10 ** (-design_snr_db / 10)


def normalised(carriers: int, period: int, origin: int, tx: np.ndarray, rx: np.ndarray) -> Pulses:
    """Scaled to |tx|^2 = P and |rx|^2 = N."""
    tx_gain, rx_gain = np.sqrt(period) / np.linalg.norm(tx), np.sqrt(carriers) / np.linalg.norm(rx)
    return Pulses(carriers, period, origin, tx_gain * tx, rx_gain * rx)


@dataclass(frozen=True)
class Designed(WaveformPart):
    """period and length are in samples."""

    period: int | None = setting(None, or_auto(whole(2, MAX_LENGTH)))
    length: int | None = setting(None, or_auto(whole(2, MAX_LENGTH)))

    def _period(self, link: Link, default: int) -> int:
        longest = min(4 * link.carriers, MAX_LENGTH)
        return whole(link.carriers, longest)("period", self.period or min(default, longest))

    def _length(self, period: int, default: int) -> int:
        longest = min(MAX_PERIODS * period, MAX_LENGTH)
        length = self.length or min(max(default, period), longest)
        return whole(period, longest)("length (in samples)", length)
