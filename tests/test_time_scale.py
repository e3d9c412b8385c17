"""Sample clocks that are off, and carriers that drift."""

from functools import cache

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, _kernels, arrays
from gnuradio.dispersive.packet import Receiver, is_audio, make_transmitter
from gnuradio.dispersive.reference import course
from interferers import HF_BAND, crash, tones
from scipy import signal
from support import gaussian

FAST = Channel.build(taps=8, doppler=0.25 / 256)
HF = Channel.build(delays_s=[0, 0.002], spectrum="gaussian", doppler_hz=1, sample_rate=8000)


@cache
def ends(name, **changes):
    link = Link.load(name, **changes)
    return link, make_transmitter(link), Receiver(link)


def on_air(link, transmit, channel, snr_db, ppm=0, drift=0.0, count=1, seed=1):
    """The longest payloads and their stream, without gaps. drift is in cycles per sample^2."""
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(transmit.max_length) for _ in range(count)]
    x = np.concatenate([np.zeros(700), *map(transmit, payloads), np.zeros(300)])
    x = np.pad(x, (0, -len(x) % 2000))
    power, antennas = 0.25**2, link.receive_antennas
    y = arrays.fade(channel, x, snr_db, seed=seed, signal_power=power, rx_antennas=antennas)
    y = signal.resample(y, round(len(x) / (1 + ppm * 1e-6)), axis=-1)
    n = np.arange(y.shape[-1])
    y = y * np.exp(2j * np.pi * (-1.3 / link.carriers * n + drift * n**2 / 2))
    return payloads, y.real if is_audio(link) else y


@pytest.mark.parametrize("interferer", [tones(1, -3, HF_BAND), crash(240, 30, slice(3000, None))])
def test_drift_is_followed_under_interference(interferer):
    link, transmit, receiver = ends("hf")
    passed = 0
    for seed in range(5):
        payloads, x = on_air(link, transmit, HF, 25, drift=20 / 8000**2, seed=seed)
        x = x + 0.25 * interferer(np.random.default_rng(seed), len(x), slice(700, -2300)).real
        passed += [packet.payload for packet in receiver.packets([x])] == payloads
    assert passed >= 4


@pytest.mark.parametrize(("clock", "drift"), [(2e-3, 0), (0, 3e-5), (-5e-3, -1e-5)])
@pytest.mark.parametrize(("first", "count"), [(50, 201), (-60, 500)])
def test_straightener_equals_its_twin(clock, drift, first, count):
    x = gaussian(np.random.default_rng(1), 333) + 3
    arguments = x, 0.85, 3.1 + 0.1j, 40, 0.07, clock, drift, first, count
    assert abs(_kernels.straightened(*arguments) - course.straightened(*arguments)).max() < 2e-3


@pytest.mark.parametrize("slide", [-0.21, 0.0, 0.13])
def test_slide_is_found_as_by_its_twin(slide):
    rng = np.random.default_rng(2)
    delays = np.array([0, 2.3, 7.6]) + slide * np.arange(30)[:, None]
    paths = np.exp(-2j * np.pi * delays[..., None] * np.arange(64) / 64)
    responses = (gaussian(rng, 2, 30, 3, 1) * paths).sum(axis=2) + gaussian(rng, 2, 30, 64)
    responses[1] *= 100
    found = _kernels.slide(responses, 50, 0.3)
    # The kernel interpolates between slopes that are a quarter of a resolution apart at the end.
    step = 64 / 50 / 4 / 30
    assert found == pytest.approx(course.slide(responses, 50, 0.3), abs=step / 4)
    assert found == pytest.approx(slide, abs=step)
    assert _kernels.slide(0 * responses, 50, 0.3) == 0


@pytest.mark.parametrize(("offset", "slope"), [(0.05, 0.02), (-0.1, -0.004)])
def test_ramp_is_found_as_by_its_twin(offset, slope):
    rng, t = np.random.default_rng(3), 4 + np.arange(25)[:, None]
    taps = gaussian(rng, 2, 1, 9) * np.exp(2j * np.pi * (offset * t + slope * t**2 / 2))
    taps += 0.2 * gaussian(rng, *taps.shape)
    found = _kernels.ramp(taps, 4, offset)
    for expected in course.ramp(taps, 4, offset), (offset, slope):
        assert found[0] == pytest.approx(expected[0], abs=3e-3)
        assert found[1] == pytest.approx(expected[1], abs=2e-4)


@pytest.mark.parametrize("ppm", [-2000, 2000])
@pytest.mark.parametrize(
    ("name", "antennas"),
    [("mobile", 1), ("mobile-sc", 1), ("mobile-pulsed", 1), ("mobile-v2", 2), ("hf", 1)],
)
def test_clock_error_is_measured_and_taken_out(name, antennas, ppm):
    link, transmit, receiver = ends(name, clock_ppm=2000, rx_antennas=antennas)
    payloads, y = on_air(link, transmit, HF if name == "hf" else FAST, 20, ppm, count=4)
    packets = list(receiver.packets([y]))
    assert [packet.payload for packet in packets] == payloads
    assert [packet.clock_ppm for packet in packets] == pytest.approx([ppm] * 4, abs=100)
    starts = (700 + len(transmit(payloads[0])) * np.arange(4)) / (1 + ppm * 1e-6)
    assert [packet.position for packet in packets] == pytest.approx(starts, abs=25)


