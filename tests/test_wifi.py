"""The 802.11 receiver on what transmitters, channels and radios do."""

import numpy as np
import pytest
from gnuradio.dispersive.io.iq import open_recording
from gnuradio.dispersive.packet import Receiver, Wifi
from gnuradio.dispersive.packet.wifi.format import FREQUENCIES, IS_USED, RATES
from gnuradio.dispersive.reference import wifi as twin
from gnuradio.dispersive.sim.wifi import WifiTrial
from scipy.interpolate import CubicSpline
from scipy.signal import resample, resample_poly
from support import band_noise, gaussian, relative_error
from test_docs import first_listing
from wifi_air import (
    RMS,
    delivered,
    frames_of,
    heard,
    joined,
    outside_file,
    sent,
    transmit,
    with_fcs,
)

LARGEST_OFFSET = 40e-6 * 5.9e9 / (10e6 / 64)
"""In carriers."""


@pytest.fixture(scope="module")
def receiver():
    return Receiver(Wifi(10e6))


@pytest.mark.parametrize("spacings", [-3, 1])
def test_a_carrier_that_drifts_over_the_frame(receiver, spacings):
    (frame,) = frames_of(1500, 1)
    burst = transmit(frame, 0, "qpsk-1/2")
    burst = burst * np.exp(1j * np.pi * spacings / 64 * np.arange(len(burst)) ** 2 / len(burst))
    assert [p.payload for p in receiver.packets([heard(joined([burst]), 20, 0.7)])] == [frame]


def test_every_rate_arrives_at_every_length(simd_target, receiver):
    cases = [(mcs, length) for mcs in RATES for length in (0, 10, 11, 12, 101)]
    cases.append(("64qam-3/4", 4091))
    frames = [frames_of(length, 1)[0] for _, length in cases]
    bursts = [transmit(frames[n], 5 * n, mcs) for n, (mcs, _) in enumerate(cases)]
    packets = list(receiver.packets([heard(joined(bursts), 30, 0.7)]))
    assert [(p.mcs, p.payload) for p in packets] == [
        (mcs, frame) for (mcs, _), frame in zip(cases, frames, strict=True)
    ]


@pytest.mark.parametrize(("name", "least"), [("6", 20), ("18", 18), ("36", 18)])
def test_a_commercial_access_point(name, least):
    recording = open_recording(str(outside_file(f"cable_{name}mbps.cs16")))
    packets = Receiver(Wifi()).packets(recording.chunks())
    assert sum(packet.payload is not None for packet in packets) >= least


@pytest.mark.parametrize(
    ("mcs", "length", "snr_db", "least"),
    [("qpsk-1/2", 350, 7, 0.9), ("16qam-1/2", 1000, 15, 0.95), ("64qam-2/3", 1000, 25, 0.95)],
)
def test_frames_arrive_on_a_highway_where_the_preamble_alone_fails(mcs, length, snr_db, least):
    def share(estimator, frames):
        wifi = Wifi(10e6, estimator=estimator)
        return WifiTrial(wifi, "v2v-highway-nlos", snr_db, mcs, length).share(frames)

    assert share("tracker", 100) >= least
    assert share("preamble", 30) < 0.5


def test_iterating_saves_frames(receiver):
    trial, rng = (
        WifiTrial(Wifi(10e6), "v2v-highway-nlos", 10, "16qam-1/2", 500),
        np.random.default_rng(0),
    )
    bursts = [transmit(frame, n, trial.mcs) for n, frame in enumerate(frames_of(496, 100))]
    samples = np.hstack([trial.received(burst, rng) for burst in bursts])
    once = delivered(Receiver(Wifi(10e6, iterations=1)), samples)
    assert len(delivered(receiver, samples)) > len(once)


@pytest.mark.parametrize("bandwidth", [5e6, 20e6])
def test_the_other_bandwidths_follow_a_highway_too(bandwidth):
    assert WifiTrial(Wifi(bandwidth), "v2v-highway-nlos", 18, "16qam-1/2", 1000).share(30) > 0.9


