"""Seeded links such as users describe, and the SNR that their packets and their frames need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.dispersive import Link, _kernels
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design.head import Head
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.packet import Receiver, is_audio, make_transmitter
from gnuradio.dispersive.packet.ends import symbol_energy
from gnuradio.dispersive.packet.limits import packet_link
from scipy.fft import fft, fftfreq, ifft, next_fast_len
from support import gaussian

LOWEST_DB, HIGHEST_DB = -8.0, 40.0
_AMPLITUDE = 0.01
"""So low that no burst is scaled down."""
_LEAD = 1024
_SNR_DB = {"bpsk": 12, "qpsk": 15, "16qam": 22, "64qam": 30}


def random_settings(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    carriers, rate = one_of(64, 96, 128, 192, 256, 256, 512), 1e6
    longest = max(2, round(min(carriers, 200) * rng.uniform(0.01, 0.1)))
    channel = one_of(
        {"profile": "uniform", "taps": longest + 1},
        {"profile": "brick", "taps": longest + 1},
        {"profile": "exponential", "taps": longest + 1},
        {"profile": one_of("tdl-a", "tdl-b", "tdl-c"), "delay_spread": longest / 9},
        {"profile": "tdl-d", "delay_spread": longest / 12},
        {"delays": [0, longest], "spectrum": "gaussian"},
        {"delays": [0, longest / 3, longest], "powers_db": [-6, 0, -12]},
        {"delays": [0, longest / 2], "spectrum": "one-sided"},
        {"delays": [0], "k_factor_db": one_of(-10, 10)},
    )
    spacings = (
        one_of(0.002, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45)
        * rng.uniform(0.8, 1.2)
        * min(1, carriers / 200)
    )
    constellation = one_of("bpsk", "qpsk", "qpsk", "16qam", "16qam", "64qam")
    rates = ("1/4" if constellation == "qpsk" else "1/2", "1/2", "3/4")
    return {
        "sample_rate": rate,
        "carriers": carriers,
        "guard_carriers": one_of(0, carriers // 16, carriers // 16, carriers // 8),
        "channel": channel | {"doppler_hz": round(spacings * rate / carriers)},
        "constellation": constellation,
        "snr_db": _SNR_DB[constellation],
        "symbols": one_of(12, 24, 32),
        **one_of(
            {},
            {},
            {},
            {"dc_null": True},
            {"waveform": {"kind": "cp-ofdm", "guard": carriers // 4}},
            {"waveform": "zp-ofdm"},
            {"waveform": "max-sinr"},
            {"precoder": "single-carrier"},
            {"pilots": {"kind": "comb", "stagger": 2}},
            {"pilots": {"kind": "symbols", "every": 3}},
        ),
        "code": one_of("7,5", "133,171", *({"kind": "ldpc", "rate": rate} for rate in rates)),
    }


def needed_snr_db(passes: Callable[[int, float], bool], count: int) -> float:
    """By bisection, at which 90% pass; HIGHEST_DB if they never do. Asks as little as it can."""
    low, high, spare, undecided = LOWEST_DB, HIGHEST_DB, count // 10, list(range(count))
    while high - low > 0.1:
        middle = (low + high) / 2
        failed = [index for index in undecided if not passes(index, middle)]
        if len(failed) > spare:
            low, undecided = middle, failed
        else:
            high, spare = middle, spare - len(failed)
            undecided = [index for index in undecided if index not in failed]
    return high


def delayed(samples: np.ndarray, delay: float) -> np.ndarray:
    """As an ideal converter would take them that much later, in samples."""
    size = next_fast_len(len(samples))
    return ifft(fft(samples, size) * np.exp(-2j * np.pi * fftfreq(size) * delay))[: len(samples)]


class Trial:
    """The longest packet through draws of the link's channel and of noise, for two receivers."""

    def __init__(self, link: Link, count: int, seed: int) -> None:
        self.given, self.link, self.seed = link, packet_link(link), seed
        rng, transmit = np.random.default_rng(seed), make_transmitter(link, _AMPLITUDE)
        self.payload = rng.bytes(transmit.max_length)
        burst = np.pad(
            transmit(self.payload) / _AMPLITUDE, (_LEAD, link.channel.taps + link.period)
        )
        self._faded = [
            make_emulator(self.link.channel, seed=1000 * seed + n)(burst) for n in range(count)
        ]
        self._noise = gaussian(rng, count, len(burst))

    def _heard(
        self, index: int, snr_db: float, gain: np.ndarray | float, delay: float = 0
    ) -> np.ndarray:
        samples = self._faded[index] + 10 ** (-snr_db / 20) * self._noise[index]
        samples = gain * (delayed(samples, delay) if delay else samples)
        return (2 * samples.real if is_audio(self.link) else samples).astype(np.complex64)

    def frames(self) -> Callable[[int, float], bool]:
        """The body alone, with timing, gain, carrier, noise and the channel's statistics given."""
        link, setup = self.link, self.link.setup
        demodulators = [link.precoder.demodulator(setup, windowed) for windowed in (True, False)]
        parts = link.estimator_part.kernel(setup), link.detector_part.kernel(setup)
        code, power = link.code_part.kernel(link.decoder), symbol_energy(link) / link.carriers
        start = _LEAD + Head.of(link.air, link.channel).samples

        def passes(index: int, snr_db: float) -> bool:
            samples = self._heard(index, snr_db, np.sqrt(power))[start:]
            noise = power * 10 ** (-snr_db / 10) * (2 if is_audio(link) else 1)
            turbo = _kernels.TurboReceiver(*parts, code, link.iterations, noise, False)
            seen = [chain.on_symbols(each, link.symbols, samples) for each in demodulators]
            return self.payload in turbo(*seen).tobytes()

        return passes

    def packets(self) -> Callable[[int, float], bool]:
        """From IQ alone: each has its own gain and start between samples, most an offset."""
        receiver = Receiver(self.given)

        def passes(index: int, snr_db: float) -> bool:
            rng = np.random.default_rng([self.seed, index])
            offset = rng.uniform(-2, 2) / self.link.carriers * (index % 4 > 0)
            turns = offset * np.arange(self._noise.shape[1]) + rng.uniform()
            gain = 10 ** rng.uniform(-3, 3) * np.exp(2j * np.pi * turns)
            skipped, delay = rng.integers(_LEAD), rng.uniform(-0.5, 0.5)
            samples = self._heard(index, snr_db, gain, delay)[skipped:]
            return [packet.payload for packet in receiver.packets([samples])] == [self.payload]

        return passes