def test_a_link_that_does_not_ask_neither_follows_nor_reports():
    link, transmit, receiver = ends("mobile")
    (packet,) = receiver.packets([on_air(link, transmit, FAST, 20, 2000)[1]])
    assert (packet.payload, packet.clock_ppm, packet.speed) == (None, None, None)


def test_weak_heads_are_read_though_their_paths_slide():
    link, transmit, receiver = ends("hf-v2", clock_ppm=4000)
    payloads, y = on_air(link, transmit, link.channel, 5, 4000, count=10)
    assert [packet.payload for packet in receiver.packets([y])] == payloads


def test_the_result_does_not_depend_on_how_the_stream_is_cut_nor_on_dc_or_a_dead_antenna():
    link, transmit, receiver = ends("mobile-v2", clock_ppm=2000, rx_antennas=2)
    payloads, y = on_air(link, transmit, FAST, 20, 1500, count=3)
    y = np.array([0 * y[0], y[1] + 100])
    whole = [(p.payload, p.position, p.clock_ppm) for p in receiver.packets([y])]
    cut = receiver.packets(np.array_split(y, 301, axis=1))
    assert [(p.payload, p.position, p.clock_ppm) for p in cut] == whole
    assert [payload for payload, *_ in whole] == payloads


def test_version_2_is_then_limited_only_by_the_header_and_the_next_packet_may_follow_at_once():
    link, transmit, receiver = ends(
        "mobile-v2", clock_ppm=2000, symbols=1500, constellation="16qam"
    )
    assert transmit.max_length == 65535
    payloads, y = on_air(link, transmit, FAST, 22, 1900, count=2)
    packets = list(receiver.packets([y]))
    assert [packet.payload for packet in packets] == payloads
    assert packets[0].clock_ppm == pytest.approx(1900, abs=3)


@pytest.mark.parametrize(("name", "clock_ppm"), [("mobile", 2000), ("mobile-v2", 0)])
def test_other_packets_keep_their_cap(name, clock_ppm):
    transmit = make_transmitter(Link.load(name, clock_ppm=clock_ppm, symbols=1000))
    assert transmit.max_length == make_transmitter(Link.load(name, symbols=120)).max_length


def test_a_clock_that_the_head_cannot_follow_is_refused_with_one_that_it_can():
    link = Link(channel={"taps": 4}, carriers=2048, guard_carriers=128, symbols=8, clock_ppm=5000)
    with pytest.raises(ValueError, match="it works with clock_ppm = 1400"):
        Receiver(link)
    link = link.replace(clock_ppm=1400)
    payloads, y = on_air(link, make_transmitter(link), link.channel, 20, -1400, count=3)
    assert [packet.payload for packet in Receiver(link).packets([y])] == payloads


@pytest.mark.parametrize(
    ("name", "changes", "channel", "ppm", "drift"),
    [
        ("hf", {}, HF, 0, 10 / 8000**2),
        ("hf-v2", {}, HF, 0, -10 / 8000**2),
        ("hf", {"clock_ppm": 2000, "rx_antennas": 1}, HF, 2000, -25 / 8000**2),
        ("mobile-v2", {"clock_ppm": 2000, "rx_antennas": 2}, FAST, -1000, 2 / 256 / 20000),
        ("mobile", {}, FAST, 0, -2 / 256 / 20000),
    ],
)
def test_drifting_carrier_is_followed(name, changes, channel, ppm, drift):
    link, transmit, receiver = ends(name, **changes)
    for seed in range(3):
        payloads, y = on_air(link, transmit, channel, 20, ppm, drift, seed=seed)
        (packet,) = receiver.packets([y])
        assert [packet.payload] == payloads
        assert packet.iterations > link.iterations


@pytest.mark.parametrize("ppm", [-2000, 2000])
def test_clock_is_followed_once_interference_is_taken_out(ppm):
    link, transmit, receiver = ends("mobile-v2", clock_ppm=2000, rx_antennas=1)
    payloads, y = on_air(link, transmit, FAST, 20, ppm, count=3)
    y = y + 0.5 * np.exp(2j * np.pi * np.outer([0.113, -0.271], np.arange(len(y)))).sum(axis=0)
    packets = list(receiver.packets([y]))
    assert [packet.payload for packet in packets] == payloads
    assert [packet.clock_ppm for packet in packets] == pytest.approx([ppm] * 3, abs=100)


@pytest.mark.parametrize("count", [1, 9, 20])
def test_unbending_equals_its_twin(count):
    rng = np.random.default_rng(4)
    arguments = gaussian(rng, 400), rng.normal(0, 0.01, count), rng.random(count), 17, 30, 0.5j
    assert abs(_kernels.unbent(*arguments) - course.unbent(*arguments)).max() < 1e-4


@pytest.mark.parametrize(("name", "antennas"), [("mobile", 1), ("mobile-sc", 1), ("mobile-v2", 2)])
def test_train_that_passes_the_mast_within_a_packet_is_followed(name, antennas):
    """300 km/h at 2 m, from +1,150 to -1,150 Hz: 2.4 carrier spacings at 250 kS/s."""
    link, transmit, receiver = ends(name, rx_antennas=antennas)
    for passes_at in 5000, 10000, 15000:
        payloads, y = on_air(link, transmit, Channel.build(delays=[0, 1, 3]), 20, seed=passes_at)
        seconds = (np.arange(y.shape[-1]) - passes_at) / 250e3
        y = y * np.exp(-2j * np.pi * 1150 * np.hypot(seconds, 2 / (300 / 3.6)))
        assert [packet.payload for packet in receiver.packets([y])] == payloads
