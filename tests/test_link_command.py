"""`link`: what it shows, warns of and pins."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.dispersive import Channel, Link, arrays, packet
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.link.files import built_in_links, parse_assignments
from gnuradio.dispersive.packet.limits import sends_packets
from gnuradio.dispersive.tools.cli import _group

TRAIN = Path(__file__).parents[1] / "examples/train.toml"


def run(*arguments):
    return CliRunner().invoke(_group, [*map(str, arguments)], catch_exceptions=False).stdout


def facts(name, *changes):
    return json.loads(run("link", name, "--json", *(f"--set={change}" for change in changes)))


def on_the_air(link, in_packets):
    if in_packets:
        return packet.make_transmitter(link)(b"x")
    cells = chain.make_encoder(link)(np.arange(link.frame_bytes).astype(np.uint8))
    return chain.modulate(link.precoder.modulator(link.air), cells)[0]


def test_every_summary_fits_its_line():
    helps = run("--help"), run("sound", "--help")
    commands = [line for text in helps for line in text.split("Commands:\n")[1].splitlines()]
    assert len(commands) > 12
    assert all(line.endswith(".") and "..." not in line and len(line) < 79 for line in commands)


def test_without_a_name_it_lists_every_link():
    listed = json.loads(run("link", "--json"))
    assert {*built_in_links(), "gr-ofdm-qpsk", "802.11p"} <= set(listed)
    assert all(len(summary) > 20 and "=" not in summary[:10] for summary in listed.values())


def test_a_fixed_format_is_shown_but_not_simulated():
    assert facts("802.11p") == {"sample_rate": 10e6, "longest_bytes": 4091}
    for command in "simulate", "compare":
        with pytest.raises(ValueError, match="fixed format"):
            run(command, "802.11p")


def test_it_speaks_in_the_users_units():
    found, text = facts(TRAIN), run("link", TRAIN)
    assert found["carrier_spacing_hz"] == 7500
    assert found["doppler_hz"] == pytest.approx(500 / 3.6 * 3.5e9 / 299792458)
    assert found["doppler_spacings"] == pytest.approx(found["doppler_hz"] / 7500)
    assert found["warnings"] == []
    assert all(part in text for part in ("Δf = 7.5 kHz", "1.621 kHz, fd/Δf = 0.216", "2.51 µs"))


def test_each_rate_is_that_of_the_longest_packet():
    transmit = packet.make_transmitter(Link.load(TRAIN))
    rates = facts(TRAIN)["packets"]["rates"]
    assert len(rates) == 15
    for rate in rates[::7]:
        burst = transmit(bytes(rate["longest_bytes"]), mcs=rate["mcs"])
        seconds = len(burst) / 1.92e6
        assert rate["bits_per_second"] == pytest.approx(8 * rate["longest_bytes"] / seconds)
        with pytest.raises(ValueError, match="bytes"):
            transmit(bytes(rate["longest_bytes"] + 1), mcs=rate["mcs"])


@pytest.mark.parametrize(
    ("changes", "cause", "cure"),
    [
        (["channel.taps=64"], "symbols overlap", "waveform.guard=63"),
        (["channel.taps=20", "head_carriers=64"], "head's guard", "head_carriers=auto"),
        (["detector=one-tap"], "outside the detector's band", "detector=auto"),
        (["pilots.spacing=64"], "cannot follow", "pilots.spacing=44"),
        (["guard_carriers=2"], "radio's filters", "guard_carriers=16"),
        (["symbols=200"], "at most 120 of the 200", "clock_ppm=50"),
        (["estimator=known"], "no packets", "estimator=auto"),
    ],
)
def test_a_warning_names_a_cure_that_ends_it(changes, cause, cure):
    key = cure.partition("=")[0]
    (warning,) = [text for text in facts("mobile-v2", *changes)["warnings"] if cause in text]
    assert key in warning
    kept = [change for change in changes if not change.startswith(key)]
    assert not any(cause in text for text in facts("mobile-v2", *kept, cure)["warnings"])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, []) for name in built_in_links()),
        (TRAIN, ["pilots=auto"]),
        (TRAIN, ["pilots=symbols"]),
        (TRAIN, ["waveform=zp-ofdm"]),
        (TRAIN, ["waveform=gaussian"]),
        (TRAIN, ["waveform=max-sinr"]),
        (TRAIN, ["precoder=single-carrier", "pilots=auto", "dc_null=false"]),
        ("stbc-estimated", ["precoder=space-time"]),
    ],
    ids=str,
)
def test_a_pinned_link_sends_the_same_whatever_its_receiver_assumes(name, changes, tmp_path):
    file, link = tmp_path / "pinned.toml", Link.load(name, **parse_assignments(changes))
    run("link", name, "--pin", file, *(f"--set={change}" for change in changes))
    assert Link.load(file).channel == link.channel
    assert Link.load(file).band_radius == link.band_radius
    sent = np.trim_zeros(on_the_air(link, sends_packets(link)), "b")
    slower = Channel.build(delays=[0, 1], doppler=link.channel.max_doppler / 7)
    for other in ({}, {"channel": slower, "snr_db": 3}):
        again = np.trim_zeros(on_the_air(Link.load(file, **other), sends_packets(link)), "b")
        assert again == pytest.approx(sent, abs=1e-5)


def test_the_head_is_pinned_too(tmp_path):
    file = tmp_path / "pinned.toml"
    run("link", "mobile", "--pin", file)
    assert tomllib.loads(file.read_text())["head_carriers"] == 64
    assert facts("mobile", "channel.taps=24")["packets"]["head_carriers"] == 96
    burst = packet.make_transmitter(Link.load("mobile"))(b"hello")
    heard = arrays.fade(Link.load("mobile").channel, np.pad(burst, 500), 30, signal_power=1 / 16)
    (found,) = packet.Receiver(Link.load(file, **{"channel.taps": 24})).packets([heard])
    assert found.payload == b"hello"


def test_pinning_keeps_its_input_and_finds_other_files_again(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "taps.csv").write_text("delay,power_db\n0,0\n3,-3\n")
    source = tmp_path / "mine.toml"
    source.write_text(text := "guard_carriers = 16\n[channel]\ntable = 'taps.csv'\n")
    with pytest.raises(ValueError, match="is the input"):
        run("link", source, "--pin", source)
    assert source.read_text() == text
    run("link", source, "--pin", tmp_path / "out/pinned.toml")
    assert Link.load(tmp_path / "out/pinned.toml").channel.delays.tolist() == [0, 3]


@pytest.mark.parametrize("name", ["underwater", "stbc"])
def test_the_picture_is_drawn(name, tmp_path):
    run("link", name, "--plot", tmp_path / "link.svg")
    assert "Power density" in (tmp_path / "link.svg").read_text()
