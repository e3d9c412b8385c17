"""The packet link on arrays: its format, and what the receiver survives."""

from functools import cache

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, _kernels
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design.head import Head
from gnuradio.dispersive.packet import AMPLITUDE, Receiver, make_transmitter
from gnuradio.dispersive.reference import packet as twin
from gnuradio.dispersive.sim.delivery import delivery, faded_bursts
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import signal
from support import gaussian, relative_error

LINKS = ["mobile", "mobile-pulsed", "mobile-sc", "hf"]
MOBILE = Link.load("mobile")
FAST = Channel.build(taps=8, doppler=0.25 / 256)
HEAD_SAMPLES = 960
transmit = make_transmitter(MOBILE)


def examples(count):
    return settings(max_examples=count, suppress_health_check=[HealthCheck.function_scoped_fixture])


@cache
def receiver(name="mobile"):
    return Receiver(Link.load(name))


def passed(*pieces):
    return [p for p in receiver().packets(pieces) if p.payload is not None]


def sequences(*pieces):
    return [p.sequence for p in passed(*pieces)]


def faded(packets, length, channel=FAST, snr_db=20, **options):
    pieces = faded_bursts(MOBILE, channel, snr_db, packets=packets, payload_bytes=length, **options)
    return np.concatenate(list(pieces))


def tone(count, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(count))


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize(("length", "remaining", "amplitude"), [(0, None, 0.25), (101, 7, 1.0)])
def test_transmitter_equals_twin(simd_target, name, length, remaining, amplitude):
    link, payload = Link.load(name), np.random.default_rng(1).bytes(length)
    burst = make_transmitter(link, amplitude)(payload, 0xFEDCBA98, remaining)
    modulator = link.precoder.modulator(link.air, "reference")
    expected = twin.burst(
        link.air,
        modulator,
        Head.of(link.air, link.channel),
        payload,
        0xFEDCBA98,
        remaining,
        amplitude,
    )
    assert relative_error(burst, expected) < 1e-5
    assert abs(burst).max() <= 1


@pytest.mark.parametrize(
    ("name", "size", "fingerprint"),
    [
        ("mobile", 2080, -5.881 + 11.976j),
        ("mobile-pulsed", 3008, 0.600 + 11.429j),
        ("mobile-sc", 2080, 12.076 + 9.424j),
        ("hf", 4176, -3.748 - 6.991j),
    ],
)
def test_air_format_is_that_of_version_1(name, size, fingerprint):
    burst = make_transmitter(Link.load(name))(b"gr-dispersive", 1, 2)
    assert len(burst) == size
    assert burst @ np.exp(1j * np.arange(size) ** 2.0) == pytest.approx(fingerprint, abs=0.01)


@examples(10)
@given(st.sampled_from([64, 100, 192, 300]), st.integers(1, 70), st.integers(-9, 9))
def test_search_equals_twin(simd_target, carriers, windows, exponent):
    link = Link(channel={"taps": 3}, carriers=carriers, guard_carriers=(9, 4))
    head = Head.of(link.air, link.channel)
    rng = np.random.default_rng(windows)
    repeating = np.tile(gaussian(rng, head.carriers), windows + 5)
    samples = (repeating + gaussian(rng, len(repeating))) * np.float32(10.0**exponent)
    found = _kernels.PeriodSearch(head.for_kernels())(samples)
    assert relative_error(found, twin.period_search(head, samples.astype(complex))) < 1e-4


@examples(20)
@given(st.integers(2, 40000), st.floats(-0.5, 0.5))
def test_centring_equals_twin(simd_target, count, frequency):
    samples = gaussian(np.random.default_rng(count), count) + np.complex64(30 - 10j)
    samples[1::97], samples[5::101], samples[7::103] = np.nan, np.inf, 1e30j
    expected = twin.centred(samples, frequency, 0.5)
    assert relative_error(_kernels.centred(samples, frequency, 0.5), expected) < 1e-4


@pytest.mark.parametrize("name", LINKS)
def test_lone_packet_comes_out_with_no_further_input(simd_target, name):
    send = make_transmitter(Link.load(name))
    for length in 0, 1, send.max_length:
        payload = np.random.default_rng(length).bytes(length)
        (packet,) = receiver(name).push(send(payload, 2**32 - 1, 5))
        assert (packet.payload, packet.sequence, packet.remaining) == (payload, 2**32 - 1, 5)
        assert packet.position == 0
        assert receiver(name).finish() == []


