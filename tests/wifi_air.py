"""802.11 frames, and what radios do to them."""

import os
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive.packet import Wifi
from support import gaussian

transmit = Wifi.transmitter()
RMS = 0.25


def outside_file(name):
    """Recordings by others, which are no part of this repository."""
    folder = os.environ.get("DISPERSIVE_WIFI_CAPTURES", Path(__file__).parents[2] / "shared/wifi")
    if not (path := Path(folder) / name).exists():
        pytest.skip(f"{name} is not ours to ship; DISPERSIVE_WIFI_CAPTURES names its folder")
    return path


def with_fcs(frame):
    return frame + zlib.crc32(frame).to_bytes(4, "little")


def frames_of(length, count, seed=0):
    rng = np.random.default_rng([seed, length])
    return [rng.bytes(length) for _ in range(count)]


def joined(bursts, gap=100):
    return np.concatenate([np.pad(burst, (gap, 0)) for burst in bursts] + [np.zeros(gap)])


def sent(frames, mcs, gap=100):
    return joined([transmit(frame, n, mcs) for n, frame in enumerate(frames)], gap)


def heard(samples, snr_db, carriers_off=0.0, seed=0):
    noise = gaussian(np.random.default_rng(seed), len(samples)) * RMS * 10 ** (-snr_db / 20)
    turns = np.exp(2j * np.pi * carriers_off / 64 * np.arange(len(samples)))
    return (samples * turns + noise).astype(np.complex64)


def delivered(receiver, samples):
    return [p.payload for p in receiver.packets([samples]) if p.payload is not None]
