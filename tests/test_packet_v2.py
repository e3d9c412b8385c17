"""Packet format 2: a rate for each packet, its head, and several receive antennas."""

import functools

import numpy as np
import own_parts
import pytest
from gnuradio.dispersive import Channel, Link, _kernels, arrays
from gnuradio.dispersive.design.capacity import bit_information
from gnuradio.dispersive.design.constellations import POINTS
from gnuradio.dispersive.design.head import Head
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.packet.rates import LADDER, NAMES
from gnuradio.dispersive.reference import packet as twin
from gnuradio.dispersive.reference import soft
from support import gaussian, relative_error

LINK = Link.load("mobile-v2")
FAST = Channel.build(taps=8, doppler=0.25 / 256)
HEAD_SAMPLES = 2000


@functools.cache
def receiver(antennas=1):
    return Receiver(LINK.replace(rx_antennas=antennas))


@functools.cache
def transmitter():
    return make_transmitter(LINK)


def faded(mcs, snr_db, count, length=None, antennas=1, channel=FAST):
    """Payloads, each with a stream of its own start, offset, and gain and phase at each antenna."""
    rng = np.random.default_rng(7)
    for number in range(count):
        payload = rng.bytes(transmitter().max_length_at(mcs) if length is None else length)
        burst = transmitter()(payload, number, mcs=mcs)
        samples = arrays.fade(
            channel,
            np.pad(burst, (rng.integers(2000), 100)),
            snr_db,
            seed=number,
            carrier_offset=rng.uniform(-10, 10) / 256,
            rx_antennas=antennas,
            signal_power=float(np.mean(abs(burst) ** 2)),
        )
        yield payload, samples * np.exp(4 * gaussian(rng, antennas, 1))


def arrived(streams, antennas=1):
    """The packets that came out right."""
    pairs = (
        (sent, got) for sent, samples in streams for got in receiver(antennas).packets([samples])
    )
    return [got for sent, got in pairs if got.payload == sent]


@pytest.mark.parametrize(("mcs", "number"), [("qpsk-1/4", 0x10), ("64qam-5/6", 0x47)])
def test_transmitter_equals_twin(simd_target, mcs, number):
    payload, air = bytes(range(90)), NAMES[mcs].applied(LINK.air)
    modulator, head = LINK.precoder.modulator(air, "reference"), Head.of(air, LINK.channel)
    expected = twin.burst(air, modulator, head, payload, 0xFEDCBA98, 3, 0.25, number)
    assert relative_error(transmitter()(payload, 0xFEDCBA98, 3, mcs), expected) < 1e-5


def test_search_equals_twin(simd_target):
    rng, head = np.random.default_rng(1), Head.of(LINK.air, LINK.channel)
    samples = np.tile(gaussian(rng, 64), 90) + gaussian(rng, 90 * 64)
    found = _kernels.PeriodSearch(head.for_kernels())(samples)
    assert relative_error(found, twin.period_search(head, samples.astype(complex))) < 1e-4


@pytest.mark.sanitize
@pytest.mark.parametrize("pieces", [1, 300])
def test_one_receiver_takes_every_rate_back_to_back_however_the_stream_is_cut(pieces):
    sent = [(name, n, bytes(range(37 * n % 256))) for n, name in enumerate(NAMES)]
    stream = np.concatenate([transmitter()(payload, n, 5, name) for name, n, payload in sent])
    found = list(receiver().packets(np.array_split(stream, pieces)))
    assert [(p.mcs, p.sequence, p.payload) for p in found] == sent
    assert {(p.remaining, p.best_mcs) for p in found} == {(5, "64qam-5/6")}


@pytest.mark.parametrize(
    ("mcs", "snr_db", "antennas"),
    [("qpsk-1/4", 0, 1), ("16qam-1/2", 9.5, 1), ("16qam-1/2", 6.5, 2), ("64qam-3/4", 21, 1)],
)
def test_nine_in_ten_arrive_at_the_rates_threshold(mcs, snr_db, antennas):
    assert len(arrived(faded(mcs, snr_db, 30, antennas=antennas), antennas)) >= 27


def test_64qam_three_quarters_carries_2_75_bits_a_sample():
    length = transmitter().max_length_at("64QAM-3/4")
    assert 8 * length / len(transmitter()(bytes(length), mcs="64qam-3/4")) >= 2.75


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, -4), (4, -8)])
def test_the_head_is_read_where_no_body_is(antennas, snr_db):
    found = [
        packet
        for _, samples in faded("qpsk-1/4", snr_db, 40, length=20, antennas=antennas)
        for packet in receiver(antennas).packets([samples])
    ]
    assert len(found) >= 38
    assert {packet.mcs for packet in found} == {"qpsk-1/4"}
    assert sum(p.payload is None and p.sequence is p.best_mcs is None for p in found) > 30


@pytest.mark.parametrize("snr_db", [5, 12, 19])
def test_the_recommended_rate_arrives_and_a_much_faster_one_does_not(snr_db):
    steps = [LADDER.index(packet.best_mcs) for packet in arrived(faded("qpsk-1/4", snr_db, 9))]
    usual = int(np.median(steps))
    assert len(arrived(faded(LADDER[usual], snr_db, 10))) >= 8
    assert len(arrived(faded(LADDER[usual + 2], snr_db, 6))) <= 3