@pytest.mark.parametrize("taps", [8, 1])
@pytest.mark.parametrize(("length", "packets"), [(30, 300), (1500, 100)])
def test_mobile_delivers_in_fast_fading(taps, length, packets):
    channel = Channel.build(taps=taps, doppler=0.25 / 256)
    options = {"packets": packets, "payload_bytes": length, "receiver": receiver()}
    assert delivery(MOBILE, channel, 20, carrier_offset=-3 / 256, **options).rate >= 0.99


@pytest.mark.parametrize(
    ("name", "channel"),
    [("mobile-pulsed", FAST), ("mobile-sc", FAST), ("hf", Channel.build("drm5", sample_rate=8000))],
)
def test_other_links_deliver(name, channel):
    link = Link.load(name)
    options = {"carrier_offset": 3 / link.carriers, "receiver": receiver(name)}
    assert delivery(link, channel, 20, packets=20, **options).rate == 1


def test_one_tap_receiver_reads_the_same_samples_but_loses_them_in_fast_fading():
    link = MOBILE.replace(detector="one-tap", iterations=1)
    assert np.array_equal(make_transmitter(link)(b"same"), transmit(b"same"))
    one_tap, fastest = Receiver(link), Channel.build(taps=8, doppler=0.3 / 256)
    assert delivery(link, FAST.with_doppler(1e-4), 14, packets=20, receiver=one_tap).rate > 0.9
    lossy = delivery(link, fastest, 14, packets=20, receiver=one_tap)
    assert lossy.headers == 20
    assert lossy.rate < 0.5 < 0.9 < delivery(MOBILE, fastest, 14, packets=20).rate


@pytest.mark.parametrize(("snr_db", "spacings", "offset"), [(12, 0.05, -2.5), (25, 0.25, 15.2)])
def test_packets_tell_the_channel(snr_db, spacings, offset):
    channel = FAST.with_doppler(spacings / 256)
    found = passed(faded(20, 1500, channel, snr_db, carrier_offset=offset / 256))

    def mean(measure):
        return np.mean([getattr(packet, measure) for packet in found])

    assert mean("snr_db") == pytest.approx(snr_db + 10 * np.log10(256 / 223), abs=0.7)
    assert mean("carrier_offset") * 256 == pytest.approx(offset, abs=0.03)
    assert mean("doppler_spread") * 256 == pytest.approx(spacings, rel=0.15)
    assert mean("delay_spread") == pytest.approx(7, abs=1)
    assert 1 <= mean("iterations") < 2


@pytest.mark.sanitize
def test_monitor_gives_the_equalised_data_cells():
    (packet,) = Receiver(MOBILE, monitor=True).push(faded(1, 500, FAST.with_doppler(0), 40))
    assert 8 * 508 < len(packet.symbols) < 8 * 508 + 200
    assert np.median(abs(packet.symbols[:, None] - MOBILE.points).min(axis=1)) < 0.05


def test_back_to_back_packets_of_any_length_gain_and_offset_all_arrive():
    rng = np.random.default_rng(2)
    payloads = [rng.bytes(rng.integers(transmit.max_length + 1)) for _ in range(200)]
    bursts = [transmit(payload, sequence) for sequence, payload in enumerate(payloads)]
    moved = [
        b * rng.choice([1e-3, 1, 1e3]) * tone(len(b), rng.uniform(-3, 3) / 256) for b in bursts
    ]
    assert [packet.payload for packet in passed(*moved)] == payloads


@pytest.mark.sanitize
def test_output_does_not_depend_on_the_cuts():
    samples = faded(25, 300, snr_db=8)
    cuts = np.cumsum(np.random.default_rng(3).choice([0, 1, 63, 700, 5000], 100))

    def facts(pieces):
        return [{**vars(packet), "symbols": None} for packet in receiver().packets(pieces)]

    whole = facts([samples])
    assert {packet["payload"] is None for packet in whole} == {True, False}
    assert facts(np.split(samples, cuts)) == whole


@pytest.mark.parametrize(
    "impair",
    [
        lambda x: 1e-3 * x + (3 - 2j),
        lambda x: x + 0.7 * AMPLITUDE * tone(len(x), 0.1234),
        lambda x: x + 0.05 * x.conj(),
        lambda x: signal.resample(np.pad(x, (0, 240000 - len(x))), 240012),
        lambda x: signal.resample(np.pad(x, (0, 240000 - len(x))), 239988),
    ],
    ids=["dc", "tone", "iq imbalance", "+50 ppm", "-50 ppm"],
)
@pytest.mark.sanitize
def test_a_radio_s_faults_lose_nothing(impair):
    samples = faded(10, transmit.max_length, carrier_offset=2.3 / 256)
    assert sequences(impair(samples)) == list(range(10))


