"""Interference for bursts of unit power, and how many packets survive it."""

from collections.abc import Callable
from functools import cache

import numpy as np
from gnuradio.dispersive import Channel, Link, arrays, packet
from support import gaussian

Interferer = Callable[[np.random.Generator, int, slice], np.ndarray]
"""(rng, the stream's length, the burst's place in it) -> samples"""


def tones(count, power_db, band):
    """Each has that power, at a random frequency within the band."""

    def make(rng, length, burst):
        turns = np.outer(np.arange(length), rng.uniform(*band, count)) + rng.random(count)
        return 10 ** (power_db / 20) * np.exp(2j * np.pi * turns).sum(axis=1)

    return make


def narrow_noise(width, power_db, band):
    def make(rng, length, burst):
        inside = (np.fft.fftfreq(length) - rng.uniform(band[0], band[1] - width)) % 1 < width
        noise = np.fft.ifft(gaussian(rng, length) * inside)
        return 10 ** (power_db / 20) * noise / noise.std()

    return make


def crash(samples, power_db, within=slice(None)):
    """White noise, at a random place within that part of the burst."""

    def make(rng, length, burst):
        places = range(length)[burst][within]
        start, noise = rng.integers(places.start, places.stop - samples), np.zeros(length, complex)
        noise[start : start + samples] = 10 ** (power_db / 20) * gaussian(rng, samples)
        return noise

    return make


@cache
def ends(link_name, **changes):
    link = Link.load(link_name, **changes)
    return link, packet.make_transmitter(link), packet.Receiver(link)


def stream(link, burst, channel, snr_db, interferer, rng):
    """(antennas, n): the burst between two gaps, with interference of its own at each antenna."""
    gap = int(rng.integers(3000))
    # The SNR counts within the band, into which a real part folds as much noise again.
    band = link.active_carriers.mean() * (2 if packet.is_audio(link) else 1)
    samples = arrays.fade(
        channel,
        np.pad(burst / burst.std(), (gap, 300)),
        snr_db + 10 * np.log10(band),
        seed=int(rng.integers(1 << 30)),
        signal_power=1.0,
        carrier_offset=rng.uniform(-2, 2) / link.carriers,
        rx_antennas=link.receive_antennas,
    )
    samples = np.atleast_2d(samples)
    if interferer:
        place = slice(gap, gap + len(burst))
        samples = samples + [interferer(rng, samples.shape[1], place) for _ in samples]
    return 10 ** rng.uniform(-3, 3) * (samples.real if packet.is_audio(link) else samples)


def delivered(link_name, snr_db, interferer, packets=20, length=None, channel=None, **changes):
    """The share of packets, by default the longest, that arrive."""
    link, transmit, receiver = ends(link_name, **changes)
    channel, count = channel or (HF if packet.is_audio(link) else MOBILE), 0
    for i in range(packets):
        rng = np.random.default_rng(i)
        payload = rng.bytes(transmit.max_length if length is None else length)
        samples = stream(link, transmit(payload, i), channel, snr_db, interferer, rng)
        count += [p.payload for p in receiver.packets([samples])].count(payload)
    return count / packets


MOBILE, MOBILE_BAND = Channel.build(taps=8, doppler=0.25 / 256), (-112 / 256, 112 / 256)
HF = Channel.build(delays=[0, 16], spectrum="gaussian", doppler=1 / 8000)
HF_BAND = (375 / 8000, 2625 / 8000)
