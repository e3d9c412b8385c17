import numpy as np
import pytest
from gnuradio.dispersive import Link, sim
from gnuradio.dispersive.design import spans
from gnuradio.dispersive.design.spans import Spacing
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.parts.estimators import kl
from gnuradio.dispersive.sim.burst import Sender
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import relative_error

FADING = {"taps": 4, "doppler_spacings": 0.2}
FRACTIONAL = {"delays": [0, 1.5, 4.3], "doppler_spacings": 0.3}
MIXED_SPECTRA = {
    "paths": [
        {"delay": 2, "doppler": 0.002, "spectrum": "shift"},
        {"delay": 3, "doppler": -0.004, "spectrum": "one-sided"},
        {"delay": 7, "doppler": 0.002, "spectrum": "gaussian"},
    ]
}
STAGGERED = {"kind": "comb", "spacing": 24, "stagger": 4}
CLUSTERS = {"kind": "clusters", "count": 4, "size": 5}


def observe(link, frames=1, seed=1):
    """The cells, their plain observations and the true band."""
    burst = Sender(link)(frames, np.random.default_rng(seed))
    symbols, precoder = len(burst.cells), link.precoder
    plain = chain.on_symbols(precoder.demodulator(link.setup, False), symbols, *burst.received)
    return (
        burst.cells,
        plain,
        chain.on_symbols(precoder.known_channel(link.setup), symbols, burst.taps)[0],
    )


def erased(link, cells, share):
    """Soft symbols that know nothing of this share of the data, and all of the rest."""
    is_data = np.resize(link.layout.is_data[link.layout.rows_of(link.symbols)], cells.shape)
    unknown = is_data & (np.random.default_rng(2).random(cells.shape) < share)
    return np.where(unknown, 0, cells), unknown.astype("float32")


def error_power(link, band, truth):
    return (abs(band - truth)[..., link.active_carriers] ** 2).sum(axis=1).mean()


def db(ratio):
    return 10 * np.log10(ratio)


