"""A pair of pulses in a .npz file.

`tx` and `rx` share one time axis, on which the channel has its stated delays. The latency that the
emulator adds to fractional delays is no part of the file: saving removes it and loading adds it.
"""

import os
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar

import numpy as np

from ...channel import Channel
from ...design.pulses import Pulses
from ...design.scattering import shifted
from ...io.arrayfile import read_arrays, write_arrays
from ...settings import or_auto, plain_key, setting, whole
from ..draft import Draft
from . import WaveformPart
from .designed import MAX_LENGTH, MAX_SAMPLES, checked_pulse, normalised

VERSION = 1


def on_common_axis(pulses: Pulses, channel: Channel) -> Pulses:
    """With equal lengths, and without the channel's latency."""
    early = max(channel.latency - int(np.flatnonzero(pulses.rx)[0]), 0)
    length = early + max(len(pulses.tx), len(pulses.rx) - channel.latency)
    tx, rx = shifted(pulses.tx, early, length), shifted(pulses.rx, early - channel.latency, length)
    return Pulses(pulses.carriers, pulses.period, pulses.origin + early, tx, rx)


def save(path: str | os.PathLike[str], pulses: Pulses, channel: Channel) -> None:
    """Writes pulses that are placed for this channel, for the waveform "file" to load."""
    write_arrays(path, {"version": VERSION, **vars(on_common_axis(pulses, channel))})


def _file_name(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"{name} must name a .npz file with the arrays tx and rx, not {value!r}")
    return os.path.expanduser(value)


def _pulse(arrays: dict[str, np.ndarray], name: str) -> np.ndarray:
    if name not in arrays:
        raise ValueError(f"no array is named {name}; there are {', '.join(arrays) or 'none'}")
    pulse = checked_pulse(name, arrays[name])
    return np.trim_zeros(pulse, "b") / abs(pulse).max()


@dataclass(frozen=True)
class Stored(WaveformPart):
    """`period` is needed only for a file that holds nothing but tx and rx."""

    kind: ClassVar[str] = "file"

    file: str = setting(MISSING, _file_name)
    period: int | None = setting(None, or_auto(whole(1, MAX_LENGTH)))

    def pulses(self, link: Draft) -> Pulses:
        arrays = {plain_key(name): array for name, array in read_arrays(self.file).items()}
        try:
            return self._pulses(arrays, link)
        except ValueError as error:
            raise ValueError(f"{self.file}: {error}") from None

    def _pulses(self, arrays: dict[str, np.ndarray], link: Draft) -> Pulses:
        def stated(name: str, default: int | None) -> Any:
            return arrays[name].squeeze().tolist() if name in arrays else default

        if stated("version", VERSION) != VERSION:
            raise ValueError(f"version is {stated('version', 0)!r}; this release reads {VERSION}")
        tx, rx = _pulse(arrays, "tx"), _pulse(arrays, "rx")
        for name, given in ("carriers", link.carriers), ("period", self.period):
            if given is not None and stated(name, given) != given:
                raise ValueError(f"the pulses are for {name} = {stated(name, 0)!r}, not {given}")
        if stated("period", self.period) is None:
            raise ValueError("no period is stated; give the waveform's `period` in samples")
        period = whole(link.carriers, MAX_LENGTH)("period", stated("period", self.period))
        origin = whole(0, MAX_SAMPLES)("origin", stated("origin", 0))
        rx = np.r_[np.zeros(link.channel.latency), rx]
        return normalised(link.carriers, period, origin, tx, rx)
