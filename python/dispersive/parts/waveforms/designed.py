"""What the waveforms with designed pulses share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...design.pulses import Pulses
from ...settings import number, or_auto, setting, whole
from ..draft import Draft
from . import WaveformPart

MAX_LENGTH = 1 << 17
MAX_PERIODS = 16
MAX_SAMPLES = 2 * MAX_LENGTH
"""In a pulse that is given, with the zeros that place it."""


def design_snr(name: str, value: Any) -> float | str:
    """A number of dB, or "link" for the link's snr_db."""
    if isinstance(value, str) and value.strip().lower() == "link":
        return "link"
    try:
        return float(number(-30, 100)(name, value))
    except ValueError:
        raise ValueError(f"{name} must be -30 to 100, 'link' or 'auto', not {value!r}") from None


def design_noise(design_snr_db: float | str, link: Draft) -> float:
    return link.noise if isinstance(design_snr_db, str) else 10 ** (-design_snr_db / 10)


def checked_pulse(name: str, value: ArrayLike) -> np.ndarray:
    """In double precision. A single row or column counts as a vector."""
    given = np.asarray(value)
    if given.dtype.kind not in "iufc" or not 0 < given.size == max(given.shape, default=0):
        raise ValueError(f"{name} must be a vector of numbers, not {given.dtype} {given.shape}")
    whole(1, MAX_SAMPLES)(f"the length of {name}", given.size)
    pulse = given.ravel().astype(complex if given.dtype.kind == "c" else float)
    if not np.isfinite(pulse).all() or not pulse.any():
        raise ValueError(f"{name} must be finite and not all zero")
    return pulse


def normalised(carriers: int, period: int, origin: int, tx: np.ndarray, rx: np.ndarray) -> Pulses:
    """Scaled to |tx|^2 = P and |rx|^2 = N."""
    tx_gain, rx_gain = np.sqrt(period) / np.linalg.norm(tx), np.sqrt(carriers) / np.linalg.norm(rx)
    return Pulses(carriers, period, origin, tx_gain * tx, rx_gain * rx)


@dataclass(frozen=True)
class Designed(WaveformPart):
    """period and length are in samples."""

    period: int | None = setting(None, or_auto(whole(2, MAX_LENGTH)))
    length: int | None = setting(None, or_auto(whole(2, MAX_LENGTH)))

    def _period(self, link: Draft, default: int) -> int:
        longest = 2 * link.carriers
        return whole(link.carriers, longest)("period", self.period or min(default, longest))

    def _length(self, period: int, default: int) -> int:
        longest = min(MAX_PERIODS * period, MAX_LENGTH)
        length = self.length or min(max(default, period), longest)
        return whole(period, longest)("length (in samples)", length)