@st.composite
def links(draw, estimators, pilots):
    carriers = draw(st.sampled_from([33, 50, 64, 81]))
    spacings = draw(st.sampled_from([0, 0.05, 0.4]))
    delays = draw(st.sampled_from([[0], [3, 4, 5], [0, 1.5, 6.2], list(range(17))]))
    return Link(
        channel={"delays": delays, "doppler_spacings": spacings},
        carriers=carriers,
        guard_carriers=draw(st.sampled_from([0, (2, 5)])),
        waveform=draw(st.sampled_from(["cp-ofdm", "zp-ofdm"])),
        radius=draw(st.sampled_from([0, 2, (carriers - 1) // 2])),
        window=draw(st.sampled_from(["none", "auto"])),
        symbols=draw(st.sampled_from([1, 3, 13])),
        constellation="64qam",
        code="none",
        snr_db=draw(st.sampled_from([-10, 10, 30, 80])),
        pilots=draw(st.sampled_from(pilots)),
        estimator=draw(estimators),
    )


BASIS = st.sampled_from(["kl", "exponential", "polynomial"])
SEEDED = settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])


def assert_equals_twin(link, kernel, share, soft_error_db, excess=0.01):
    """The two may differ by far less than the estimate's own error."""
    cells, plain, _ = observe(link)
    twin = link.estimator_part.twin(link.setup)
    stages = [((), 0.01, 0.2), (erased(link, cells, share), excess, soft_error_db)]
    for known, allowed, allowed_db in stages:
        band, noise, error = kernel(plain, *known)
        expected, _, expected_error = twin(plain, *known)
        # At 80 dB, with fewer observations than unknowns, float32 runs out of digits.
        share_of_error = allowed if link.snr_db < 80 else 0.2
        assert error_power(link, band, expected) < share_of_error * expected_error.mean() + 1e-7
        assert abs(db((error.mean() + 1e-5) / (expected_error.mean() + 1e-5))) < allowed_db
        assert np.allclose(noise, error + link.noise)


@SEEDED
@given(
    links(
        st.fixed_dictionaries(
            {"kind": st.just("kl"), "basis": BASIS, "neighbours": st.sampled_from(["auto", 0, 2])}
        ),
        ["comb", CLUSTERS, STAGGERED, {"kind": "mask", "rows": ["pdd0", "d", "ddp"]}],
    ),
    st.sampled_from([0, 0.3]),
)
def test_kl_equals_its_twin(simd_target, link, share):
    # With soft symbols the kernel only approximates its error, and it stops iterating early. Both
    # are worst on links this small; test_dense_estimators.py holds the built-in ones closer.
    part = link.estimator_part
    assert_equals_twin(link, part.kernel(link.setup), share, 3, excess=0.2)
    assert_equals_twin(link, part.kernel(link.setup, excess_error=1e-5), share, 3)


@SEEDED
@given(
    links(
        st.fixed_dictionaries(
            {"kind": st.just("bem"), "basis": BASIS, "margin": st.sampled_from([0, 2, 40])}
        ),
        ["comb", CLUSTERS, STAGGERED],
    ),
    st.sampled_from([0, 0.3]),
)
def test_bem_equals_its_twin(simd_target, link, share):
    assert_equals_twin(link, link.estimator_part.kernel(link.setup), share, 0.2)


def test_kl_filters_a_long_channel_by_fft_as_its_twin_does(simd_target):
    delays = list(range(70, 117))
    link = Link(channel={"delays": delays, "doppler_spacings": 0.1}, carriers=101, symbols=3)
    assert_equals_twin(link, link.estimator_part.kernel(link.setup, excess_error=1e-5), 0.3, 1)


SETTINGS = {
    "comb": {},
    "staggered, each row too sparse": {"pilots": STAGGERED},
    "clusters": {"pilots": CLUSTERS, "channel": {"taps": 3, "doppler_spacings": 0.8}},
    "pilot symbols": {"pilots": "symbols", "channel": {"taps": 9, "doppler_spacings": 0.1}},
    "guards": {"guard_carriers": (9, 20), "dc_null": True, "channel": FRACTIONAL},
    "spectra": {"channel": MIXED_SPECTRA},
    "static": {"channel": {"taps": 8}, "symbols": 2},
    "one symbol": {"symbols": 1},
    "short prefix": {"waveform": {"kind": "cp-ofdm", "guard": 1}},
    "zero padding": {"waveform": "zp-ofdm"},
    "max-sinr": {"waveform": "max-sinr", "pilots": "symbols"},
    "long pulses": {"waveform": "joint"},
    "dpss": {"estimator": {"kind": "kl", "basis": "dpss", "functions": 3}},
    "too few functions": {"estimator": {"kind": "kl", "functions": 1}, "window": "none"},
    "bem": {"estimator": "bem"},
    "bem inside clusters": {"estimator": {"kind": "bem", "margin": -1}, "pilots": CLUSTERS},
}
# Interference counts as white, which overstates its harm inside clusters. With soft symbols the
# cells count as spread evenly over the carriers, which guards belie.
LOOSELY_STATED = {"clusters": (-4.2, 0), "guards": (-3.5, 0.8), "long pulses": (-1, 1.6)}


@pytest.mark.parametrize("name", SETTINGS)
def test_the_stated_error_is_the_true_one(name):
    link = Link(**{"channel": FADING, "carriers": 64, "symbols": 19} | SETTINGS[name])
    estimator = link.estimator_part.kernel(link.setup)
    bursts = [observe(link, -(-50 // link.symbols), seed) for seed in range(4)]
    cells, plain, truth = (np.concatenate(arrays) for arrays in zip(*bursts, strict=True))
    errors = []
    for known in [(), erased(link, cells, 0.3), erased(link, cells, 0)]:
        band, _, stated = estimator(plain, *known)
        errors.append(error_power(link, band, truth))
        low, high = LOOSELY_STATED.get(name, (-1.6, 0.7))
        assert low < db(errors[-1] / stated.mean()) < high
    assert 0.3 > errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize("snr_db", [-10, 5, 80])
def test_the_noise_may_differ_from_the_links(snr_db):
    link = Link(channel=FADING, carriers=64, symbols=12, pilots=CLUSTERS)
    cells, plain, truth = observe(link.replace(snr_db=snr_db, radius=link.band_radius), 12)
    kernel, twin = link.estimator_part.kernel(link.setup), link.estimator_part.twin(link.setup)
    kernel.set_noise(10 ** (-snr_db / 10)), twin.set_noise(10 ** (-snr_db / 10))
    for known in [(), erased(link, cells, 0)]:
        band, _, stated = kernel(plain, *known)
        error = error_power(link, band, truth)
        assert db(error / error_power(link, twin(plain, *known)[0], truth)) < 0.7
        assert -4.5 < db(error / (stated.mean() + 1e-6)) < 2


def test_kl_iterates_where_pilot_filters_would_be_too_large(monkeypatch):
    link = Link(channel=FADING, carriers=64, symbols=21)
    _, plain, truth = observe(link, 6)
    filtered = error_power(link, link.estimator_part.kernel(link.setup)(plain)[0], truth)
    monkeypatch.setattr(kl, "_FILTER_BUDGET", 0)
    band, _, stated = link.estimator_part.kernel(link.setup)(plain)
    assert abs(db(error_power(link, band, truth) / filtered)) < 0.3
    assert abs(db(stated.mean() / filtered)) < 1.5


def test_kl_at_dvbt_size():
    link = Link(
        channel={"taps": 64, "doppler_spacings": 0.1},
        carriers=2048,
        guard_carriers=(172, 171),
        pilots={"kind": "comb", "spacing": 12, "stagger": 4},
        symbols=5,
    )
    cells, plain, truth = observe(link)
    estimator = link.estimator_part.kernel(link.setup)
    assert db(error_power(link, estimator(plain)[0], truth)) < -19
    assert db(error_power(link, estimator(plain, *erased(link, cells, 0))[0], truth)) < -32


@pytest.mark.parametrize("kind", ["kl", "bem"])
def test_a_frame_owes_nothing_to_others_even_dead_or_huge_ones(simd_target, kind):
    link = Link(channel=FADING, carriers=45, symbols=13, estimator=kind, pilots=STAGGERED)
    cells, plain, _ = observe(link, 4)
    mean, variance = erased(link, cells, 0.3)
    plain[:13], plain[13:26], mean[26:39], variance[26:39] = 0, 3e38, 1e30, -1
    for arrays in [(plain,), (plain, mean, variance)]:
        together = link.estimator_part.kernel(link.setup)(*arrays)
        alone = link.estimator_part.kernel(link.setup)(*(array[39:] for array in arrays))
        assert all(np.isfinite(output).all() for output in together)
        assert not together[0][:13].any() and (together[2] >= 0).all()
        assert all(np.array_equal(a[39:], b) for a, b in zip(together, alone, strict=True))


@given(st.integers(0, 5), st.integers(1, 9), st.integers(1, 40))
def test_spans_estimate_each_symbol_once_and_with_its_neighbours(neighbours, step, symbols):
    spans = Spacing(neighbours, step).cut(symbols)
    assert [j for _, estimated in spans for j in estimated] == list(range(symbols))
    for observed, estimated in spans:
        assert observed[0] <= max(estimated[0] - neighbours, 0)
        assert observed[-1] >= min(estimated[-1] + neighbours, symbols - 1)


def test_without_neighbours_a_symbol_is_estimated_alone():
    link = Link(channel=FADING, carriers=64, symbols=3, estimator={"kind": "kl", "neighbours": 0})
    plain, estimator = observe(link)[1], link.estimator_part.kernel(link.setup)
    alone = plain * np.float32([[0], [1], [0]])
    assert relative_error(estimator(alone)[0][1], estimator(plain)[0][1]) == 0


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"estimator": {"kind": "kl", "neighbours": -1}}, "neighbours"),
        ({"estimator": {"kind": "kl", "basis": "fourier"}}, "basis"),
        ({"estimator": {"kind": "kl", "functions": 40}, "carriers": 32}, "functions"),
        ({"pilots": "none"}, "pilots"),
        ({"channel": {"doppler": 0.2}, "radius": 1}, "doppler"),
        ({"estimator": "bem", "pilots": "symbols"}, "pilots"),
        ({"estimator": {"kind": "bem", "margin": -1}}, "margin"),
        ({"estimator": {"kind": "bem", "margin": 300}, "carriers": 4096}, "margin"),
    ],
)
def test_bad_settings_are_named(changes, named):
    with pytest.raises(ValueError, match=named):
        link = Link(**{"channel": FADING} | changes)
        link.estimator_part.kernel(link.setup)


