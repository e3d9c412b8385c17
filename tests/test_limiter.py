"""The peak limiter, and the link hf-v2 that uses it."""

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import dispersive
from gnuradio.dispersive import Channel, Link, _kernels, arrays
from gnuradio.dispersive.design.front_end import Tuning
from gnuradio.dispersive.design.head import occupied_band
from gnuradio.dispersive.design.limiter import Limiter
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.packet.front_end import Upconverter, band_of
from gnuradio.dispersive.reference.limiter import limit
from gnuradio.dispersive.sim.packets import packet_sweep
from gnuradio.dispersive.tools.cli import simulate
from scipy import signal

HF = Link.load("hf-v2")
LINKS = {
    "hf-v2": HF,
    "hf": Link.load("hf", peak_db=4),
    "mobile-v2": Link.load("mobile-v2", peak_db=7),
    "mobile-sc": Link.load("mobile-sc", peak_db=8),
    "mobile-pulsed": Link.load("mobile-pulsed", peak_db=6),
    "zp-ofdm": Link.load("mobile", waveform="zp-ofdm", guard_carriers=[5, 40], peak_db=5),
}


def power(samples):
    return np.mean(abs(samples) ** 2)


def db(ratio):
    return 10 * np.log10(ratio)


def bursts(link, amplitude=0.25):
    transmit, rng = make_transmitter(link, amplitude), np.random.default_rng(1)
    lengths = [0, 1, 100, *[transmit.max_length] * 3]
    return [transmit(rng.bytes(length), index) for index, length in enumerate(lengths)]


def peak_db(burst):
    size = 1 << len(burst).bit_length()
    envelope = signal.resample(np.pad(burst, (0, size - len(burst))), 16 * size)
    return db(abs(envelope).max() ** 2 / power(burst))


def watterson(spread_hz, delay_ms):
    return Channel.build(
        delays_s=[0, delay_ms / 1000], spectrum="gaussian", doppler_hz=spread_hz, sample_rate=8000
    )


@pytest.mark.parametrize("name", ["hf-v2", "mobile-sc"])
def test_kernel_matches_twin(name, simd_target):
    link = LINKS[name]
    burst = bursts(link.replace(peak_db=None))[2]
    design = Limiter.of(link.air, link.peak_db, burst)
    kernel = design.kernel()
    kernel(np.tile(burst, 2), 1.0)  # It must leave nothing behind.
    assert db(power(kernel(burst, 2.0) - limit(design, burst, 2.0)) / 4) < -70


@pytest.mark.parametrize("name", LINKS)
def test_every_burst_has_its_rms_and_its_peak_between_the_samples_too(name):
    link = LINKS[name]
    for burst in bursts(link, 0.1):
        assert power(burst) == pytest.approx(0.01, rel=1e-3)
        assert link.peak_db - 0.2 < peak_db(burst) <= link.peak_db


@pytest.mark.parametrize("rate", [44100, 48000])
def test_the_peak_holds_in_a_sound_cards_audio(rate):
    to_audio = Upconverter(band_of(HF), Tuning(rate, 8000, real_audio=True))
    for burst in bursts(HF)[::2]:
        audio = np.concatenate(list(to_audio([burst])))
        assert db(abs(signal.hilbert(audio, 1 << 18)).max() ** 2 / power(burst)) <= 6.2


def test_a_loud_burst_is_scaled_and_not_clipped():
    burst = bursts(HF, 1.0)[-1]
    assert 0.99 < abs(burst).max() < 1 and peak_db(burst) <= 6.2


@pytest.mark.parametrize("name", LINKS)
def test_the_spectrum_outside_the_band_does_not_grow(name):
    link = LINKS[name]
    (lowest, highest), carriers = occupied_band(link.air), np.fft.fftfreq(1 << 16) * link.carriers
    distance = np.maximum(lowest - carriers, carriers - highest)
    limited, plain = (
        sum(abs(np.fft.fft(burst / np.linalg.norm(burst), 1 << 16)) ** 2 for burst in sent[3:])
        for sent in (bursts(link), bursts(link.replace(peak_db=None)))
    )
    for near, far in [(0.5, 1.5), (1.5, 4), (4, 8), (8, 16), (16, 1000)]:
        if (zone := (distance > near) & (distance <= far)).any():
            assert db(limited[zone].sum() / plain[zone].sum()) < 0.1


