"""The recommended rate, against what the very same fading and noise then carry."""

import functools

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, arrays
from gnuradio.dispersive.packet import Receiver, is_audio, make_transmitter
from gnuradio.dispersive.packet.rates import LADDER

DRAWS = range(100, 105)
CASES = {
    "usual": (("mobile-v2", {}), Channel.build(taps=8, doppler=0.25 / 256)),
    "fast": (
        ("mobile-v2", {"channel.doppler_spacings": 0.5}),
        Channel.build(taps=8, doppler=0.5 / 256),
    ),
    "hf": (
        ("hf-v2", {}),
        Channel.build(delays_s=[0, 0.002], spectrum="gaussian", doppler_hz=1, sample_rate=8000),
    ),
    "too fast": (("mobile-v2", {}), Channel.build(taps=8, doppler=0.42 / 256)),
}


@functools.cache
def ends(case):
    (name, changes), channel = CASES[case]
    link = Link.load(name, **changes)
    return link, channel, make_transmitter(link), Receiver(link)


def advice(case, step, snr_db, seed):
    """The step that a packet at this one recommends; None if it is lost."""
    link, channel, transmit, receiver = ends(case)
    payload = np.random.default_rng(seed).bytes(transmit.max_length_at(LADDER[step]))
    burst = transmit(payload, mcs=LADDER[step])
    power = float(np.mean(abs(burst) ** 2))
    samples = arrays.fade(channel, np.pad(burst, 300), snr_db, seed=seed, signal_power=power)
    packets = list(receiver.packets([samples.real if is_audio(link) else samples]))
    return next((LADDER.index(p.best_mcs) for p in packets if p.payload == payload), None)


@pytest.mark.parametrize(
    ("case", "snr_db"), [("fast", 8), ("fast", 14), ("fast", 24), ("hf", 1), ("hf", 6), ("hf", 13)]
)
def test_it_arrives_and_two_steps_more_do_not(case, snr_db):
    steps = {seed: advice(case, 0, snr_db, seed) for seed in DRAWS}
    assert all(advice(case, step, snr_db, seed) is not None for seed, step in steps.items())
    assert sum(advice(case, step + 2, snr_db, seed) is not None for seed, step in steps.items()) < 2


# Each limit is about three standard deviations above the share that rates.md states.
@pytest.mark.parametrize(
    ("case", "snr_db", "most_too_fast", "most_too_slow"),
    [
        ("usual", 16, 1, 1),
        ("fast", 8, 7, 7),
        ("fast", 14, 2, 2),
        ("fast", 24, 2, 7),
        ("hf", 1, 2, 2),
        ("hf", 6, 2, 5),
        ("hf", 13, 1, 1),
    ],
)
def test_it_errs_no_more_often_than_stated(case, snr_db, most_too_fast, most_too_slow):
    steps = {seed: advice(case, 0, snr_db, seed) for seed in range(100, 130)}

    def arrived(more):
        return sum(advice(case, at + more, snr_db, seed) is not None for seed, at in steps.items())

    assert arrived(0) >= len(steps) - most_too_fast
    assert arrived(2) <= most_too_slow


def test_it_allows_for_more_doppler_than_the_link_expects():
    steps = {seed: advice("too fast", 0, 20, seed) for seed in DRAWS}
    assert np.median([step for step in steps.values() if step is not None]) <= 2
