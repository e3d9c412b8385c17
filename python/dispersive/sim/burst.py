"""Random frames sent through the link's channel, and the receiver that they meet."""

from dataclasses import dataclass

import numpy as np

from ..channel.emulator import make_emulator
from ..link import Link, chain
from ..reference.soft import frame_layout


@dataclass(frozen=True, eq=False)
class Burst:
    """Whole frames, one after another. A receiver that is no bound reads `received` alone."""

    payload: np.ndarray
    cells: np.ndarray
    """(symbols, cells)"""
    sent: tuple[np.ndarray, ...]
    """The samples of each transmit antenna."""
    received: tuple[np.ndarray, ...]
    taps: np.ndarray
    """(samples, rx antennas, tx antennas, taps)"""


class Sender:
    def __init__(self, link: Link) -> None:
        if link.channel.wideband:
            raise ValueError(
                "a wideband channel moves the frames' timing, so simulate needs --packets"
            )
        self.link = link
        self.encoder = chain.make_encoder(link)
        self.modulator = link.precoder.modulator(link.air)

    def __call__(
        self, frames: int, rng: np.random.Generator, channel_rng: np.random.Generator | None = None
    ) -> Burst:
        """Through a fresh draw of the link's channel, at the link's SNR."""
        link = self.link
        payload = rng.integers(0, 256, frames * link.frame_bytes, np.uint8)
        cells = self.encoder(payload)
        self.modulator.reset()
        sent = chain.modulate(self.modulator, cells)
        tx, rx = link.antennas
        seed = int((channel_rng or rng).integers(1 << 62))
        emulator = make_emulator(
            link.channel.at_random_time(channel_rng or rng),
            link.snr_db,
            seed=seed,
            tx_antennas=tx,
            rx_antennas=rx,
            taps_output=True,
        )
        *received, taps = emulator(*sent)
        return Burst(payload, cells, sent, tuple(received), taps)


class Receiver:
    """The link's own receiver. A call returns the payload, and sums for the extra figures.

    The true taps only score the estimate, unless the link's estimator is "known".
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.windowed = link.precoder.demodulator(link.setup, windowed=True)
        self.plain = link.precoder.demodulator(link.setup, windowed=False)
        self.known_channel = link.precoder.known_channel(link.setup)
        self.detector = link.detector_part.kernel(link.setup)
        estimates = not chain.knows_channel(link)
        self.turbo = chain.make_turbo(link, monitor=estimates, detector=self.detector)

    def __call__(self, burst: Burst) -> tuple[np.ndarray, dict[str, float]]:
        link, symbols, before = self.link, len(burst.cells), chain.counters_of(self.detector)
        windowed = chain.on_symbols(self.windowed, symbols, *burst.received)
        true_channel, _ = chain.on_symbols(self.known_channel, symbols, burst.taps)
        sums = {}
        if chain.knows_channel(link):
            payload = self.turbo(windowed, true_channel)
        else:
            plain = chain.on_symbols(self.plain, symbols, *burst.received)
            payload, estimate, *_ = self.turbo(windowed, plain)
            with_data = frame_layout(link.air, symbols)[0].any(axis=1)
            sums = _estimation_sums(link, estimate[with_data], true_channel[with_data])
        after = chain.counters_of(self.detector)
        return payload, sums | {key: n - before.get(key, 0) for key, n in after.items()}


def _estimation_sums(link: Link, estimate: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    if link.precoder.has_carriers:
        # Nothing is sent on the guard carriers, so their columns are neither known nor needed.
        estimate, truth = estimate[..., link.active_carriers], truth[..., link.active_carriers]
    return {
        "channel_error": float(np.sum(abs(estimate - truth) ** 2, dtype=float)),
        "channel_power": float(np.sum(abs(truth) ** 2, dtype=float)),
    }
