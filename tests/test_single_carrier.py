import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path, sim
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design.bases import BASES
from gnuradio.dispersive.design.constellations import POINTS
from gnuradio.dispersive.link.chain import make_encoder, modulate, on_symbols
from gnuradio.dispersive.reference import soft
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import assert_close, gaussian, relative_error

DETECTORS = ["sc-turbo", {"kind": "sc-turbo", "variance": "max"}, "sc-iterative"]
each_detector = pytest.mark.parametrize("detector", DETECTORS, ids=str)
MIXED_PATHS = Channel(
    (
        Path(0.4, 1, 0.004),
        Path(2.0, 0.5, 0.003, "one-sided"),
        Path(3.3, 0.3, -0.002, "shift"),
    )
)


def make_link(**changes):
    defaults = {"channel": {"taps": 3, "doppler": 0.004}, "carriers": 48, "symbols": 19}
    return Link(precoder="single-carrier", code="none", **defaults | changes)


class Burst:
    """One frame through the emulator, and soft symbols that are mostly right."""

    def __init__(self, link, snr_db=None):
        rng, precoder = np.random.default_rng(1), link.precoder
        self.cells = make_encoder(link)(rng.integers(256, size=link.frame_bytes, dtype="uint8"))
        (sent,) = modulate(precoder.modulator(link.air), self.cells)
        snr_db = link.snr_db if snr_db is None else snr_db
        received, taps = make_emulator(link.channel, snr_db, taps_output=True)(sent)
        self.plain, self.windowed = (
            on_symbols(precoder.demodulator(link.setup, windowed), link.symbols, received)
            for windowed in (False, True)
        )
        self.band, self.noise = on_symbols(precoder.known_channel(link.setup), link.symbols, taps)
        labels = abs(self.cells[..., None] - link.points).argmin(axis=-1)
        signs = 1 - 2 * soft.label_bits(link.points)[labels].swapaxes(1, 2)
        self.prior = 2 * signs + 2 * rng.normal(size=signs.shape)
        self.detector_inputs = self.windowed, self.band, self.noise, self.prior


def assert_equals_twin(part, link, inputs, tolerance=2e-3):
    assert_close(part.kernel(link.setup)(*inputs), part.twin(link.setup)(*inputs), tolerance)


@pytest.mark.parametrize("carriers", [48, 37])
def test_samples_are_the_cells_behind_a_cyclic_prefix(simd_target, carriers):
    link = make_link(carriers=carriers)
    cells = gaussian(np.random.default_rng(1), 3, carriers)
    expected = np.hstack([cells[:, -2:], cells]).ravel()
    assert relative_error(link.precoder.modulator(link.air)(cells), expected) < 1e-6


@pytest.mark.parametrize("guards", [(5, 5), (0, 9), (30, 2)])
def test_guard_carriers_stay_empty(guards):
    link = make_link(guard_carriers=guards, pilots="none")
    cells = gaussian(np.random.default_rng(1), 3, 48 - sum(guards))
    samples = link.precoder.modulator(link.air)(cells)
    assert relative_error(samples, link.precoder.modulator(link.air, "reference")(cells)) < 1e-5
    energy = abs(link.precoder.demodulator(link.setup, windowed=False)(samples)) ** 2
    assert energy[:, ~link.active_carriers].max() < 1e-10
    assert energy.sum() == pytest.approx((abs(cells) ** 2).sum(), rel=1e-5)


