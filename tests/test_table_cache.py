"""A receiver's tables are kept on disk, and nothing but time depends on that."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design import table_cache
from gnuradio.dispersive.packet import Receiver, ends
from gnuradio.dispersive.packet.head_fades import head_loss_db
from gnuradio.dispersive.parts.estimators import bem, kl, single_carrier, wiener
from link_range import random_settings
from support import gaussian

SETTINGS = {"channel": {"taps": 4, "doppler_spacings": 0.1}, "carriers": 32, "symbols": 4}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return lambda: sorted(tmp_path.glob("gr-dispersive/receivers/*"))


def estimate(link, kept=True):
    part, seen = link.estimator_part, gaussian(np.random.default_rng(1), link.symbols, 32)
    return (part.kept_kernel if kept else part.kernel)(link.setup)(seen)[0]


@pytest.mark.parametrize("waveform", ["cp-ofdm", "zp-ofdm"])
def test_kept_tables_give_the_same_bits_with_no_design(monkeypatch, waveform):
    link = Link(**SETTINGS, waveform=waveform)
    fresh, first = estimate(link, kept=False), estimate(link)
    monkeypatch.delattr(kl, "expand")
    assert np.array_equal(first, fresh)
    assert np.array_equal(estimate(link), fresh)


@pytest.mark.parametrize(
    "change",
    [
        {"snr_db": 3},
        {"radius": 3},
        {"symbols": 5},
        {"dc_null": True},
        {"waveform": "zp-ofdm"},
        {"pilots": {"kind": "comb", "boost_db": 3}},
        {"estimator": {"kind": "kl", "neighbours": 0}},
        {"channel": {"taps": 4, "doppler_spacings": 0.11}},
        {"channel": {"taps": 4, "doppler_spacings": 0.1, "spectrum": "flat"}},
        {"channel": {"taps": 4, "doppler_spacings": 0.1, "profile": "exponential"}},
        {"channel": {"delays": [0, 1.5, 2, 3], "doppler_spacings": 0.1}},
    ],
)
def test_another_link_gets_tables_of_its_own(change):
    estimate(Link(**SETTINGS))
    other = Link(**SETTINGS | change)
    assert np.array_equal(estimate(other), estimate(other, kept=False))


def test_damaged_or_unwritable_cache_changes_nothing(files, monkeypatch):
    link = Link(**SETTINGS)
    expected, (file,) = estimate(link), files()
    whole = file.read_bytes()
    half = len(whole) // 2
    garbled = [whole[:at] + b"\xff" * 8 + whole[at + 8 :] for at in (0, 40, half)]
    for damaged in (b"", whole[:5], whole[:half], *garbled):
        file.write_bytes(damaged)
        assert np.array_equal(estimate(link), expected)
        assert file.read_bytes() == whole
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert np.array_equal(estimate(link), expected)


def test_cache_keeps_to_its_size(files, monkeypatch):
    monkeypatch.setattr(table_cache, "_MOST_BYTES", 10_000)
    for number in range(5):
        table_cache.kept_tables(lambda: {"values": np.ones(1000)}, number)
    assert len(files()) == 2
    monkeypatch.setattr(table_cache, "_MOST_FILES", 3)
    for number in range(5):
        table_cache.kept_number(lambda: 1.0, "number", number)
    assert len(files()) == 3


@pytest.mark.parametrize(
    ("change", "module", "design"),
    [
        ({"precoder": "single-carrier"}, single_carrier, "time_bem"),
        ({"estimator": "bem", "pilots": {"kind": "clusters", "count": 4}}, bem, "expand"),
        ({"estimator": "wiener", "pilots": {"kind": "symbols", "every": 3}}, wiener, "_tables"),
    ],
)
def test_other_estimators_keep_their_tables_too(monkeypatch, change, module, design):
    link = Link(**SETTINGS | change)
    fresh, first = estimate(link, kept=False), estimate(link)
    monkeypatch.delattr(module, design)
    assert np.array_equal(first, fresh)
    assert np.array_equal(estimate(link), fresh)


def test_kept_numbers_follow_the_link():
    settings = {"carriers": 128, "guard_carriers": 16, "constellation": "bpsk", "symbols": 16}
    link = Link(channel={"taps": 1, "doppler_spacings": 0.1}, peak_db=6, **settings)
    for other in link, link.replace(peak_db=7), link.replace(constellation="qpsk"), link:
        assert ends._distortion(other) == ends._limiter(other).distortion
    for other in link, link.replace(radius=0), link.replace(window="none"), link:
        assert ends._leakage(other, other.setup) == other.band.leakage
    link = Link(**random_settings(285))
    loss = head_loss_db(link)
    assert head_loss_db(link.replace(rx_antennas=2)) < loss == head_loss_db(link)


def test_warm_receiver_does_not_wait_for_scipy():
    Receiver(Link.load("mobile-v2"))
    program = (
        "import sys; from gnuradio import dispersive as d;"
        "d.packet.Receiver(d.Link.load('mobile-v2')); sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_receiver_s_classes_spend_a_bounded_effort_on_pilot_filters(monkeypatch):
    costs, design = [], kl.PilotFilter.of

    def counted(span, rows, noise):
        costs.append(kl.PilotFilter.cost(span, sum(len(row.bins) for row in rows)))
        return design(span, rows, noise)

    monkeypatch.setattr(kl.PilotFilter, "of", counted)
    Receiver(Link.load("underwater"))
    assert 0 < sum(costs) < 1e9
    costs.clear()
    Receiver(Link.load("mobile-v2"))
    assert len(costs) == 6 * 10, "the links that must be fast keep a filter for every span"
