"""OTFS at the settings of Hashimoto et al. (2021), as their OTFS.m and channel class state them."""

from fractions import Fraction

import numpy as np
from tqdm import tqdm

from ...channel import Channel
from ...channel.noise import noise_variance
from ...link import Link, chain
from ...sim import Point
from ...sim.tally import interval
from .experiment import Curves, Effort, Experiment

_BLOCK_BYTES = 887
"""Their transport block: 256 x 14 cells of 16-QAM at rate 1/2, less three CRCs of 24 bits."""
_PUBLISHED = {14: 0.154, 18: 0.0145}
_SNRS_DB = (10, 12, 14, 16, 18)
_BLOCKS, _QUICK_BLOCKS, _ERRORS = 4000, 10, 100


def their_link() -> Link:
    """Their pilot has a frame of its own. Ours is in the block, and the code rate pays for it."""
    link = Link.from_table(
        {
            "channel": {"profile": "eva", "speed_kmh": 500, "carrier_hz": 0.8e9},
            "sample_rate": 256 * 15e3,
            "waveform": {"kind": "cp-ofdm", "guard": 17},
            "precoder": "otfs",
            "symbols": 14,
            "constellation": "16qam",
            "iterations": 6,
        },
        "link",
    )
    rate = Fraction(2 * _BLOCK_BYTES, link.data_cells)
    return link.replace(code={"kind": "ldpc", "rate": str(rate)})


def their_fading(channel: Channel, sent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each path keeps one Rayleigh gain, and the Doppler shift of one angle, for the block."""
    paths, time = len(channel.paths), np.arange(len(sent))
    gains = np.sqrt(channel.powers / 2) * (rng.normal(size=paths) + 1j * rng.normal(size=paths))
    shifts = channel.max_doppler * np.cos(rng.uniform(0, 2 * np.pi, paths))
    delayed = np.array([np.convolve(sent, taps)[: len(sent)] for taps in channel.filters])
    return gains @ (np.exp(2j * np.pi * np.outer(shifts, time)) * delayed)


def _point(link: Link, snr_db: float, effort: Effort) -> Point:
    link, rng = link.replace(snr_db=snr_db), np.random.default_rng(effort.seed)
    encoder, modulator = chain.make_encoder(link), link.precoder.modulator(link.air)
    demodulator, turbo = link.precoder.demodulator(link.setup, False), chain.make_turbo(link)
    length = link.symbols * link.period + demodulator.inputs[0].lookahead
    blocks = wrong = 0
    while blocks < (_QUICK_BLOCKS if effort.quick else _BLOCKS) and wrong < _ERRORS:
        payload = rng.integers(0, 256, link.frame_bytes, np.uint8)
        (sent,) = chain.modulate(modulator, encoder(payload))
        noise = rng.normal(0, np.sqrt(noise_variance(snr_db) / 2), 2 * length).view(complex)
        observations = demodulator(their_fading(link.channel, sent[:length], rng) + noise)
        wrong += not np.array_equal(turbo(observations, observations), payload)
        blocks += 1
    return {
        "snr_db": snr_db,
        "frames": blocks,
        "frame_bytes": link.frame_bytes,
        "fer": wrong / blocks,
        "fer_interval": interval(wrong, blocks),
    }


def _measure(effort: Effort) -> Curves:
    link, snrs = their_link(), tqdm(effort.thinned(_SNRS_DB), disable=None, leave=False)
    return {
        "ours, LDPC": [_point(link, snr_db, effort) for snr_db in snrs],
        "as published, turbo code": [
            {"snr_db": snr_db, "fer": rate, "fer_interval": [rate, rate]}
            for snr_db, rate in _PUBLISHED.items()
        ],
    }


HASHIMOTO = Experiment(
    "Hashimoto et al. (2021): OTFS, 256 × 14, 16-QAM, EVA, 500 km/h, channel estimated",
    "snr_db",
    ["fer"],
    _measure,
)
