"""Links that users describe themselves carry packets, or are refused with a change that works."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, arrays
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.link.files import parse_assignments, with_changes
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.packet.classes import Classes
from gnuradio.dispersive.packet.limits import packet_link, warn_of_head_fades
from gnuradio.dispersive.sim.delivery import delivery
from link_range import HIGHEST_DB, Trial, needed_snr_db, random_settings
from support import gaussian

LINKS = Path(__file__).parent / "links"
PACKETS = 30
SEEDS = [
    3,
    4,
    211,
    219,
    272,
    526,
    *range(*map(int, os.environ.get("LINK_SEEDS", "100:114").split(":"))),
]
"""The first six have few pilots, no guard to spare or no guard carriers.
LINK_SEEDS=200:400 tries others, at about 2 s each."""


def text_and_cures(message):
    """Each change that it names, as --set would take it."""
    text, _, cures = str(message).partition("; it works with ")
    return text, [
        parse_assignments(cure.replace(" = ", "=").split(" and "))
        for cure in cures.split(", or with ")
    ]


def advice(link):
    with pytest.raises(ValueError, match="it works with") as refusal:
        Receiver(link)
    return text_and_cures(refusal.value)


def usable_link(seed):
    """That seed's, with the change that a refusal or a warning names."""
    settings = random_settings(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            packet_link(Link(**settings))
        except ValueError:
            text, cures = advice(Link(**settings))
            assert " Hz" in text
            settings = with_changes(settings, cures[-1])
        try:
            warn_of_head_fades(Link(**settings))
        except UserWarning as warning:
            settings = with_changes(settings, text_and_cures(warning)[1][0])
    return Link(**settings)


@pytest.mark.parametrize("seed", SEEDS)
def test_packets_need_little_more_snr_than_frames_with_timing_given(seed):
    trial = Trial(usable_link(seed), PACKETS, seed)
    frames_need = needed_snr_db(trial.frames(), PACKETS)
    if frames_need > HIGHEST_DB - 4:
        pytest.skip("even frames with timing given never reach 90%")
    passes = trial.packets()
    assert sum(passes(index, frames_need + 1.5) for index in range(PACKETS)) >= 0.9 * PACKETS


def test_link_that_needs_30_db_is_not_held_back_by_a_margin_for_noise():
    # Its frames' error rate falls so slowly that 30 packets would tell little.
    trial = Trial(usable_link(721), 200, 721)
    frames, packets = trial.frames(), trial.packets()
    assert sum(packets(n, 31.5) for n in range(200)) >= sum(frames(n, 30) for n in range(200))


def test_link_whose_head_can_fade_alone_is_told_so_in_the_user_s_units():
    settings = random_settings(285)
    with pytest.warns(UserWarning, match=r"72 Hz.* head of 0.96 ms .* \d\.\d dB more") as caught:
        Receiver(Link(**settings))
    assert text_and_cures(caught[0].message)[1] == [{"code": "ldpc"}, {"rx_antennas": 2}]
    # Deep fades are rare, so 30 packets would tell little.
    trial = Trial(usable_link(285), 100, 285)
    frames_need, passes = needed_snr_db(trial.frames(), 100), trial.packets()
    assert sum(passes(index, frames_need + 1.5) for index in range(100)) >= 90


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["mobile", "mobile-sc", "mobile-v2", "hf", "hf-v2", "underwater"])
def test_built_in_link_is_not_warned_of(name):
    warn_of_head_fades(Link.load(name))


@pytest.mark.sanitize
@pytest.mark.parametrize(("antennas", "snr_db"), [(1, -3), (2, -5)])
def test_head_of_version_1_is_read_far_below_what_its_differences_need(antennas, snr_db):
    link, rng = Link.load("mobile", rx_antennas=antennas), np.random.default_rng(1)
    transmit, still = make_transmitter(link), Channel.build(taps=1, spectrum="shift")
    sent = [int(number) for number in rng.integers(1 << 32, size=30)]
    bursts = np.concatenate([np.pad(transmit(b"weak", n), (rng.integers(500), 0)) for n in sent])
    samples = arrays.fade(
        still,
        bursts,
        snr_db,
        seed=1,
        signal_power=0.25**2,
        carrier_offset=0.01,
        rx_antennas=antennas,
    )
    receiver = Receiver(link)
    whole, cut = (
        [packet.sequence for packet in receiver.packets(np.array_split(samples, pieces, axis=-1))]
        for pieces in (1, 211)
    )
    assert whole == cut
    assert set(whole) <= set(sent)
    assert len(whole) >= 27


def test_training_before_noise_gives_no_header():
    link, rng = Link.load("mobile"), np.random.default_rng(2)
    training, receiver = np.pad(make_transmitter(link)(b"")[:480], (100, 900)), Receiver(link)
    samples = np.tile(training, 100)
    assert not list(receiver.packets([samples + 0.25 * gaussian(rng, len(samples))]))
    assert receiver.headers == 0


def test_pilots_that_barely_sample_the_fading_still_find_its_centre():
    link = Link.load(LINKS / "train_28ghz.toml")
    assert delivery(link, None, 25, packets=50).rate >= 0.98


