"""OTFS and AFDM as links: error rates, estimation, packets and the fair comparison."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, arrays, packet
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.burst import Sender
from gnuradio.dispersive.tools.link_sheet.pin import pin
from gnuradio.dispersive.tools.reproduce import hashimoto, waveforms
from support import run_command

STORED = Path(__file__).parent / "stored" / "v2"
SINGLE_CARRIER = {"precoder": "single-carrier", "detector": "ep"}
OTFS = {"kind": "otfs", "doppler_bins": 8}
each_kind = pytest.mark.parametrize("precoder", [OTFS, "afdm"], ids=["otfs", "afdm"])


def point(link, snr_db, bits, **options):
    return simulate(link, [snr_db], bits=bits, **options)[0]


def mobile(precoder, **changes):
    settings = {"dc_null": False, "pilots": "auto", "radius": "auto", "symbols": 32} | changes
    return Link.load("mobile-v2", precoder=precoder, **settings)


@pytest.mark.parametrize(
    ("name", "changes", "snr_db", "linear", "iterated"),
    [
        ("otfs", {}, 10, 2.6e-2, 1.3e-3),
        ("afdm", {}, 10, 2.8e-2, 6.3e-3),
        ("afdm", {}, 13, 8.6e-3, 4.7e-4),
        ("afdm", SINGLE_CARRIER, 10, 2.9e-2, 9.7e-3),
    ],
)
def test_scenarios_match_an_independent_dense_receiver(name, changes, snr_db, linear, iterated):
    link, factor = Link.load(name, **changes), 1.5 if iterated > 1e-3 else 2
    assert point(link.replace(iterations=1), snr_db, 10**5)["ber"] == pytest.approx(linear, rel=0.2)
    assert 1 / factor < point(link, snr_db, 500_000)["ber"] / iterated < factor


def test_the_dense_bounds_take_a_block_of_symbols():
    link = Link.load("otfs", **{"precoder.doppler_bins": 2}, carriers=32, iterations=1)
    ours, dense, bound = (
        point(link, 8, 20_000, bound=name)["ber"] for name in (None, "dense-mmse", "matched-filter")
    )
    assert ours == pytest.approx(dense, rel=0.02)
    assert 0.005 < bound < 0.4 * dense


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("otfs", {"constellation": "64qam"}, 32),
        ("afdm", {"constellation": "16qam"}, 30),
        ("afdm", {"constellation": "64qam"}, 40),
        ("afdm", {"constellation": "64qam", **SINGLE_CARRIER}, 40),
        ("afdm", SINGLE_CARRIER, 24),
        ("afdm", {"constellation": "16qam", **SINGLE_CARRIER}, 32),
    ],
)
def test_there_is_no_floor(name, changes, snr_db):
    assert point(Link.load(name, **changes), snr_db, 10**6)["ber"] < 1e-5


@each_kind
def test_estimation_costs_at_most_1_db_with_ldpc(precoder):
    link = mobile(precoder, constellation="16qam", channel={"taps": 8, "doppler_spacings": 0.25})
    bits = 40 * 8 * link.frame_bytes
    known = point(link.replace(estimator="known"), 8.5, bits)["fer"]
    assert point(link, 9.5, bits)["fer"] <= known < 0.7


@each_kind
def test_soft_symbols_refine_the_estimate_of_paths_off_the_grid(precoder):
    channel = {"delays": [0.3, 2.7, 5.4], "doppler_spacings": 0.2, "spectrum": "one-sided"}
    link = mobile(precoder, channel=channel, waveform="cp-ofdm", code="none", symbols=16)
    first, last = (point(link.replace(iterations=n), 25, 20_000) for n in (1, 4))
    assert last["nmse_db"] < min(first["nmse_db"] - 5, -33)
    assert last["ber"] < 1e-3


@each_kind
@pytest.mark.parametrize(
    ("changes", "snr_db"),
    [
        ({"code": [7, 5]}, 12),
        ({"constellation": "16qam"}, 12),
        ({"constellation": "16qam", "rx_antennas": 2}, 8),
    ],
    ids=["convolutional", "ldpc", "two antennas"],
)
def test_packets_of_any_length_arrive(precoder, changes, snr_db):
    link, rng = mobile(precoder, **changes), np.random.default_rng(1)
    transmit, receiver = packet.make_transmitter(link), packet.Receiver(link)
    channel, sizes = Channel.build(delays=[0, 2.4, 5, 6.5], doppler=0.25 / 256), set()
    for seed, length in enumerate([0, 30, transmit.max_length // 2, transmit.max_length]):
        payload = rng.bytes(length)
        burst = transmit(payload, seed)
        sizes.add(len(burst))
        received = arrays.fade(
            channel,
            np.pad(burst, (700, 300)),
            snr_db + 6 * (length < 100),
            seed=seed,
            carrier_offset=0.004,
            rx_antennas=link.receive_antennas,
            signal_power=0.06,
        )
        assert [found.payload for found in receiver.packets([received])] == [payload]
    assert len(sizes) == 3
    assert all((size - min(sizes)) % (link.air.block * link.period) == 0 for size in sizes)


def test_a_frame_too_long_for_a_packet_is_cut_to_whole_blocks():
    link = mobile({"kind": "otfs", "doppler_bins": 16}, symbols=256, channel="eva", sample_rate=2e6)
    transmit = packet.make_transmitter(link)
    payload = bytes(range(256)) * (transmit.max_length // 256)
    burst = transmit(payload)
    assert len(burst) - len(transmit(b"")) == (112 - 16) * link.period
    assert [p.payload for p in packet.Receiver(link).packets([np.pad(burst, 500)])] == [payload]


@each_kind
def test_arrays_round_trip_with_fractional_delays(precoder):
    link = mobile(precoder, channel={"delays": [0, 3.5], "doppler_spacings": 0.2}, symbols=8)
    payload = np.random.default_rng(1).bytes(2 * link.frame_bytes)
    assert arrays.receive(link, arrays.fade(link, arrays.transmit(link, payload), 25)) == payload


@each_kind
def test_a_pinned_link_sends_the_same_whatever_channel_is_assumed(precoder, tmp_path):
    link = mobile(precoder)
    pin(link, tmp_path / "pinned.toml", [])
    other = Link.load(tmp_path / "pinned.toml", channel={"taps": 3, "doppler_spacings": 1.5})
    assert np.array_equal(arrays.transmit(link, b"same"), arrays.transmit(other, b"same"))


@pytest.mark.parametrize("name", ["otfs", "afdm"])
def test_stored_recordings_decode(name, tmp_path):
    run_command("rx", STORED / f"{name}.cs16", tmp_path / "out", "--link", STORED / f"{name}.toml")
    assert (tmp_path / "out").read_bytes() == b"Stored with version 2."


@pytest.mark.parametrize("code", ["uncoded", "LDPC"])
def test_the_compared_waveforms_have_one_bit_rate_and_energy(code):
    links = [waveforms.link_of(name, code) for name in waveforms._WAVEFORMS]
    assert len({(link.frame_bytes, link.period, link.guard_carriers) for link in links}) == 1
    for link in links:
        (sent,) = Sender(link)(2, np.random.default_rng(1)).sent
        assert np.sum(abs(sent) ** 2) / (64 * 272) == pytest.approx(225 / 256, rel=0.02)


def test_hashimotos_block_and_channel_power_are_kept():
    link, rng = hashimoto.their_link(), np.random.default_rng(1)
    assert (8 * link.frame_bytes, link.symbols * link.period) == (7168 - 72, 14 * 273)
    assert link.channel.max_doppler * link.sample_rate == pytest.approx(370.6, abs=0.1)
    sent = np.exp(2j * np.pi * rng.random(300))
    faded = [hashimoto.their_fading(link.channel, sent, rng)[50:] for _ in range(500)]
    assert np.mean(np.square(np.abs(faded))) == pytest.approx(1, rel=0.1)


def test_the_manuals_link_file_carries_packets(tmp_path):
    page = (Path(__file__).parents[1] / "docs/reference/otfs-afdm.md").read_text()
    (tmp_path / "link.toml").write_text(page.split("```toml\n")[1].split("```")[0])
    (result,) = simulate(Link.load(tmp_path / "link.toml"), [8], packets=3)
    assert result["delivered"] == 3
