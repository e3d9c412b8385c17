"""Packets as radios record them. SciPy makes the captures, so they share no code with us."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design.front_end import Tuning
from gnuradio.dispersive.packet import AMPLITUDE, Receiver, make_transmitter
from gnuradio.dispersive.packet.gr_ofdm import transmitter as gr_ofdm
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.sim.delivery import faded_bursts
from scipy import signal
from support import band_noise, gaussian

PAYLOADS = [bytes([n]) * 90 for n in range(3)]
PACKETS = 30


@cache
def ends(name):
    if name == "gr-ofdm":
        return gr_ofdm.make_transmitter(Format()), Receiver(Format())
    return make_transmitter(Link.load(name)), Receiver(Link.load(name))


def sent(name):
    """The samples, and where the packets start."""
    bursts = [np.pad(ends(name)[0](p, n), (900, 0)) for n, p in enumerate(PAYLOADS)]
    return np.concatenate(bursts), 900 + len(bursts[0]) * np.arange(3)


def at_rate(samples, ratio):
    return signal.resample(samples, round(len(samples) * ratio))


def turned(samples, frequency):
    return samples * np.exp(2j * np.pi * frequency * np.arange(len(samples)))


def padded(samples, ratio):
    """To a length that resamples exactly."""
    return np.pad(samples, (0, -len(samples) % Fraction(ratio).limit_denominator(8000).denominator))


@pytest.mark.parametrize("name", ["mobile", "mobile-v2", "mobile-sc", "mobile-pulsed", "gr-ofdm"])
@pytest.mark.parametrize(
    ("rate", "offset", "invert"), [(2.048e6, -4e5, False), (2.048e6, 1e5, True), (75e4, 2e5, True)]
)
def test_any_rate_offset_and_mirror_with_a_radio_s_dc(name, rate, offset, invert):
    (samples, starts), receiver = sent(name), ends(name)[1]
    ratio, rng = rate / 75e4, np.random.default_rng(1)
    capture = at_rate(padded(turned(samples, 2000 / 75e4), ratio), ratio)
    capture = turned(capture.conj() if invert else capture, offset / rate)
    capture += samples.std() * (3 + 0.03 * gaussian(rng, len(capture)))
    receiver.tune(Tuning(rate, 75e4, offset, invert))
    found = list(receiver.packets(np.array_split(capture, 7)))
    assert [packet.payload for packet in found] == PAYLOADS
    receiver.tune(Tuning())
    plain = [packet.position for packet in receiver.packets([samples])]
    np.testing.assert_allclose(plain, starts, atol=16)
    np.testing.assert_allclose([p.position / ratio for p in found], plain, atol=2)
    np.testing.assert_allclose([p.carrier_offset * 75e4 for p in found], 2000, atol=100)


@pytest.mark.parametrize("dc", [0.1, 3, 100])
def test_dc_is_removed_for_gr_ofdm_even_if_weak(dc):
    rng, (transmit, receiver) = np.random.default_rng(1), ends("gr-ofdm")
    samples = np.concatenate([transmit(rng.bytes(96), n) for n in range(60)])
    faded = np.asarray(make_emulator(Channel.build(taps=4, doppler=0.1 / 64), None)(samples))
    receiver.tune(Tuning())
    found = receiver.packets([turned(faded, 0.4 / 64) + dc * faded.std()])
    assert sum(packet.payload is not None for packet in found) >= 56


def test_real_passband_audio_of_a_link_that_is_centred_on_dc():
    capture = turned(at_rate(sent("mobile")[0], 12), 0.25).real
    receiver = ends("mobile")[1]
    receiver.tune(Tuning(48_000, 4000, 12_000, real_audio=True))
    assert [packet.payload for packet in receiver.packets([capture])] == PAYLOADS


def test_a_rate_just_above_the_band():
    capture = at_rate(padded(sent("mobile")[0], 0.88), 0.88)
    receiver = Receiver(Link.load("mobile", sample_rate=75e4), sample_rate=66e4)
    assert [packet.payload for packet in receiver.packets([capture])] == PAYLOADS


@pytest.mark.parametrize("name", ["hf", "hf-v2"])
@pytest.mark.parametrize(
    ("offset", "invert", "real"),
    [(0, False, True), (700, False, True), (-200, True, True), (1000, True, False)],
)
def test_sidebands_at_12001_hz(name, offset, invert, real):
    upper = at_rate(padded(sent(name)[0], 12001 / 8000), 12001 / 8000)
    capture = turned(upper.conj() if invert else upper, offset / 12001)
    if real:
        capture = (turned(capture, 3000 / 12001) if invert else capture).real
    else:
        other_sideband = np.array([offset + 300, offset + 2700]) / 12001
        capture += (
            10 * AMPLITUDE * band_noise(np.random.default_rng(1), len(upper), *other_sideband)
        )
    receiver = ends(name)[1]
    receiver.tune(Tuning(12001, None, offset, invert, real))
    found = list(receiver.packets([capture]))
    assert [packet.payload for packet in found] == PAYLOADS
    assert all(abs(packet.carrier_offset) * 8000 < 1 for packet in found)


def test_real_samples_are_not_inverted_as_if_they_had_q():
    with pytest.raises(ValueError, match="real_audio=True"):
        Receiver(Link.load("hf"), invert=True).push(np.ones(9))


def test_two_antennas_share_the_front_end():
    capture = turned(at_rate(sent("mobile")[0], 3).conj(), 0.2)
    link = Link.load("mobile", rx_antennas=2)
    receiver = Receiver(link, sample_rate=3, link_rate=1, offset_hz=0.6, invert=True)
    first_half = np.arange(len(capture)) < len(capture) // 3
    found = receiver.packets([[capture * first_half, 1j * capture * ~first_half]])
    assert [packet.payload for packet in found] == PAYLOADS


@cache
def faded(name, carriers_off=0):
    """At 25 dB."""
    pieces = faded_bursts(
        Link.load(name),
        Channel.build(taps=8, doppler=0.1 / 256),
        25,
        packets=PACKETS,
        payload_bytes=1400,
        carrier_offset=carriers_off / 256,
    )
    samples = np.concatenate(list(pieces))
    return np.pad(samples, (0, -len(samples) % 4096))


def delivery(name, samples, tuning=None):
    ends(name)[1].tune(tuning or Tuning())
    return sum(packet.payload is not None for packet in ends(name)[1].packets([samples])) / PACKETS


@pytest.mark.parametrize(
    ("name", "lowest", "highest", "carriers_off"),
    [
        ("mobile", 114, 128, 0),
        ("mobile", 113, 142, 0),
        ("mobile", -126, -120, 0),
        ("mobile", 114, 126, -12),
        ("mobile-v2", 114, 128, 0),
    ],
)
def test_a_neighbour_20_db_stronger_in_the_guard_band(name, lowest, highest, carriers_off):
    samples = faded(name, carriers_off)
    neighbour = band_noise(np.random.default_rng(2), len(samples), lowest / 256, highest / 256)
    assert delivery(name, samples + 10 * AMPLITUDE * neighbour) >= 0.9


def test_a_neighbour_that_sends_bursts():
    samples = faded("mobile")
    neighbour = band_noise(np.random.default_rng(2), len(samples), 114 / 256, 128 / 256)
    is_on = np.arange(len(samples)) % 20_000 < 5000
    assert delivery("mobile", samples + 10 * AMPLITUDE * neighbour * is_on) >= 0.9


@pytest.mark.parametrize("carriers_off", [-16, 16])
def test_resampling_keeps_the_range_of_carrier_offsets(carriers_off):
    assert delivery("mobile", at_rate(faded("mobile", carriers_off), 2), Tuning(2, 1)) >= 0.9


def imbalanced(x):
    """By 1 dB and 5 degrees."""
    return x.real + 1j * 10 ** (1 / 20) * (x * np.exp(1j * np.radians(5))).imag


def with_phase_noise(x):
    """A free-running oscillator, whose line is a hundredth of a carrier wide."""
    steps = np.random.default_rng(3).normal(0, np.sqrt(2 * np.pi * 0.01 / 256), len(x))
    return x * np.exp(1j * steps.cumsum())


def clipped(x):
    """I and Q at 1.5 times their rms, which touches a quarter of the samples."""
    limit = 1.5 * AMPLITUDE / np.sqrt(2)
    return x.real.clip(-limit, limit) + 1j * x.imag.clip(-limit, limit)


def in_8_bits(x):
    """At 30 dB below full scale, with the half step of DC that unsigned samples have."""
    return (np.round(x * 16 + 0.5 + 0.5j) / 128).astype("complex64")


@pytest.mark.parametrize("name", ["mobile", "mobile-v2"])
@pytest.mark.parametrize("spoil", [imbalanced, with_phase_noise, clipped, in_8_bits])
def test_a_cheap_radio(name, spoil):
    assert delivery(name, spoil(faded(name, 3))) >= 0.9