@st.composite
def links(draw):
    carriers = draw(st.integers(14, 50))
    radius = draw(st.integers(0, 5))
    guards = draw(st.sampled_from([0, 4 * radius, 4 * radius + 3]))
    guards = guards if guards < carriers - 11 else 0
    lower = draw(st.integers(0, guards))
    return make_link(
        channel=draw(st.sampled_from([{"taps": 2}, {"taps": 3, "doppler": 0.01}, MIXED_PATHS])),
        carriers=carriers,
        radius=radius,
        guard_carriers=(lower, guards - lower),
        pilots=draw(st.sampled_from([None, {"kind": "comb", "spacing": 4, "stagger": 2}])),
        constellation=draw(st.sampled_from(list(POINTS))),
        snr_db=draw(st.sampled_from([-10, 5, 15])),
    )


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(links(), st.sampled_from(DETECTORS), st.booleans())
def test_equalizers_equal_the_dense_equations(simd_target, link, detector, with_prior):
    link = link.replace(detector=detector)
    inputs = Burst(link).detector_inputs
    # A wide band's window all but vanishes at its ends, and the covariance is near singular.
    tolerance = 2e-3 if link.radius < 3 else 1e-2
    assert_equals_twin(link.detector_part, link, inputs if with_prior else inputs[:3], tolerance)


@each_detector
@pytest.mark.parametrize("carriers, radius", [(3, 1), (4, 1), (7, 3), (8, 3), (12, 3), (21, 10)])
def test_bands_as_wide_as_the_matrix(simd_target, detector, carriers, radius):
    channel = {"taps": 2, "doppler": 0.05}
    link = make_link(channel=channel, carriers=carriers, radius=radius, pilots="none", snr_db=8)
    link = link.replace(detector=detector)
    assert_equals_twin(link.detector_part, link, Burst(link).detector_inputs)


@settings(max_examples=16, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(links(), st.sampled_from(BASES), st.sampled_from([None, 2, 5]), st.sampled_from([None, 0]))
def test_estimator_equals_the_dense_equations(simd_target, link, basis, functions, margin):
    chosen = {"kind": "sc-bem", "basis": basis, "functions": functions, "margin": margin}
    link = link.replace(estimator=chosen)
    burst = Burst(link)
    for known in ((), soft.cell_moments(link.air, link.symbols, burst.prior)):
        assert_equals_twin(link.estimator_part, link, (burst.plain, *known))


@pytest.mark.parametrize("guards", [0, (9, 4)])
@pytest.mark.parametrize("channel", [{"taps": 5, "doppler": 0.003}, MIXED_PATHS], ids=["5", "mix"])
def test_estimator_finds_the_true_band_and_knows_its_error(channel, guards):
    link = make_link(channel=channel, carriers=128, guard_carriers=guards, symbols=300)
    burst, estimator = Burst(link), link.estimator_part.kernel(link.setup)
    for known, most in (((), 0.04), ((burst.cells, np.zeros(burst.cells.shape)), 0.003)):
        band, _, error = estimator(burst.plain, *known)
        measured = (abs(band - burst.band)[..., link.active_carriers] ** 2).sum(axis=1).mean()
        assert measured < most
        assert (0.85 if known else 0.55) < measured / error.mean() < 1.15


@each_detector
def test_results_do_not_depend_on_the_batch(simd_target, detector):
    link = make_link(detector=detector)
    burst, single = Burst(link), link.replace(symbols=1)
    soft_symbols = soft.cell_moments(link.air, link.symbols, burst.prior)
    for part, inputs in (
        (link.detector_part, burst.detector_inputs),
        (link.estimator_part, (burst.plain,)),
        (link.estimator_part, (burst.plain, *soft_symbols)),
    ):
        kernel = part.kernel(single.setup)
        together, alone = kernel(*inputs), kernel(*(array[17:18] for array in inputs))
        assert all(np.array_equal(a[17:18], b) for a, b in zip(together, alone, strict=True))


@each_detector
@pytest.mark.parametrize("noise", [0, 1e-8, 10])
def test_dead_channels_give_erasures(simd_target, detector, noise):
    link = make_link(detector=detector, channel={"taps": 3}, radius=2)
    burst = Burst(link)
    estimator = link.estimator_part.kernel(link.setup)
    estimator.set_noise(noise)
    band, _, error = estimator(0 * burst.plain)
    assert not band.any() and np.isfinite(error).all()
    for prior in (None, 60 * np.sign(burst.prior)):
        llr, symbols = link.detector_part.kernel(link.setup)(
            0 * burst.windowed, band, np.full(link.symbols, noise), prior
        )
        assert not llr.any() and np.isfinite(symbols).all()


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"dc_null": True}, "dc_null must be false"),
        ({"waveform": "zp-ofdm"}, "waveform must be 'cp-ofdm'"),
        ({"detector": "block-turbo"}, "needs precoder 'none'"),
        ({"detector": {"kind": "sc-turbo", "variance": "least"}}, "variance must be one of"),
        ({"detector": "sc-iterative", "radius": 2, "guard_carriers": 2}, "guard_carriers must"),
        ({"detector": "sc-iterative", "radius": 17}, "radius must be 0 to 16"),
        ({"pilots": "none"}, "pilots must give every symbol a pilot"),
        ({"estimator": {"kind": "sc-bem", "margin": -9}}, "margin must leave"),
        ({"estimator": {"kind": "sc-bem", "functions": 49}}, "functions must be 1 to 48"),
        (
            {"channel": {"taps": 100, "doppler": 0.01}, "carriers": 256, "radius": 4},
            "must not exceed 512",
        ),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        link = make_link(**changes)
        link.detector_part.kernel(link.setup), link.estimator_part.kernel(link.setup)


