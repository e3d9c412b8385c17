"""Delivery and throughput from IQ samples alone, over packets that share no random draw."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from .. import _kernels
from ..channel import Channel
from ..channel.emulator import make_emulator, whole_stream
from ..channel.measured.replay import Replay
from ..channel.noise import check_snr_db
from ..channel.tap_source import TapSource
from ..design.head import occupied_band
from ..link import Link
from ..link.description import checked_link
from ..packet import Receiver, is_audio, make_transmitter
from ..packet.rates import rates_of
from ..settings import each, whole
from .delivery import arrivals, payload_length
from .tally import Point, interval
from .workers import runner

_LONGEST_GAP = 2000
_OFFSET_CARRIERS, _MOST_OFFSET = 3, 1 / 16
"""The second is in cycles per sample, for links of few carriers."""
_GAIN_DB, _ANTENNA_GAIN_DB = 40, 6
_this_thread = threading.local()


def _largest_offset(link: Link) -> float:
    """In cycles per sample. Audio must stay clear of its own mirror image."""
    carriers: float = _OFFSET_CARRIERS
    if is_audio(link):
        lowest, highest = occupied_band(link.air)
        carriers = min(carriers, lowest / 2, (link.carriers / 2 - highest) / 2)
    return min(carriers / link.carriers, _MOST_OFFSET)


def _ends(link: Link) -> tuple[_kernels.PacketTransmitter, Receiver]:
    """Each thread keeps them from one call to the next: they cost as much as many packets."""
    if getattr(_this_thread, "link", None) != link:
        _this_thread.ends = make_transmitter(link), Receiver(link)
        _this_thread.link = link
    transmit, receiver = _this_thread.ends
    receiver.finish()  # An interrupt may have left part of a packet in it.
    return transmit, receiver


@dataclass(frozen=True)
class Trial:
    """The packets of one point. Each depends on the seed and its index alone."""

    link: Link
    channel: Channel | TapSource
    snr_db: float
    mcs: str | None
    payload_bytes: int
    seed: int

    def __call__(self, indices: range) -> list[Counter[str]]:
        transmit, receiver = _ends(self.link)
        return [self._send(transmit, receiver, index) for index in indices]

    def _send(
        self, transmit: _kernels.PacketTransmitter, receiver: Receiver, index: int
    ) -> Counter[str]:
        for_payload, for_air = map(
            np.random.default_rng, np.random.SeedSequence([self.seed, index]).spawn(2)
        )
        payload = for_payload.bytes(self.payload_bytes)
        burst = transmit(payload, index, mcs=self.mcs)
        counts = arrivals(receiver, [self.received(burst, for_air)], lambda _: payload)
        counts.update(packets=1, samples=len(burst))
        return counts

    def received(self, burst: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(antennas, n): y_a = g_a (H_a x + noise), with the burst x somewhere among the n."""
        link, channel = self.link, self.channel
        if isinstance(channel, Channel):
            channel = (channel.for_audio() if is_audio(link) else channel).at_random_time(rng)
        tail = self.channel.taps + link.period
        if isinstance(channel, Replay):
            channel = channel.excerpt(_LONGEST_GAP + len(burst) + tail, rng.random())
        emulator = make_emulator(
            channel,
            self.snr_db,
            seed=int(rng.integers(1 << 62)),
            carrier_offset=rng.uniform(-1, 1) * _largest_offset(link),
            rx_antennas=link.receive_antennas,
            signal_power=float(np.mean(abs(burst) ** 2)),
        )
        gaps = rng.integers(_LONGEST_GAP + 1), tail
        faded = np.atleast_2d(whole_stream(emulator, np.pad(burst, gaps)))
        common_db, each_antenna = rng.uniform(-_GAIN_DB, _GAIN_DB), (len(faded), 1)
        gain_db = common_db + rng.uniform(-_ANTENNA_GAIN_DB, _ANTENNA_GAIN_DB, each_antenna)
        gains = 10 ** (gain_db / 20) * np.exp(2j * np.pi * rng.random(each_antenna))
        samples = faded * gains.astype(np.complex64)
        return samples.real if is_audio(link) else samples

    def point(self, results: Iterable[Counter[str]]) -> Point:
        counts = sum(results, Counter[str]())
        packets, delivered = counts["packets"], counts["delivered"]
        share, sent = delivered / packets, 8 * self.payload_bytes * packets / counts["samples"]
        point: Point = {
            "snr_db": self.snr_db,
            "mcs": self.mcs,
            "payload_bytes": self.payload_bytes,
            **{name: counts[name] for name in ("packets", "headers", "delivered", "wrong")},
            "share": share,
            "share_interval": interval(delivered, packets),
            "sent_bits_per_sample": sent,
            "bits_per_sample": share * sent,
            "mean_iterations": counts["iterations"] / max(delivered, 1),
        }
        if rate := self.link.sample_rate:
            point["bits_per_second"] = share * sent * rate
        return point


def _checked_mcs(link: Link, mcs: str | None) -> str | None:
    """Its full name, or None in version 1."""
    if not (rates := rates_of(link.air, mcs)):
        return None
    # The receiver would lose every packet that its detector cannot take, and not say why.
    link.detector_part.kernel(rates[0].applied(link.setup))
    return rates[0].name


def packet_sweep(
    link: Link,
    snr_db: Sequence[float],
    *,
    packets: int,
    mcs: str | None = None,
    payload_bytes: int | None = None,
    channel: Channel | TapSource | None = None,
    seed: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Iterator[Point]:
    """Yields each SNR's point as it finishes. By default: the longest packets, the link's channel.

    SNR is a burst's mean power over that of the noise in the sampled band, at each antenna. The
    receiver is told only the link. Each packet has its own channel draw, start, carrier offset, and
    gain and phase for each antenna. These are the same at every SNR, for any number of workers, and
    for links that differ only in the receiver's settings. A Replay's draw is a time in its file.
    """
    link, snrs = checked_link(link), each(check_snr_db)("snr_db", snr_db)
    packets, seed = whole(1, 1 << 32)("packets", packets), whole(0, 2**63 - 1)("seed", seed)
    length, mcs = payload_length(link, mcs, payload_bytes), _checked_mcs(link, mcs)
    channel = link.channel if channel is None else channel
    if not isinstance(channel, Channel | TapSource):
        raise ValueError(f"channel must be a dispersive.Channel, not {channel!r}")
    channel.check_rate(link.sample_rate, "link")
    with runner(jobs, scheduler) as run:
        for snr in snrs:
            trial = Trial(link, channel, snr, mcs, length, seed)
            with closing(run(trial, packets)) as results:
                hidden = None if progress else True
                bar = tqdm(results, f"{snr:g} dB", packets, False, unit="packet", disable=hidden)
                point = trial.point(bar)
            yield point
