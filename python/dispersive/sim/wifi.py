"""Delivery of 802.11 frames over an emulated channel, from IQ samples alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..channel import Channel
from ..channel.emulator import make_emulator
from ..packet import AMPLITUDE, Receiver, Wifi

_CARRIER_HZ = 5.9e9
_LONGEST_GAP, _GAIN_DB = 1000, 40


@dataclass(frozen=True)
class WifiTrial:
    """Each frame has its own draw of the channel, the start, the gain and the carrier offset.

    snr_db is a burst's mean power over the noise in the sampled band, averaged over the fading.
    """

    wifi: Wifi
    profile: str
    snr_db: float
    mcs: str
    length: int
    """In bytes, with the FCS."""

    @cached_property
    def _channel(self) -> Channel:
        return Channel.build(self.profile, sample_rate=self.wifi.sample_rate)

    def received(
        self, burst: np.ndarray, rng: np.random.Generator, longest_gap: int = _LONGEST_GAP
    ) -> np.ndarray:
        """(antennas, n)"""
        rate = self.wifi.sample_rate
        channel, ppm = self._channel, 20 if rate < 10e6 else 40
        emulator = make_emulator(
            channel,
            self.snr_db,
            seed=int(rng.integers(1 << 62)),
            carrier_offset=rng.uniform(-ppm, ppm) * 1e-6 * _CARRIER_HZ / rate,
            rx_antennas=self.wifi.rx_antennas,
            signal_power=AMPLITUDE**2,
        )
        faded = emulator(np.pad(burst, (rng.integers(longest_gap + 1), channel.taps)))
        return np.atleast_2d(faded) * np.float32(10 ** (rng.uniform(-_GAIN_DB, _GAIN_DB) / 20))

    def shares(self, receivers: Sequence[Receiver], frames: int, seed: int = 1) -> list[float]:
        """Of that many frames, those that each receiver gives with the bytes that were sent."""
        transmit, delivered = Wifi.transmitter(), [0] * len(receivers)
        for index in range(frames):
            rng = np.random.default_rng([seed, index])
            frame = rng.bytes(self.length - 4)
            samples = self.received(transmit(frame, index, self.mcs), rng)
            for which, receiver in enumerate(receivers):
                delivered[which] += frame in [p.payload for p in receiver.packets([samples])]
        return [count / frames for count in delivered]

    def share(self, frames: int, seed: int = 1) -> float:
        return self.shares([Receiver(self.wifi)], frames, seed)[0]