@pytest.mark.parametrize("guards", [(1, 0), (3, 4)])
def test_turbo_equalizer_takes_guards_narrower_than_the_band(guards):
    link = make_link(guard_carriers=guards, radius=2, snr_db=10)
    assert_equals_twin(link.detector_part, link, Burst(link).detector_inputs)


def error_rate(link, snr_db, bits, **options):
    return sim.simulate(link, [snr_db], bits=bits, **options)[0]["ber"]


@pytest.mark.parametrize(
    "bound, bits, expected, factor",
    [
        (None, 200_000, 3.7e-3, 1.5),
        ("dense-mmse", 30_000, 1.6e-2, 1.5),
        ("matched-filter", 200_000, 3.6e-4, 2),
    ],
)
def test_error_rates_of_schniter_and_liu(bound, bits, expected, factor):
    measured = error_rate(Link.load("sc-iterative"), 8, bits, bound=bound)
    assert expected / factor < measured < expected * factor


@pytest.mark.parametrize(
    "changes, least, most",
    [
        ({"estimator": "known", "iterations": 1}, 4e-3 / 1.5, 4e-3 * 1.5),
        ({"iterations": 1}, 1.3e-2 / 1.5, 1.3e-2 * 1.5),
        ({}, 1e-3 / 2, 1e-3 * 2),
    ],
)
def test_error_rates_of_fang(changes, least, most):
    assert least < error_rate(Link.load("sc-coded", **changes), 6, 400_000) < most


@pytest.mark.parametrize("spacings, radius", [(0.128, 1), (0.96, 2)])
def test_derived_radius_of_the_iterative_equalizer(spacings, radius):
    channel = {"taps": 32, "doppler_spacings": spacings}
    assert Link.load("sc-iterative", channel=channel, radius=None, snr_db=8).band_radius == radius


@pytest.mark.parametrize("detector", ["sc-turbo", "sc-iterative"])
@pytest.mark.parametrize("constellation, snr_db", [("qpsk", 14), ("16qam", 24), ("16qam", 80)])
def test_default_link_is_free_of_errors(detector, constellation, snr_db):
    channel = Channel(tuple(Path(delay, 1, 0.3 / 256) for delay in (0, 1.5, 2.2, 4, 5.7, 8)))
    link = Link(channel=channel, precoder="single-carrier", guard_carriers=16, detector=detector)
    assert error_rate(link.replace(constellation=constellation), snr_db, 40_000) == 0


def test_default_pilots_keep_data_from_the_ends_of_the_window():
    link = make_link(channel={"taps": 9, "doppler_spacings": 0.3}, carriers=256, symbols=32)
    inside = link.replace(pilots={"kind": "clusters", "count": 4, "size": 17})
    assert link.data_cells == inside.data_cells
    assert error_rate(link, 25, 100_000) < error_rate(inside, 25, 100_000) / 5