@pytest.mark.parametrize(
    ("changes", "snr_db", "rate", "nmse_db"),
    [
        ({"estimator": "known"}, 6, 2.4e-3, None),
        ({}, 6, 2.7e-3, None),
        ({"estimator.neighbours": 0}, 6, 4.1e-3, None),
        ({"estimator": "bem", "iterations": 1}, 8, 1.6e-2, None),
        ({"estimator": "bem"}, 8, 1.3e-3, None),
        # Without the window and on a wide band, the band's error is that of the taps.
        ({"estimator": "bem", "window": "none", "radius": 8}, 8, None, -13),
        ({"estimator.neighbours": 0, "window": "none", "radius": 8}, 8, None, -20),
        ({"window": "none", "radius": 8}, 8, None, -26),
    ],
)
def test_ofdm_coded_reaches_the_figures_of_a_dense_receiver(changes, snr_db, rate, nmse_db):
    link = Link.load("ofdm-coded", **changes)
    (point,) = sim.simulate(link, [snr_db], bits=300_000 if rate else 60_000, seed=1)
    if rate:
        assert 1 / 1.5 < point["bit_errors"] / point["bits"] / rate < 1.5
    else:
        assert abs(point["nmse_db"] - nmse_db) < 1


def test_exactly_one_neighbour_on_each_side_gives_the_dense_receivers_error(monkeypatch):
    monkeypatch.setattr(kl, "_STEP", 1)
    link = Link.load("ofdm-coded", window="none", radius=9)
    assert sim.simulate(link, [8], bits=60_000, seed=1)[0]["nmse_db"] == pytest.approx(-24, abs=1)


def test_kl_loses_nothing_by_thinning_out_a_large_joint_prior(monkeypatch):
    channel = {"delays": np.arange(32) / 2, "doppler_spacings": 0.3}
    link = Link(channel=channel, carriers=64, waveform="zp-ofdm", symbols=10)
    _, plain, truth = observe(link, 6)
    errors = []
    for columns in (1, 10**6):
        monkeypatch.setattr(spans, "_FEW_COLUMNS", columns)
        monkeypatch.setattr(spans, "_MAX_DOUBLE_ENTRIES", 0)
        errors.append(error_power(link, link.estimator_part.kernel(link.setup)(plain)[0], truth))
    assert errors[0] != errors[1]
    assert abs(db(errors[0] / errors[1])) < 0.05
