"""Delivery of 802.11 frames over an emulated channel, from IQ samples alone."""

from dataclasses import dataclass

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

    def received(
        self, burst: np.ndarray, rng: np.random.Generator, longest_gap: int = _LONGEST_GAP
    ) -> np.ndarray:
        """(antennas, n)"""
        rate = self.wifi.sample_rate
        channel, ppm = Channel.build(self.profile, sample_rate=rate), 20 if rate < 10e6 else 40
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

    def share(self, frames: int, seed: int = 1) -> float:
        """Of that many frames, those that arrive with the bytes that were sent."""
        transmit, receiver, delivered = Wifi.transmitter(), Receiver(self.wifi), 0
        for index in range(frames):
            rng = np.random.default_rng([seed, index])
            frame = rng.bytes(self.length - 4)
            samples = self.received(transmit(frame, index, self.mcs), rng)
            delivered += any(packet.payload == frame for packet in receiver.packets([samples]))
        return delivered / frames