@pytest.mark.parametrize("gain", [1e-9, 1, 1e9])
def test_what_it_measures(receiver, gain):
    taps = gain * np.array([0.6, 0, 0.8j])
    samples = np.convolve(heard(sent(frames_of(50, 20), "qpsk-1/2", 300), 300, -1.2), taps)
    packets = list(receiver.packets([samples + gain * heard(0 * samples, 20)]))
    assert [packet.payload for packet in packets] == frames_of(50, 20)
    assert [packet.position for packet in packets] == [301 + 1501 * n for n in range(20)]
    assert np.mean([p.carrier_offset for p in packets]) * 64 == pytest.approx(-1.2, abs=0.003)
    assert np.mean([p.snr_db for p in packets]) == pytest.approx(20.9, abs=0.5)
    turns = np.exp(-2j * np.pi * np.outer(FREQUENCIES[IS_USED] - 1.2, [-1, 0, 1]) / 64)
    expected, csi = turns @ taps * RMS * 64 / np.sqrt(52), packets[0].csi
    assert relative_error(csi, expected * np.exp(1j * np.angle(np.vdot(expected, csi)))) < 0.1


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("mcs", "snr_db"), [("bpsk-1/2", 6), ("qpsk-3/4", 13), ("64qam-3/4", 27)])
def test_the_longest_frames_with_carrier_and_clock_40_ppm_off(receiver, mcs, snr_db, sign):
    frames = frames_of(4091, 1)
    fine = resample_poly(
        np.convolve(sent(frames, mcs), [0.9, 0, 0, 0.4j]), 4, 1, window=("kaiser", 6)
    )
    times = np.arange(0, len(fine) - 50, 4 * (1 + sign * 40e-6))
    samples = CubicSpline(np.arange(len(fine)), fine)(times)
    assert delivered(receiver, heard(samples, snr_db, -sign * LARGEST_OFFSET)) == frames


@pytest.mark.parametrize("ppm", [-2800, 2000])
@pytest.mark.parametrize(("mcs", "length"), [("bpsk-1/2", 500), ("64qam-3/4", 1500)])
def test_a_clock_far_beyond_the_standard_needs_clock_ppm(receiver, mcs, length, ppm):
    frames = frames_of(length, 6)
    samples = np.convolve(sent(frames, mcs), [0.9, 0, 0.4j, 0.2])
    samples = heard(resample(samples, round(len(samples) / (1 + 1e-6 * ppm))), 27)
    found = list(Receiver(Wifi(clock_ppm=3000)).packets([samples]))
    assert [packet.payload for packet in found] == frames
    assert np.mean([packet.clock_ppm for packet in found]) == pytest.approx(ppm, abs=60)
    assert not delivered(receiver, samples)


def test_clock_ppm_costs_no_weak_frame_whose_clock_is_true():
    frames = frames_of(4091, 8)
    assert delivered(Receiver(Wifi(clock_ppm=3000)), heard(sent(frames, "bpsk-1/2"), 5)) == frames


