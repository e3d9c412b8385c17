"""The packet transmitter's and receiver's kernels for a link."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from .. import _kernels
from ..design.head import Head, delay_span, occupied_band
from ..design.resolved import Setup
from ..link import Link
from ..link.chain import knows_channel, modulate, on_symbols
from ..settings import flag, number
from .classes import Classes

AMPLITUDE = 0.25
"""The default rms. About one burst of OFDM in 500 would then pass 1, and is scaled down."""
_MAX_BODY_SAMPLES = 1 << 15
"""A clock that is 50 ppm off drifts by 1.6 samples over this many."""
_FEWEST_SYMBOLS = 4
_OFFSET_BINS, _OFFSET_CARRIERS = 4, 4
"""The carrier offset is sought this far: whichever is more."""
_MAX_DOPPLER_FOR_PILOTS = 0.36
"""In cycles per symbol."""


def packet_link(link: Link) -> Link:
    """The link with the frame of its longest packet. Refuses one that cannot carry packets."""
    if not isinstance(link, Link):
        raise ValueError(f"link must be a dispersive.Link, not {link!r}")
    if link.antennas != (1, 1):
        raise ValueError(f"precoder must use one antenna for packets, not {link.precoder.kind!r}")
    if not link.layout.pilots.any():
        raise ValueError("pilots must hold at least one pilot for packets; try the link 'mobile'")
    most = max(_MAX_BODY_SAMPLES // link.period, _FEWEST_SYMBOLS)
    return link if link.symbols <= most else link.replace(symbols=most)


def is_audio(link: Link) -> bool:
    """Whether all active carriers lie above DC, so that the signal's real part is enough."""
    return occupied_band(link.air)[0] > 0


def symbol_energy(link: Link) -> float:
    """The mean over the symbols of the sum of |cell|^2."""
    return float((link.layout.is_data + abs(link.layout.pilots) ** 2).sum(axis=1).mean())


def make_transmitter(link: Link, amplitude: float = AMPLITUDE) -> Any:
    """(payload: bytes, sequence=0, remaining=None) -> a burst of that rms, within the unit circle.

    Its max_length is the longest payload. `remaining` counts the packets of a file still to come.
    """
    link, amplitude = packet_link(link), number(0, 1, above=True)("amplitude", amplitude)
    head = Head.of(link.air, link.channel)
    return _kernels.PacketTransmitter(
        head.for_kernels(),
        link.air.grid_for_kernels(),
        link.code_part.kernel(),
        link.precoder.modulator(link.air),
        head_gain=amplitude * math.sqrt(head.carriers / len(head.bins)),
        body_gain=amplitude * math.sqrt(link.carriers / symbol_energy(link)),
    )


def _pilot_filter(link: Link, setup: Setup, centre: int) -> np.ndarray:
    """(rows, N) matched to what each row's pilots alone leave in the plain observations."""
    rows = link.layout.pilots.astype(np.complex64)
    if (
        not rows.any(axis=1).all()
        or link.channel.max_doppler * link.period > _MAX_DOPPLER_FOR_PILOTS
    ):
        return np.zeros(0)
    (sent,) = modulate(link.precoder.modulator(setup), rows)
    delayed = np.pad(sent, (centre, len(setup.pulses.rx)))
    seen = on_symbols(link.precoder.demodulator(setup, windowed=False), len(rows), delayed)
    return seen.conj() / (abs(seen) ** 2).sum(axis=1, keepdims=True)


def make_receiver(link: Link, monitor: bool = False) -> Any:
    """The kernel behind Receiver and the block. With monitor it keeps the equalised symbols."""
    link, monitor = packet_link(link), flag("monitor", monitor)
    if knows_channel(link):
        raise ValueError(
            "estimator must not be 'known' for packets, where nobody knows the channel"
        )
    head, prepared = Head.of(link.air, link.channel), Classes(link)
    classes = prepared.all()
    widest = classes[-1].setup
    plain = windowed = link.precoder.demodulator(widest, windowed=False)
    if widest.windowed_pulses is not widest.pulses:
        windowed = link.precoder.demodulator(widest, windowed=True)
    # The designs' matrices are too small for BLAS threads, which would only spin.
    with threadpool_limits(1):
        bank = [(link.estimator_part.kernel(c.setup), c.delay_span, c.doppler) for c in classes]
    offset_bins = max(_OFFSET_BINS, math.ceil(_OFFSET_CARRIERS * head.carriers / link.carriers))
    lowest, highest = occupied_band(link.air)
    return _kernels.PacketReceiver(
        head.for_kernels(),
        max_bins=min(offset_bins, head.carriers // 4),
        max_delay_span=delay_span(link.channel),
        plain=plain,
        windowed=windowed,
        detector=link.detector_part.kernel(widest),
        classes=bank,
        code=link.code_part.kernel(link.decoder),
        iterations=link.iterations,
        centre=prepared.centre,
        first_carrier=lowest + link.carriers // 2,
        last_carrier=highest + link.carriers // 2,
        symbol_energy=symbol_energy(link),
        pilot_filter=_pilot_filter(link, widest, prepared.centre),
        monitor=monitor,
    )


@dataclass(frozen=True, eq=False)
class Packet:
    """A packet whose header passed its CRC. Frequencies are in cycles per sample."""

    payload: bytes | None
    """None if the body failed its CRC."""
    sequence: int
    remaining: int | None
    """The packets of its file that follow it, if the transmitter said so."""
    position: int
    """Of its first sample in the stream."""
    snr_db: float
    """Within the occupied band."""
    carrier_offset: float
    doppler_spread: float
    """The edge of a Jakes spectrum with the same rms width."""
    delay_spread: float
    """Samples from the first path to the last."""
    iterations: int
    symbols: np.ndarray
    """The data cells after the last iteration; empty without `monitor`."""


class Receiver:
    """Takes a stream in pieces of any size, and returns each packet with its last sample."""

    def __init__(self, link: Link, monitor: bool = False) -> None:
        self._kernel = make_receiver(link, monitor)
        self._lock = threading.Lock()

    @property
    def headers(self) -> int:
        """How many passed their CRC so far."""
        return int(self._kernel.headers)

    def push(self, samples: ArrayLike) -> list[Packet]:
        """samples (n) are complex, or real for an audio link."""
        with self._lock:
            return [Packet(**fields) for fields in self._kernel.push(samples)]

    def finish(self) -> list[Packet]:
        """Ends the stream, and makes ready for another."""
        with self._lock:
            return [Packet(**fields) for fields in self._kernel.finish()]

    def packets(self, pieces: Iterable[ArrayLike]) -> Iterator[Packet]:
        """Those of a whole stream."""
        for piece in pieces:
            yield from self.push(piece)
        yield from self.finish()