@pytest.mark.parametrize("first", [0.0, 0.5, 20.25])
def test_weak_path_at_either_end_of_the_longest_span(first):
    link = MOBILE.replace(constellation="16qam", symbols=12)
    options = {"packets": 15, "receiver": Receiver(link)}
    for powers_db in [0, -12], [-12, 0]:
        channel = Channel.build(delays=[first, first + 8], powers_db=powers_db, doppler=0.2 / 256)
        assert delivery(link, channel, 30, **options).rate == 1


def test_no_packet_comes_from_noise_silence_or_tones(simd_target):
    count, rng = 1 << 18, np.random.default_rng(4)
    repeating = np.tile(gaussian(rng, 64), 200)
    before = receiver().headers
    pieces = [gaussian(rng, 4 * count), np.zeros(count), np.ones(count), tone(count, 0.1234)]
    assert list(receiver().packets([*pieces, repeating, 1e-40 * repeating])) == []
    assert receiver().headers == before


@pytest.mark.parametrize("start", [-40, 100, 600, 1500])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.full(len(x), np.nan),
        lambda x: np.full(len(x), np.inf),
        lambda x: np.full(len(x), 3e38),
        lambda x: 1e9 * x,
        lambda x: np.sign(x.real) + 1j * np.sign(x.imag),
        lambda x: x[:0],
    ],
    ids=["nan", "inf", "huge", "burst", "clipped", "gap"],
)
@pytest.mark.sanitize
def test_only_the_packets_touched_are_lost(spoil, start):
    bursts = [transmit(bytes(200), sequence) for sequence in range(4)]
    at = len(bursts[0]) + start
    before, during, after = np.split(np.concatenate(bursts), [at, at + 1500])
    arrived = sequences(before, spoil(during), after)
    assert arrived == sorted(set(arrived))
    assert {2, 3} | ({0} if start >= 0 else set()) <= set(arrived)


@pytest.mark.sanitize
def test_false_header_hides_nothing():
    longest = transmit(bytes(transmit.max_length), 9)[:HEAD_SAMPLES]
    too_long = make_transmitter(MOBILE.replace(symbols=120))(bytes(2500), 9)[:HEAD_SAMPLES]
    for false in longest, too_long, np.tile(longest, 100), np.tile(longest[:480], 100):
        (packet,) = receiver().push(np.r_[false, transmit(b"next", 1)])
        assert packet.payload == b"next"
        receiver().finish()


@pytest.mark.sanitize
def test_packet_that_lacks_its_last_samples_comes_out_when_the_stream_ends():
    assert receiver().push(transmit(bytes(900))[:-100]) == []
    assert [packet.payload for packet in receiver().finish()] == [bytes(900)]


@examples(8)
@given(
    st.sampled_from([48, 64, 100, 512]),
    st.integers(1, 12),
    st.sampled_from(["cp-ofdm", "zp-ofdm", "max-sinr", "gaussian"]),
    st.sampled_from(["bpsk", "qpsk"]),
    st.integers(3, 9),
)
def test_links_with_derived_settings_carry_packets(carriers, taps, waveform, points, symbols):
    channel = Channel.build(taps=min(taps, carriers // 16), doppler=0.05 / carriers)
    settings = {"waveform": waveform, "constellation": points, "symbols": 4 * symbols}
    link = Link(channel=channel, carriers=carriers, guard_carriers=carriers // 16, **settings)
    burst = make_transmitter(link)(b"derived")
    received = make_emulator(channel, 60, seed=taps)(np.pad(burst, 50))
    assert [packet.payload for packet in Receiver(link).packets([received])] == [b"derived"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: transmit(bytes(transmit.max_length + 1)), "at most 1526 bytes"),
        (lambda: make_transmitter(MOBILE, 0), "amplitude"),
        (lambda: make_transmitter("mobile"), "link must be"),
        (lambda: make_transmitter(Link.load("stbc")), "one antenna"),
        (lambda: make_transmitter(Link.load("ofdm-known")), "pilots"),
        (lambda: make_transmitter(Link.load("mobile", **{"channel.doppler": 0.01})), "Doppler"),
        (lambda: make_transmitter(Link(channel={"taps": 1}, carriers=32, symbols=1)), "symbols"),
        (lambda: Receiver(MOBILE.replace(estimator="known")), "estimator"),
        (lambda: receiver().push(np.zeros((2, 2))), "one dimension"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