@pytest.mark.parametrize("kind", ["zeros", "noise", "tone", "nan"])
def test_a_dead_antenna_costs_nothing(kind):
    rng, streams = np.random.default_rng(2), list(faded("qpsk-1/2", 3.2, 20))

    def dead(count):
        noise = 1e3 * gaussian(rng, count)
        tone = noise / 30 + 1e3 * np.exp(0.7j * np.arange(count))
        return {"zeros": 0 * noise, "noise": noise, "tone": tone, "nan": np.nan * noise}[kind]

    # A tone counts as steady only after the length of a training.
    streams = [(sent, np.pad(samples[0], (1000, 0))) for sent, samples in streams]
    both = [(sent, np.vstack([dead(samples.size), samples])) for sent, samples in streams]
    assert len(arrived(both, 2)) >= len(arrived(streams)) - 1 >= 12


def test_each_antenna_counts_by_its_own_noise():
    rng, streams = np.random.default_rng(3), list(faded("16qam-1/2", 8, 15, antennas=2))
    for _, samples in streams:
        samples[0] += 1.1 * np.std(samples[0]) * gaussian(rng, samples.shape[1])
    alone = arrived([(sent, samples[1]) for sent, samples in streams])
    assert len(arrived(streams, 2)) >= 13 > len(alone)


def test_version_1_gains_from_antennas_too():
    link, rng = Link.load("mobile", rx_antennas=3), np.random.default_rng(4)
    payloads, transmit = [rng.bytes(1500) for _ in range(10)], make_transmitter(link)
    sent = np.concatenate([np.pad(transmit(payload), (0, 300)) for payload in payloads])
    samples = arrays.fade(FAST, sent, 4, rx_antennas=3, signal_power=1 / 16) * [[1], [-50j], [1e-3]]
    assert [p.payload for p in Receiver(link).packets([samples])] == payloads
    assert not any(p.payload for p in Receiver(Link.load("mobile")).packets([samples[0]]))


def test_the_versions_ignore_each_other():
    old = Link.load("mobile")
    assert not list(receiver().packets([np.tile(make_transmitter(old)(b"one"), 9)]))
    assert not list(Receiver(old).packets([np.tile(transmitter()(b"two"), 9)]))


@pytest.mark.sanitize
def test_noise_and_damage_give_no_payload_and_hide_no_packet():
    rng, burst = np.random.default_rng(5), transmitter()(bytes(900), mcs="16qam-3/4")
    assert not list(receiver().packets([gaussian(rng, 2_000_000)]))
    too_long = make_transmitter(LINK.replace(symbols=90))(bytes(2000))
    swapped = np.r_[burst[:HEAD_SAMPLES], transmitter()(bytes(901), mcs="16qam-3/4")[HEAD_SAMPLES:]]
    stream = np.r_[burst[:1500], burst[:2600], too_long, swapped, burst]
    assert [len(p.payload) for p in receiver().packets([stream]) if p.payload] == [900]


def test_a_detector_gets_each_packets_constellation_or_the_packet_is_passed_over():
    def detect(link, y, band, noise, prior):
        estimates = own_parts.divide(link, y, band, noise, prior)[1]
        return soft.demap(link.points, 100 * estimates, np.full(y.shape, 100), None), estimates

    names = ["16qam-1/2", "8psk-2/3", "bpsk-3/4"]
    stream = np.concatenate([transmitter()(b"x", mcs=name) for name in names])
    for detector, expected in (detect, names), ("tree-search", names[::2]):
        link = LINK.replace(detector=detector, window="none")
        assert [p.mcs for p in Receiver(link).packets([stream]) if p.payload == b"x"] == expected


def test_bad_rates_and_shapes_are_named():
    for call, message in [
        (lambda: transmitter()(b"", mcs="256qam-1/2"), "one of qpsk-1/2, bpsk-1/2"),
        (lambda: transmitter()(bytes(800), mcs="qpsk-1/4"), "bytes on this link at qpsk-1/4"),
        (lambda: make_transmitter(LINK, mcs="bpsk-1/4"), "mcs must be one that a header can name"),
        (lambda: Receiver(Link.load("mobile-v2", **{"code.rate": "7/8"})), "not 'qpsk-7/8'"),
        (lambda: make_transmitter(Link.load("mobile"))(b"", mcs="qpsk-1/2"), "code = 'ldpc'"),
        (lambda: receiver(2).push(np.zeros(9)), r"shape \(2, n\)"),
        (lambda: receiver().push(np.zeros((2, 9))), "rx_antennas = 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("name", POINTS)
def test_capacity_equals_the_information_in_simulated_llrs(name):
    rng, points, snr = np.random.default_rng(6), POINTS[name], 10**0.6
    labels = rng.integers(len(points), size=50_000)
    y = points[labels] + gaussian(rng, len(labels)) / np.sqrt(snr)
    llr = soft.demap(points, y * snr, np.full(len(y), snr), None)
    doubt = np.logaddexp(0, (2 * soft.label_bits(points)[labels].T - 1) * llr) / np.log(2)
    assert bit_information(name, 6.0) == pytest.approx(len(llr) - doubt.sum(0).mean(), abs=0.02)


def test_one_tap_is_not_held_back_by_doppler_that_the_link_only_expects():
    one_tap, slow = Receiver(LINK.replace(detector="one-tap")), FAST.with_doppler(0.03 / 256)
    streams = list(faded("64qam-3/5", 21, 6, channel=slow))
    assert [p.payload for _, s in streams for p in one_tap.packets([s])] == [p for p, _ in streams]
