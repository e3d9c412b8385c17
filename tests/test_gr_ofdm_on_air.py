"""GNU Radio's packets with clocks that are off, carriers that move, and interference."""

from functools import cache

import numpy as np
import pytest
from gnuradio.dispersive.packet import Receiver
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.gr_ofdm.transmitter import make_transmitter
from interferers import narrow_noise, tones
from scipy import signal
from support import gaussian

PATHS = np.array([1, 0.4j, 0, -0.2]) / np.sqrt(1.2)


@cache
def ends(clock_ppm):
    format = Format(bps_payload=2, clock_ppm=clock_ppm)
    return make_transmitter(format), Receiver(format)


def arrivals(count, length, ppm=0, clock_ppm=0, course=None, interferer=None, snr_db=25, seed=1):
    """The packets that pass. course(t) is the carrier's offset in spacings, for t from 0 to 1."""
    (transmit, receiver), rng = ends(clock_ppm), np.random.default_rng(seed)
    payloads = [rng.bytes(length) for _ in range(count)]
    bursts = np.array([transmit(payload, i) for i, payload in enumerate(payloads)])
    if course:
        bursts = bursts * np.exp(
            2j * np.pi * np.cumsum(course(np.linspace(0, 1, bursts.shape[1]))) / 64
        )
    x = np.convolve(np.pad(bursts / bursts.std(), [(0, 0), (200, 200)]).ravel(), PATHS)
    x = signal.resample(x, round(len(x) / (1 + ppm * 1e-6)))
    x = x * np.exp(0.07j * np.arange(len(x))) + 10 ** (-snr_db / 20) * gaussian(rng, len(x))
    if interferer:
        x += interferer(rng, len(x), slice(None))
    return [packet for packet in receiver.packets([x]) if packet.payload in payloads]


@pytest.mark.parametrize(("count", "length"), [(20, 96), (2, 4091)])
@pytest.mark.parametrize("ppm", [-2000, 0, 2000])
def test_the_clock_is_measured_and_taken_out(count, length, ppm):
    found = arrivals(count, length, ppm, clock_ppm=2500)
    assert len(found) == count
    assert np.mean([packet.clock_ppm for packet in found]) == pytest.approx(ppm, abs=80)


def test_long_packets_need_the_setting_and_it_needs_a_prefix():
    assert not arrivals(1, 4091, 2000)
    with pytest.raises(ValueError, match="clock_ppm needs a cp_len"):
        Format(cp_len=4, clock_ppm=100)


@pytest.mark.parametrize("course", [lambda t: -4 * t, lambda t: np.tanh(8 * t - 4)])
@pytest.mark.parametrize("ppm", [0, 1500])
def test_a_moving_carrier_is_followed(course, ppm):
    assert len(arrivals(3, 1500, ppm, 2500 if ppm else 0, course)) == 3


def test_many_spurs_that_no_short_spectrum_shows_hide_no_stream():
    spurs = tones(8, -10, (-0.4, 0.4))
    assert min(len(arrivals(20, 96, interferer=spurs, seed=seed)) for seed in range(12)) >= 10


def test_drift_is_followed_beside_a_spur():
    spur = tones(1, 0, (-0.4, 0.4))
    assert len(arrivals(3, 1500, course=lambda t: 2 * t, interferer=spur)) == 3


@pytest.mark.parametrize(
    "interferer",
    [
        tones(1, -17, (-0.4, 0.4)),
        tones(4, -10, (-0.4, 0.4)),
        narrow_noise(4 / 64, 20, (30 / 64, 34.01 / 64)),
    ],
    ids=["a faint spur", "four spurs", "a neighbour"],
)
def test_interference_that_can_be_removed(interferer):
    assert len(arrivals(60, 96, interferer=interferer)) >= 54