def test_it_distorts_as_little_as_30_rounds_of_clipping_and_ideal_filtering():
    burst = bursts(HF.replace(peak_db=None))[-1]
    limited, unlimited = (bursts(HF.replace(peak_db=peak))[-1] for peak in (6.2, 20))

    def distortion_db(samples, clean):
        return db(power(samples) * power(clean) / abs(np.mean(samples * clean.conj())) ** 2 - 1)

    (lowest, highest), size = occupied_band(HF.air), 1 << 16
    carriers = np.fft.fftfreq(size) * 2 * HF.carriers
    in_band = (carriers > lowest - 0.5) & (carriers < highest + 0.5)
    rival = clean = signal.resample(np.pad(unlimited, (0, size // 2 - len(unlimited))), size)
    for _ in range(30):
        level = np.sqrt(10**0.6 * power(rival[: 2 * len(unlimited)]))
        excess = rival * (1 - level / np.maximum(abs(rival), level))
        rival = rival - np.fft.ifft(np.fft.fft(excess) * in_band)
    assert peak_db(rival[: 2 * len(unlimited)]) > peak_db(limited) - 0.1
    assert distortion_db(limited, unlimited) < distortion_db(rival, clean) + 0.2
    told = Limiter.of(HF.air, 6.2, burst).distortion
    assert db(told) == pytest.approx(distortion_db(limited, unlimited), abs=0.3)


@pytest.mark.parametrize("name", ["hf-v2", "mobile-v2", "mobile-sc", "mobile-pulsed", "zp-ofdm"])
def test_a_receiver_that_knows_nothing_of_the_limiter_reads_its_packets(name):
    stream = np.concatenate([*bursts(LINKS[name]), np.zeros(500, np.complex64)])
    packets = Receiver(LINKS[name].replace(peak_db=None)).packets([stream])
    assert [p.sequence for p in packets if p.payload is not None] == list(range(6))


def test_the_recommended_rate_allows_for_the_distortion():
    link = HF.replace(peak_db=4)
    transmit, receiver = make_transmitter(link), Receiver(link)

    def send(mcs):
        burst = np.pad(transmit(bytes(transmit.max_length_at(mcs)), mcs=mcs), 500)
        (packet,) = receiver.packets([arrays.fade(watterson(1, 2), burst, 50).real])
        return packet

    best = send("qpsk-2/5").best_mcs
    assert best.startswith("16qam") and send(best).payload and not send("64qam-5/6").payload


@pytest.mark.parametrize("channel", [watterson(1, 2), watterson(4, 4)])
def test_hf_v2_delivers_a_kilobit_at_4_db_in_3_khz(channel):
    (point,) = packet_sweep(HF, [4 + db(3 / 4)], packets=40, channel=channel)
    assert point["payload_bytes"] >= 510 and point["sent_bits_per_sample"] * 8000 >= 1000
    assert point["share"] >= 0.9
    assert np.divide(occupied_band(HF.air), HF.carriers / 8000) == pytest.approx([375, 2625])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("mobile", {"peak_db": 3}, "peak_db must be a finite number from 4"),
        ("mobile", {"peak_db": float("nan")}, "peak_db must be a finite number"),
        ("mobile", {"peak_db": 6, "guard_carriers": 0}, "peak_db needs 5 empty carriers"),
        ("hf-v2", {"guard_carriers": [193, 65]}, "above DC"),
        ("mobile-pulsed", {"peak_db": 4}, "peak_db must be higher"),
    ],
)
def test_a_peak_that_cannot_be_held_is_refused_at_once(name, changes, message):
    with pytest.raises(ValueError, match=message):
        make_transmitter(Link.load(name, **changes))


def test_the_kernel_checks_its_taps_and_passes_silence():
    with pytest.raises(ValueError, match="filter must have"):
        _kernels.PeakLimiter(0.0, 2, np.ones(7), np.ones(3), 4.0)
    kernel = _kernels.PeakLimiter(0.0, 2, np.ones(9), np.ones(3), 4.0)
    assert kernel(np.zeros(10, np.complex64), 1.0).tolist() == [0] * 14


def test_frames_do_not_ignore_the_setting_silently():
    for send in (dispersive.transmitter, lambda link: arrays.transmit(link, b"x")):
        with pytest.raises(ValueError, match="peak_db limits packets only"):
            send(HF)
        send(Link.load("hf-v2", peak_db="none"))
    assert "not limited" in CliRunner().invoke(simulate.command, ["hf-v2", "--bits", "1"]).output