@pytest.mark.parametrize("gap", [0, 100])
def test_frames_close_together_at_levels_40_db_apart(receiver, gap):
    frames = frames_of(10, 32)
    bursts = [transmit(frame, n, RATES[n // 4]) * 100 ** (n % 2) for n, frame in enumerate(frames)]
    assert delivered(receiver, heard(joined(bursts, gap), 30)) == frames


@pytest.mark.parametrize("carriers_off", [0, 0.4, -1, LARGEST_OFFSET])
@pytest.mark.parametrize("dc", [0.03, 3j])
def test_dc(receiver, dc, carriers_off):
    frames = frames_of(10, 10) + frames_of(300, 10)
    assert delivered(receiver, heard(sent(frames, "64qam-3/4"), 27, carriers_off) + dc) == frames


@pytest.mark.parametrize("excess_db", [-25, 30])
@pytest.mark.parametrize("settles", ["in a step", "smoothly"])
def test_a_gain_control_that_settles_during_the_short_training(receiver, excess_db, settles):
    frames, pieces = frames_of(200, 10), []
    for n, frame in enumerate(frames):
        samples = heard(joined([transmit(frame, n, "64qam-2/3")], 100 + n), 28, 1.1, seed=n) + 0.1
        time = np.arange(len(samples)) - 100 - n
        left = time < 110 if settles == "in a step" else np.clip(1 - time / 150, 0, 1) ** 2
        samples *= 10 ** (left * excess_db / 20) * np.exp(0.5j * left)
        pieces.append(samples.view(np.float32).clip(-1.2, 1.2).view(np.complex64))
    assert delivered(receiver, np.concatenate(pieces)) == frames


def test_phase_noise_and_a_transmitter_s_carrier_leak(receiver):
    frames, rng = frames_of(1000, 10), np.random.default_rng(0)
    samples = sent(frames, "64qam-2/3")
    samples += RMS * 10 ** (-15 / 20) * (samples != 0)
    wander = np.exp(1j * np.cumsum(rng.normal(0, 0.006, len(samples))))
    assert delivered(receiver, heard(samples * wander, 28, 0.3)) == frames


def test_echoes_that_fill_the_guard():
    frames, rng = frames_of(500, 20), np.random.default_rng(0)
    profile = np.exp(-np.arange(20) / 3)
    taps = gaussian(rng, len(frames), 20) * np.sqrt(profile / profile.sum())
    taps[:5] = np.eye(20)[0] * 0.8 + np.eye(20)[13] * 0.6
    bursts = [np.convolve(transmit(f, n, "16qam-3/4"), taps[n]) for n, f in enumerate(frames)]
    assert delivered(Receiver(Wifi()), heard(joined(bursts), 30)) == frames


def test_a_tone_in_the_band(receiver):
    frames = frames_of(300, 10)
    samples = heard(sent(frames, "16qam-1/2", 3000), 25)
    assert delivered(receiver, samples + 0.1 * np.exp(1.1j * np.arange(len(samples)))) == frames


@pytest.mark.parametrize("kept", [200, 360, 400, 700])
def test_cut_frames_that_promise_to_be_long_hide_nothing(receiver, kept):
    frames, cut = frames_of(100, 1) + frames_of(4091, 1), transmit(bytes(4091))[:kept]
    bursts = [burst for frame in frames for burst in (*[cut] * 6, transmit(frame))]
    assert delivered(receiver, heard(joined(bursts), 20)) == frames


@pytest.mark.parametrize("turned", [[1, 2], [2]], ids=["802.11n", "802.11ac"])
@pytest.mark.parametrize("clock_ppm", [0, 2000])
def test_a_later_format_is_no_lost_frame_and_hides_nothing(receiver, turned, clock_ppm):
    receiver = Receiver(Wifi(clock_ppm=clock_ppm)) if clock_ppm else receiver
    cells, frames = twin.frame_cells(bytes(300), "bpsk-1/2", 1)[:20], frames_of(10, 5)
    is_data = ~np.isin(np.arange(-26, 27), (-21, -7, 7, 21))
    cells[np.ix_(turned, is_data)] *= 1j
    cells[3:5] = twin.SHORT, twin.LONG
    bursts = [burst for f in frames for burst in (RMS * twin.modulate(cells), transmit(f))]
    assert [p.payload for p in receiver.packets([heard(joined(bursts), 15, 0.5)])] == frames


def test_the_reserved_bit_and_a_scrambler_at_zero_are_accepted(receiver):
    (frame,) = frames_of(100, 1)
    cells = [twin.frame_cells(with_fcs(frame), "64qam-3/4", *odd) for odd in ((9, 1), (0, 0))]
    assert delivered(receiver, heard(RMS * joined(map(twin.modulate, cells)), 25)) == [frame] * 2


def test_a_wrong_fcs_is_a_lost_frame(receiver):
    psdu = bytearray(with_fcs(bytes(50)))
    psdu[20] ^= 1
    (packet,) = receiver.packets([joined([transmit.send(bytes(psdu), "qpsk-1/2", 3)])])
    assert packet.payload is None


@pytest.mark.sanitize
@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_antennas_add_up_at_any_gains_and_a_dead_one_does_no_harm(receiver, antennas):
    frames = frames_of(300, 10)
    gains = [1e-3j, 50, 0, -1][:antennas]
    rows = [g * (heard(sent(frames, "16qam-1/2"), 6, 1, n) + 1) for n, g in enumerate(gains)]
    assert len(delivered(receiver, rows[0])) < 5
    assert delivered(Receiver(Wifi(10e6, antennas)), rows) == frames


@pytest.mark.sanitize
def test_how_the_stream_is_cut_changes_nothing(receiver):
    bursts = [transmit(frame, n, RATES[n % 8]) for n, frame in enumerate(frames_of(40, 16))]
    samples = heard(joined(bursts), 12, 0.9)
    samples[[50, 5000]] = np.nan, np.inf

    def facts(size):
        packets = receiver.packets(np.split(samples, range(size, len(samples), size)))
        return [(p.position, p.payload, p.snr_db, p.iterations) for p in packets]

    assert len(facts(len(samples))) == 16
    assert facts(7) == facts(333) == facts(len(samples))


def test_the_manual_s_listing_runs():
    exec(first_listing("reference/wifi.md", "python"), {})


def test_noise_and_silence_yield_nothing(receiver):
    rng = np.random.default_rng(0)
    noise = gaussian(rng, 2_000_000)
    noise[:300_000] += 10 * band_noise(rng, 300_000, 0.1, 0.2)
    assert list(receiver.packets([noise, np.zeros(5000), np.ones(5000)])) == []
