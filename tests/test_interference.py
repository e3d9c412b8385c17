"""The burst receiver beside tones, narrow noise and crashes of static."""

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, _kernels, packet
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.gr_ofdm.transmitter import make_transmitter
from gnuradio.dispersive.reference import interference as twin
from interferers import (
    HF_BAND,
    MOBILE,
    MOBILE_BAND,
    crash,
    delivered,
    ends,
    narrow_noise,
    stream,
    tones,
)
from scipy import signal
from support import gaussian, relative_error

HF_HEAD, V2_HEAD, V2_BODY = 2880, 1920, 66 * 272
TENTH_OF_THE_BAND = narrow_noise(22.4 / 256, 20, MOBILE_BAND)


@pytest.mark.parametrize("faint", [False, True])
@pytest.mark.parametrize("carriers", [64, 96])
@pytest.mark.sanitize
def test_excisor_equals_twin(simd_target, carriers, faint):
    rng, count, band = np.random.default_rng(1), 12_001, np.arange(5, carriers - 7)
    kinds = [
        tones(2, 5, (0.05, 0.2)),
        narrow_noise(0.05, 6, (-0.03, 0.03)),
        narrow_noise(0.03, -9, (-0.3, -0.2)),
        crash(300, 20),
    ]
    samples = gaussian(rng, count) + 3 + sum(kind(rng, count, slice(None)) for kind in kinds)
    samples = samples.astype("complex64")
    cleaned, losses = _kernels.Excisor(carriers, band.tolist()).clean(samples, faint, 900)
    expected, lines, notched, blanked = twin.clean(samples, carriers, band, faint, 900)
    assert losses.tones == lines and lines >= 2
    assert 300 <= blanked.sum() < 500
    assert notched[len(notched) * 7 // 10 : len(notched) * 8 // 10].any() == faint
    assert relative_error(cleaned, expected) < 1e-3
    noise = twin.cell_noise(notched, blanked[7:][:11_000].reshape(100, 110), carriers, 0.013)
    np.testing.assert_allclose(losses.as_noise(7, 110, 100, carriers, 0.013), noise.ravel(), 1e-2)


@pytest.mark.sanitize
def test_only_strong_interference_is_suspected(simd_target):
    rng, band = np.random.default_rng(7), np.arange(16, 240)
    excisor = _kernels.Excisor(256, band.tolist())
    for power_db in -25, 15:
        for kind in crash(100, power_db), tones(1, power_db, (0.1, 0.4)):
            samples = 100 + gaussian(rng, 6000) + kind(rng, 6000, slice(None))
            assert excisor.suspects(samples) == twin.suspects(samples, 256, band) == (power_db > 0)


def test_excisor_leaves_the_start_of_a_packet_alone():
    samples = gaussian(np.random.default_rng(2), 8000) * np.repeat([1, 30, 1], [5000, 1000, 2000])
    cleaned, _ = _kernels.Excisor(64, list(range(64))).clean(samples, True, 700)
    assert relative_error(cleaned[5000:6000], samples[5000:6000]) < 0.2


def test_excisor_refuses_what_does_not_fit():
    for band in [], [64]:
        with pytest.raises(ValueError, match="band"):
            _kernels.Excisor(64, band)
    for count in 0, 1:
        with pytest.raises(ValueError, match="2 samples"):
            _kernels.Excisor(64, [1]).clean(np.ones(count), False, 10)


@pytest.mark.parametrize("constellation", ["qpsk", "16qam"])
@pytest.mark.sanitize
def test_noisy_carriers_equal_twin(constellation):
    air = Link.load("mobile", constellation=constellation, **{"pilots.stagger": 1}).air
    rng, is_data = np.random.default_rng(6), np.resize(air.layout.is_data, (40, 256))
    estimates = rng.choice(air.points, (40, 256)) + 0.05 * gaussian(rng, 40, 256)
    assert _kernels.find_noisy_carriers(air.grid_for_kernels(), estimates) == []
    estimates[:, 60:70] += 0.7 * gaussian(rng, 40, 10)
    noise = _kernels.find_noisy_carriers(air.grid_for_kernels(), estimates)
    assert set(range(60, 70)) <= set(np.flatnonzero(noise)) <= set(range(59, 71))
    np.testing.assert_allclose(noise, twin.noisy_carriers(air.points, is_data, estimates), 1e-4)


CASES = {
    "a tone in audio": ("hf", tones(1, -3, HF_BAND)),
    "a strong tone in audio": ("hf-v2", tones(1, 30, HF_BAND)),
    "two spurs": ("mobile", tones(2, -10, MOBILE_BAND)),
    "eight spurs": ("mobile", tones(8, -10, MOBILE_BAND)),
    "narrow noise": ("mobile", narrow_noise(4 / 256, -10, MOBILE_BAND)),
    "narrow noise in audio": ("hf", narrow_noise(3 / 192, -10, HF_BAND)),
    "noise too faint to notch": ("mobile", narrow_noise(16 / 256, -10, MOBILE_BAND)),
    "a crash": ("hf", crash(240, 30)),
    "a crash in the head": ("hf", crash(240, 30, slice(HF_HEAD))),
    "single carrier": ("mobile-sc", narrow_noise(4 / 256, 10, MOBILE_BAND)),
    "designed pulses": ("mobile-pulsed", crash(200, 30)),
}


@pytest.mark.parametrize("case", CASES)
def test_nine_packets_in_ten_arrive_at_25_db(case):
    link, interferer = CASES[case]
    assert delivered(link, 25, interferer) >= 0.9


@pytest.mark.parametrize(
    "interferer",
    [TENTH_OF_THE_BAND, crash(V2_BODY // 10, 20, slice(V2_HEAD, None))],
    ids=["band", "body"],
)
def test_losing_a_tenth_costs_ldpc_at_most_2_db(interferer):
    # Halfway down the waterfall, where few packets tell the most.
    clean = delivered("mobile-v2", 3.2, None, 30)
    assert 0.2 < clean < 0.9
    assert delivered("mobile-v2", 5.2, interferer, 30) >= clean


def test_interference_and_a_clock_error_together():
    link, transmit, receiver = ends("mobile-v2", clock_ppm=2000)
    rng, count = np.random.default_rng(8), 0
    for _ in range(10):
        payload = rng.bytes(1000)
        burst = np.pad(transmit(payload), 300)
        burst = signal.resample(burst, round(1.0015 * len(burst)))
        samples = stream(link, burst, MOBILE, 15, TENTH_OF_THE_BAND, rng)
        count += payload in [p.payload for p in receiver.packets([samples])]
    assert count >= 9


def test_each_antenna_is_cleaned_of_its_own():
    assert delivered("mobile-v2", 4, TENTH_OF_THE_BAND, 10, rx_antennas=2) >= 0.9


@pytest.mark.parametrize("part", [{"estimator": "bem"}, {"detector": "sie"}])
def test_parts_that_take_no_noise_by_carrier_gain_too(part):
    slow = Channel.build(taps=8, doppler=0.05 / 256)
    assert delivered("mobile", 25, tones(3, 0, MOBILE_BAND), 10, channel=slow, **part) >= 0.9


def test_gr_ofdm_packets_survive_spurs_and_the_false_headers_that_they_make():
    format, count = Format(bps_payload=2), 0
    transmit, receiver = make_transmitter(format), packet.Receiver(format)
    for rng in map(np.random.default_rng, range(16)):
        payloads = [rng.bytes(300) for _ in range(20)]
        sent = np.concatenate([np.pad(transmit(p, i), 400) for i, p in enumerate(payloads)])
        samples = sent / sent.std() + 0.05 * gaussian(rng, len(sent))
        samples += tones(2, 0, (-0.4, 0.4))(rng, len(sent), slice(None))
        received = [p.payload for p in receiver.packets([samples]) if p.payload]
        assert received == [payload for payload in payloads if payload in received]
        count += len(received)
    assert count >= 0.98 * 16 * 20


def test_the_sounding_is_that_of_the_packet_and_not_of_the_interference():
    link, transmit, receiver = ends("mobile-v2")
    burst = transmit(bytes(transmit.max_length))
    (clean,), (spoilt,) = (
        receiver.packets([stream(link, burst, MOBILE, 15, kind, np.random.default_rng(4))])
        for kind in (None, TENTH_OF_THE_BAND)
    )
    assert spoilt.payload == clean.payload and abs(spoilt.position - clean.position) <= 2
    assert spoilt.snr_db == pytest.approx(clean.snr_db, abs=1.5)
    assert spoilt.carrier_offset == pytest.approx(clean.carrier_offset, abs=0.05 / 256)


@pytest.mark.sanitize
def test_hidden_packets_come_once_and_in_order_however_the_stream_is_cut():
    link, transmit, receiver = ends("mobile-v2")
    rng, pieces = np.random.default_rng(5), []
    for i in range(16):
        burst = transmit(rng.bytes(rng.choice([0, 100, 600])), i)
        pieces += [burst / burst.std(), np.zeros(rng.choice([0, 500, 20_000]) * (i < 15))]
    samples = np.concatenate(pieces)
    samples = samples + 0.1 * gaussian(rng, len(samples))
    # It hides the heads from the first search, and pauses for the middle of the stream.
    jammer = narrow_noise(0.05, 33, MOBILE_BAND)(rng, len(samples), slice(None))
    edges = np.cumsum([len(piece) for piece in pieces])
    jammer[edges[11] : edges[19]] = 0
    samples += jammer

    def facts(pieces):
        return [{**vars(p), "symbols": None} for p in receiver.packets(pieces)]

    whole = facts([samples])
    sequences = [p["sequence"] for p in whole if p["payload"] is not None]
    assert sequences == sorted(set(sequences)) and len(sequences) >= 14 and sequences[-1] == 15
    assert facts(np.split(samples, np.cumsum(rng.choice([0, 1, 63, 700, 5000], 200)))) == whole
