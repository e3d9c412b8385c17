import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.delivery import arrivals, delivery
from gnuradio.dispersive.sim.packets import Trial
from support import run_command

LINK = Link.load("mobile-v2", symbols=8)
STEADY = Channel.build(taps=1, spectrum="shift")
SHORT = "simulate mobile-v2 --set symbols=8 --packets 6"


@pytest.mark.parametrize("link", [LINK.replace(rx_antennas=2), Link.load("hf")], ids=["two", "hf"])
def test_snr_is_of_the_burst_as_sent_and_start_and_gains_are_unknown(link):
    tone = 0.01 * np.exp(2j * np.pi * 0.2 * np.arange(20_000)).astype(np.complex64)
    trial, noise_db, lengths = Trial(link, STEADY, 6, None, 0, 1), [], set()
    for seed in range(12):
        samples = trial.received(np.pad(tone, (0, len(tone))), np.random.default_rng(seed))
        assert np.isrealobj(samples) == (link.sample_rate == 8000)
        both = np.mean(abs(samples[:, 2000:20_000]) ** 2, axis=1)
        noise = np.mean(abs(samples[:, 22_000:]) ** 2, axis=1)
        # The tone fills half of the burst, so it has twice the mean power.
        assert 10 * np.log10((both / noise - 1) / 2) == pytest.approx(6, abs=0.25)
        noise_db.append(10 * np.log10(noise))
        lengths.add(samples.shape[1])
    assert len(lengths) > 10
    assert np.ptp(noise_db) > 40
    assert link.receive_antennas == 1 or np.ptp(np.diff(noise_db)) > 6


def test_throughput_counts_the_head_and_only_what_arrived():
    lost, all_there = simulate(LINK, [2, 25], packets=5, mcs="16QAM-1/2", payload_bytes=200)
    burst = make_transmitter(LINK)(bytes(200), mcs="16qam-1/2")
    assert [lost[key] for key in ("headers", "delivered", "bits_per_sample")] == [5, 0, 0]
    assert all_there["bits_per_sample"] == pytest.approx(1600 / len(burst))
    assert all_there["share_interval"] == pytest.approx([0.025 ** (1 / 5), 1])
    assert (all_there["mcs"], all_there["wrong"]) == ("16qam-1/2", 0)


def test_each_packet_meets_its_own_fade():
    """One Rayleigh tap that stands still is under the code's threshold with a known probability."""
    below, above = simulate(LINK, [-1.5, 1.5], packets=10, channel=STEADY)
    assert below["share"] < 0.5 < above["share"]
    (point,) = simulate(LINK, [4], packets=150, channel=Channel.build(taps=1, doppler=0))
    low, high = point["share_interval"]
    assert high > np.exp(-(10 ** ((1.5 - 4) / 10)))
    assert low < np.exp(-(10 ** ((-1.5 - 4) / 10)))


def test_other_bytes_than_were_sent_count_as_wrong():
    burst = np.pad(make_transmitter(LINK)(b"one"), 500)
    counts = arrivals(Receiver(LINK), [burst], lambda _: b"two")
    assert (counts["headers"], counts["delivered"], counts["wrong"]) == (1, 0, 1)


def test_points_do_not_depend_on_workers_or_on_each_other():
    alone = simulate(LINK, [4], packets=30, seed=4)
    assert 0 < alone[0]["share"] < 1
    assert simulate(LINK, [2, 4], packets=30, seed=4, jobs=2)[1:] == alone
    assert simulate(LINK, [4], packets=30, seed=5) != alone


def test_a_second_antenna_is_used():
    two = LINK.replace(rx_antennas=2)
    shares = [simulate(link, [2], packets=12)[0]["share"] for link in (LINK, two)]
    assert shares[0] < 0.4 < 0.8 < shares[1]
    assert delivery(two, snr_db=10, packets=3).rate == 1


def test_command_prints_bit_rates_plots_and_goes_on_from_a_saved_sweep(tmp_path):
    arguments = [
        "simulate",
        "hf",
        "--packets",
        "3",
        "--channel",
        "profile=drm5",
        "--save",
        "sweep.json",
        "--snr",
    ]
    first = run_command(*arguments, "25", "--plot", "curve.png", cwd=tmp_path)
    assert first.stdout.split()[-2:] == ["0.152", "1212"]
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")

    saved = tmp_path / "sweep.json"
    saved.write_text(saved.read_text().replace('"wrong"', '"kept": true, "wrong"'))
    kept, new = json.loads(run_command(*arguments, "25,-20", "--json", cwd=tmp_path).stdout)
    assert (kept["kept"], new["headers"]) == (True, 0)
    other = run_command(*arguments, "25", "--channel", "profile=drm3", cwd=tmp_path)
    assert "does not hold this sweep" in other.stderr


def test_channel_changes_what_the_packets_meet_and_not_the_receiver():
    def delivered(*more):
        arguments = f"{SHORT} --snr 25 --mcs 16qam-1/2 --set channel.taps=2 --json".split()
        return json.loads(run_command(*arguments, *more).stdout)[0]["delivered"]

    assert delivered("--channel", "taps=16") <= 1
    assert delivered("--set", "channel.taps=16") >= 5


def test_a_users_detector_runs_in_the_workers():
    own = f"detector={Path(__file__).parents[1]}/examples/own_detector.py:cancel"
    result = run_command(*f"{SHORT} --set window=none --jobs 2 --json --set".split(), own)
    assert json.loads(result.stdout)[0]["delivered"] == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("mobile-v2 --packets 1 --bits 100", "--bits does not go with --packets"),
        ("mobile-v2 --packets 1 --errors 100", "--errors does not go with --packets"),
        ("mobile-v2 --packets 1 --set bound=dense-mmse", "bound does not go with --packets"),
        ("mobile-v2 --mcs qpsk-1/2", "--mcs needs --packets"),
        ("mobile-v2 --payload-bytes 0", "--payload-bytes needs --packets"),
        ("mobile-v2 --channel taps=2", "--channel needs --packets"),
        ("mobile --packets 1 --mcs qpsk-1/2", "mcs needs a link with code = 'ldpc'"),
        ("mobile --packets 1 --payload-bytes 1527", "payload_bytes must be"),
        ("mobile --packets 1 --channel tpas=2", "did you mean 'taps'"),
        ("mobile-v2 --packets 1 --mcs 8psk-1/2 --set detector=tree-search", "not '8psk'"),
        ("stbc --packets 1", "precoder must use one antenna for packets"),
    ],
)
def test_what_does_not_apply_is_refused_in_one_line(arguments, cause):
    result = run_command("simulate", *arguments.split())
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
