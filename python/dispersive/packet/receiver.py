"""The burst receiver on arrays, for every format."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..design.front_end import Tuning
from ..link import Link
from .ends import is_audio
from .front_end import tune
from .gr_ofdm.format import Format
from .kernel import receiver_kernel
from .shift import speed_per_offset
from .wifi.format import Wifi


@dataclass(frozen=True, eq=False)
class Packet:
    """A packet whose header passed its CRC. Frequencies are in cycles per sample of the link."""

    payload: bytes | None
    """None if the body failed its CRC."""
    sequence: int | None
    """None for a failed packet of version 2, whose header does not hold it."""
    remaining: int | None
    """The packets of its file that follow it, if the transmitter said so."""
    position: int
    """Of its first sample in the stream, counted in the samples that were pushed."""
    snr_db: float
    """Within the occupied band; NaN if the format cannot tell."""
    carrier_offset: float
    doppler_spread: float
    """The edge of a Jakes spectrum with the same rms width; NaN for 802.11."""
    delay_spread: float
    """The link's samples from the first path to the last."""
    iterations: int
    symbols: np.ndarray
    """The data cells after the last iteration; empty without `monitor`."""
    mcs: str | None = None
    """Its constellation and code rate, in version 2."""
    best_mcs: str | None = None
    """The fastest that its channel would have carried, if it passed."""
    clock_ppm: float | None = None
    """How much faster it arrived than the link's rate says, if the link has a clock_ppm."""
    speed: float | None = None
    """At which the two ends approach each other, in m/s, if the link has a wave_speed."""
    csi: np.ndarray | None = None
    """Of 802.11: the first antenna's channel on the 52 carriers, as the long training shows it."""


class Receiver:
    """Takes a stream in pieces of any size, and returns each packet with its last sample.

    The stream may have any `sample_rate` (Hz) that holds the link's band; `link_rate` is that of a
    link without one. The link's 0 Hz lies at `offset_hz` in it, and with `invert` its spectrum is
    mirrored. `real_audio` says that the stream has no Q, so that its band is mirrored in place.
    While it resamples, or removes a neighbour, a packet comes a few symbols late.

    With `threads`, the packets of a long piece, or of packets(), are decoded side by side. They and
    their order stay the same.

    An exception from one of the link's parts ends the stream: the packets of that call are lost,
    and the next sample has position 0.
    """

    def __init__(
        self,
        link: Link | Format | Wifi,
        monitor: bool = False,
        *,
        sample_rate: float | None = None,
        link_rate: float | None = None,
        offset_hz: float = 0.0,
        invert: bool = False,
        real_audio: bool = False,
        threads: int = 1,
    ) -> None:
        tuning = Tuning(sample_rate, link_rate, offset_hz, invert, real_audio)
        self._kernel = receiver_kernel(link, monitor, threads)
        self._link, self._lock = link, threading.Lock()
        self._speed_per_offset = speed_per_offset(link) if isinstance(link, Link) else 0.0
        self.tune(tuning)

    def tune(self, tuning: Tuning) -> None:
        """Drops the stream so far, and makes ready for one with that tuning."""
        has_sidebands = isinstance(self._link, Link) and is_audio(self._link)
        with self._lock:
            tune(self._kernel, self._link, tuning)
            self._needs_q = has_sidebands and tuning.invert and not tuning.real_audio

    @property
    def headers(self) -> int:
        """How many passed their CRC so far."""
        return int(self._kernel.headers)

    def push(self, samples: ArrayLike) -> list[Packet]:
        """samples (n), or (antennas, n), are complex, or real for an audio link."""
        return self._push(samples, waits=True)

    def _push(self, samples: ArrayLike, waits: bool) -> list[Packet]:
        if self._needs_q and not np.iscomplexobj(samples) and np.any(samples):
            raise ValueError("to invert real samples, make the receiver with real_audio=True")
        with self._lock:
            found = self._kernel.push(samples) + (self._kernel.catch_up() if waits else [])
        return [self._packet(fields) for fields in found]

    def finish(self) -> list[Packet]:
        """Ends the stream, and makes ready for another."""
        with self._lock:
            return [self._packet(fields) for fields in self._kernel.finish()]

    def packets(self, pieces: Iterable[ArrayLike]) -> Iterator[Packet]:
        """Those of a whole stream."""
        for piece in pieces:
            yield from self._push(piece, waits=False)
        yield from self.finish()

    def _packet(self, fields: dict[str, Any]) -> Packet:
        scale = self._speed_per_offset
        return Packet(**fields, speed=scale * fields["carrier_offset"] if scale else None)
