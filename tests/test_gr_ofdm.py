"""The receiver for GNU Radio's OFDM packets, without GNU Radio. qa_gr_ofdm.py checks the format."""

import json

import numpy as np
import pytest
from gnuradio.dispersive import Channel
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.packet.bank import Attempt
from gnuradio.dispersive.packet.gr_ofdm import models
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.gr_ofdm.models import make_receiver
from gnuradio.dispersive.packet.gr_ofdm.transmitter import make_transmitter
from support import gaussian, run_command

FORMAT = Format(bps_payload=2)
transmit = make_transmitter(FORMAT)


@pytest.fixture(scope="module")
def receive():
    receiver = make_receiver(FORMAT)

    def payloads(pieces):
        found = [packet for piece in pieces for packet in receiver.push(piece)] + receiver.finish()
        return [packet["payload"] for packet in found if packet["payload"] is not None]

    return payloads


def traffic(lengths):
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(length) for length in lengths]
    return payloads, [transmit(payload, number) for number, payload in enumerate(payloads)]


def test_all_of_10000_packets_back_to_back(receive):
    payloads, bursts = traffic([4091, *np.random.default_rng(2).integers(0, 60, 9999)])
    assert receive(bursts) == payloads


def test_unscrambled_payloads_of_one_value(receive):
    payloads = [bytes([value]) * length for value in (0, 0xFF, 0xCC) for length in (8, 9, 500)]
    bursts = [transmit(payload, 0) for payload in payloads]
    assert receive(bursts) == payloads and max(abs(burst).max() for burst in bursts) <= 1


def test_fast_channel_however_the_stream_is_cut(simd_target, receive):
    payloads, bursts = traffic([96] * 15)
    sent = np.concatenate(bursts)
    channel = Channel.build(taps=4, doppler=0.1 / 64)
    samples = make_emulator(channel, 30, signal_power=np.var(sent))(sent)
    received = receive([samples])
    assert len(received) >= 9 and set(received) <= set(payloads)
    assert receive(np.array_split(samples, 1001)) == received


@pytest.mark.sanitize
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_mode_tracker_alone_follows_a_fast_channel(simd_target, monkeypatch, bits):
    monkeypatch.setattr(models, "_attempts", lambda _, __, delay, *___: [Attempt(1 + delay)])
    monkeypatch.setattr(models, "_DELAY_SPANS", (5,))
    monkeypatch.setattr(models, "_PACES", models._PACES[:1])
    format, rng = Format(bps_payload=bits), np.random.default_rng(bits)
    send, receiver = make_transmitter(format), make_receiver(format)
    payloads = [rng.bytes(48 * bits) for _ in range(30)]
    sent = np.concatenate([send(payload, 0) for payload in payloads])
    channel = Channel.build(taps=4, doppler=0.05 / 64)
    samples = make_emulator(channel, 25 + 4 * bits, signal_power=np.var(sent))(sent)
    found = receiver.push(samples) + receiver.finish()
    assert sum(packet["payload"] in payloads for packet in found) >= 24


def test_noise_silence_and_tones_give_nothing(receive):
    noise = gaussian(np.random.default_rng(1), 2_000_000)
    tone = np.exp(0.7j * np.arange(50_000))
    assert receive([noise, 0 * noise, 1e-40 * noise[:50_000], 1 + 0 * tone, tone]) == []


@pytest.mark.parametrize("damage", [np.nan, np.inf, 1e30, 1e12, 0, None])
@pytest.mark.parametrize("place", [10, 170, 300])
def test_damage_costs_only_the_packet_that_it_touches(receive, damage, place):
    payloads, bursts = traffic([96] * 3)
    filling = [] if damage is None else np.full(200, damage)
    bursts[1] = np.r_[bursts[1][:place], filling, bursts[1][place + 200 :]]
    assert receive(bursts) == payloads[::2]


def test_headers_that_promise_long_payloads_hide_nothing(receive):
    payloads, bursts = traffic([30] * 3)
    false = transmit(bytes(4091), 0)[:320]
    assert receive([false] * 20 + bursts) == payloads


@pytest.mark.parametrize("gains", [(1, 0.5), (0.5, 1)])
def test_static_echo_beyond_the_widest_delay_model(gains):
    carriers = [k for k in range(-100, 101) if k]
    format = Format(256, 128, (carriers,), ((),), ((),), 1, 2, scramble_bits=True)
    burst = make_transmitter(format)(payload := bytes(range(256)), 0)
    receiver = make_receiver(format)
    found = receiver.push(np.convolve(burst, np.r_[gains[0], np.zeros(70), gains[1]]))
    assert [packet["payload"] for packet in found] == [payload]


@pytest.mark.parametrize(
    "bad",
    [
        {"fft_len": 63},
        {"fft_len": 1 << 20},
        {"cp_len": 65},
        {"bps_payload": 4},
        {"occupied_carriers": (1, 2, 3)},
        {"occupied_carriers": (range(1, 20),)},
        {"occupied_carriers": (range(60, 80),)},
        {"pilot_symbols": ((1, 1),)},
        {"sync_word1": [1] * 64},
        {"sync_word2": [1] * 63},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Format(**bad)


def test_a_header_that_is_cut_short_limits_the_payload():
    format = Format(occupied_carriers=((-4, -3, -2, -1, 1, 2, 3, 4),))
    assert (format.max_payload, format.number_bits) == (251, 0)
    with pytest.raises(ValueError, match="at most 251 bytes"):
        make_transmitter(format)(bytes(252), 0)


def test_commands_carry_a_file_and_name_the_lost_packet(tmp_path):
    data = np.random.default_rng(1).bytes(96 * 5)
    (tmp_path / "in").write_bytes(data)
    options = ["--link", "gr-ofdm-qpsk", "--set", "scramble_bits=true", "--json"]
    run_command("tx", "in", "air.cf32", *options, cwd=tmp_path, check=True)
    bursts = np.fromfile(tmp_path / "air.cf32", "complex64").reshape(5, -1)
    np.delete(bursts, 2, axis=0).tofile(tmp_path / "air.cf32")
    result = run_command("rx", "air.cf32", "out", *options, cwd=tmp_path, check=True)
    assert json.loads(result.stdout)["lost_runs"] == [[2, 2]]
    assert (tmp_path / "out").read_bytes() == data[:192] + data[288:]
