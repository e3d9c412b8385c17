"""A receiver's tables are kept on disk, and nothing but time depends on that."""

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design import table_cache
from gnuradio.dispersive.packet import Receiver
from gnuradio.dispersive.parts.estimators import kl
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
    for damaged in (b"", whole[:half], whole[:half] + b"\xff" * 8 + whole[half + 8 :]):
        file.write_bytes(damaged)
        assert np.array_equal(estimate(link), expected)
    monkeypatch.setenv("XDG_CACHE_HOME", str(file))
    assert np.array_equal(estimate(link), expected)


def test_cache_keeps_to_its_size(files, monkeypatch):
    monkeypatch.setattr(table_cache, "_MOST_BYTES", 10_000)
    for number in range(5):
        table_cache.kept_tables(lambda: {"values": np.ones(1000)}, number)
    assert len(files()) == 2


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