@pytest.mark.parametrize("changes", [{}, {"code": "ldpc"}, {"guard_carriers": 116, "symbols": 8}])
def test_common_shift_is_sought_as_a_carrier_offset_through_a_whole_pass(changes):
    link = Link.load(LINKS / "satellite.toml", **changes)
    shift, receiver, burst = link.channel.max_doppler, Receiver(link), make_transmitter(link)(b"up")
    for offset in np.linspace(-1, 1, 9) * (shift + 3 / link.carriers):
        emulator = make_emulator(Channel.build(taps=1, spectrum="shift"), 25, carrier_offset=offset)
        (packet,) = receiver.packets([emulator(np.pad(burst, 500))])
        assert packet.payload == b"up"
        assert packet.carrier_offset == pytest.approx(offset, abs=0.02 / link.carriers)
    assert delivery(link, None, 12, packets=10, receiver=receiver).rate == 1


@pytest.mark.parametrize("part", [{}, {"precoder": "single-carrier"}, {"waveform": "max-sinr"}])
def test_shift_that_was_always_accepted_changes_nothing_on_the_air(part):
    channel = {"delays": [0, 2], "spectrum": "shift", "doppler_spacings": 0.3}
    link = Link(channel=channel, carriers=128, guard_carriers=8, **part)
    air = packet_link(link).air
    assert np.array_equal(air.layout.pilots, link.layout.pilots)
    assert np.array_equal(air.pulses.tx, link.pulses.tx)
    assert delivery(link, None, 25, packets=10).rate == 1


@pytest.mark.parametrize(
    ("source", "changes", "said"),
    [
        (LINKS / "underwater.toml", {}, r"8 Hz \(3.6 km/h\).* 4 Hz \(1.8 km/h\)"),
        ("hf", {"channel.doppler_hz": 12, "symbols": 20}, "12 Hz.* 6.6667 Hz"),
        ("mobile", {"channel.doppler_spacings": 0.8}, "0.8 carrier spacings.* 0.64 carrier"),
        ("mobile", {"channel.doppler": 0.003, "symbols": 20}, "0.003 cycles per sample"),
        (
            "mobile",
            {"symbols": 1, "carriers": 64, "guard_carriers": 4, "channel.doppler": 0},
            "symbols",
        ),
        ("mobile", {"estimator": "known", "symbols": 20}, "estimator"),
        ("ofdm-known", {}, "pilots"),
    ],
)
def test_refusal_is_in_the_user_s_units_and_each_change_that_it_names_works(source, changes, said):
    text, cures = advice(Link.load(source, **changes))
    assert re.search(said, text)
    for cure in cures:
        assert delivery(Link.load(source, **changes | cure), None, 25, packets=10).rate >= 0.9


def test_refusal_of_a_channel_that_was_made_beforehand_names_hertz():
    channel = Channel.build("eva", sample_rate=1e6, doppler_hz=3000)
    text, cures = advice(Link(channel=channel, sample_rate=1e6, carriers=1024, guard_carriers=64))
    assert "3000 Hz" in text
    assert cures == [{"channel.doppler_hz": 290}]


@pytest.mark.parametrize("dc", [0, 0.1, 3])
def test_pilot_on_dc_is_told_from_the_radio_s_own_dc(dc):
    pilots = {"kind": "comb", "spacing": 16}
    link = Link(
        channel={"taps": 1}, carriers=128, guard_carriers=8, pilots=pilots, constellation="64qam"
    )
    assert link.layout.pilots[0, 64] != 0
    burst = make_transmitter(link, 0.1)(bytes(200))
    assert [packet.payload for packet in Receiver(link).packets([burst + 0.1 * dc])] == [bytes(200)]


@pytest.mark.parametrize("heard_first", [0, 1])
def test_path_that_rises_only_after_the_head_is_found_by_the_pilots(heard_first):
    channel = {"delays": [0, 12], "doppler_spacings": 0.02}
    link = Link(channel=channel, carriers=256, guard_carriers=16, constellation="16qam")
    transmit = make_transmitter(link)
    payload = np.random.default_rng(1).bytes(transmit.max_length)
    paths = [np.pad(transmit(payload), (delay, 100 - delay)) for delay in (0, 12)]
    rise = np.clip((np.arange(len(paths[0])) - 1200) / 4000, 0, 1)
    (packet,) = Receiver(link).packets([paths[heard_first] + 0.8 * rise * paths[1 - heard_first]])
    assert packet.payload == payload


@pytest.mark.parametrize("delay", [0.2, 0.5, 0.7])
def test_link_without_a_guard_takes_a_packet_that_starts_between_samples(delay):
    link = Link(
        channel={"taps": 1},
        guard_carriers=16,
        precoder="single-carrier",
        constellation="64qam",
        symbols=8,
    )
    assert link.period == link.carriers
    assert delivery(link, Channel.build(delays=[delay], spectrum="shift"), 30, packets=10).rate == 1


def test_paths_whose_span_is_too_much_for_the_estimator_are_followed_as_given():
    channel = {"delays": [0, 130], "doppler_spacings": 0.2}
    estimator = {"kind": "sc-bem", "functions": 8}
    link = Link(
        channel=channel, carriers=1024, precoder="single-carrier", estimator=estimator, symbols=4
    )
    with pytest.raises(ValueError, match="must not exceed"):
        link.estimator_part.kernel(Classes(link).setups[-1])
    assert delivery(link, None, 20, packets=3).rate == 1
