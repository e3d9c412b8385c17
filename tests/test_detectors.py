import numpy as np
import pytest
from banded import make_link, part_for, reception
from gnuradio.dispersive.design.constellations import POINTS
from gnuradio.dispersive.reference.soft import label_bits
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import assert_close, relative_error

DETECTORS = [
    "one-tap",
    "lmmse",
    "sie",
    {"kind": "imle", "sweeps": 2},
    *({"kind": "block-turbo", "variant": variant} for variant in ("I", "II", "III")),
]
each_kernel = pytest.mark.parametrize("detector", ["one-tap", "block-turbo", "imle"])
each_band_kernel = pytest.mark.parametrize("detector", ["block-turbo", "imle"])


def assert_equals_twin(link, detector, inputs, tolerance=2e-3):
    part = part_for(link, detector)
    assert_close(part.kernel(link.setup)(*inputs), part.twin(link.setup)(*inputs), tolerance)


@st.composite
def links(draw):
    carriers = draw(st.integers(8, 45))
    radius = draw(st.integers(0, min(6, (carriers - 1) // 2)))
    guards = draw(st.sampled_from([0, 2, 4 * radius - 1, 4 * radius, 4 * radius + 3]))
    guards = guards if 0 <= guards < carriers - 6 else 0
    lower = draw(st.integers(0, guards))
    return make_link(
        carriers,
        radius,
        draw(st.sampled_from([0, 0.4])),
        guard_carriers=(lower, guards - lower),
        dc_null=draw(st.booleans()),
        pilots=draw(st.sampled_from(["none", {"kind": "comb", "spacing": 4, "stagger": 2}])),
        constellation=draw(st.sampled_from(list(POINTS))),
        waveform=draw(st.sampled_from(["cp-ofdm", "zp-ofdm"])),
    )


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(links(), st.sampled_from(DETECTORS), st.sampled_from([10, 0.3, 0.03]), st.booleans())
def test_kernels_equal_twins(simd_target, link, detector, noise, with_prior):
    _, inputs = reception(link, noise)
    assert_equals_twin(link, detector, inputs if with_prior else inputs[:3])


@each_band_kernel
@pytest.mark.parametrize(
    ("carriers", "radius"), [(3, 1), (4, 1), (7, 3), (8, 3), (12, 3), (13, 3), (21, 10)]
)
def test_bands_as_wide_as_the_matrix(simd_target, detector, carriers, radius):
    link = make_link(carriers, radius, 1.5)
    assert_equals_twin(link, detector, reception(link, 0.1)[1])


@pytest.mark.parametrize("detector", ["block-turbo", {"kind": "imle", "sweeps": 2}], ids=str)
@pytest.mark.parametrize(("carriers", "radius", "guard"), [(259, 3, 0), (257, 5, 0), (280, 2, 11)])
def test_symbols_longer_than_a_tile(simd_target, detector, carriers, radius, guard):
    link = make_link(carriers, radius, guard_carriers=guard, symbols=1)
    assert_equals_twin(link, detector, reception(link, 0.1)[1])


@each_kernel
def test_noise_may_have_a_complex_colour(simd_target, detector):
    channel = {"taps": 2, "doppler_spacings": 0.8, "spectrum": "one-sided"}
    link = make_link(24, 2).replace(channel=channel, waveform="zp-ofdm", window="max-sinr")
    assert abs(link.band.colour.imag).max() > 0.01
    assert_equals_twin(link, detector, reception(link, 0.3)[1])


@each_kernel
@pytest.mark.parametrize("guard", [0, 6])
def test_a_symbol_depends_on_no_other_and_on_no_earlier_call(simd_target, detector, guard):
    link = make_link(37, 2, guard_carriers=guard, constellation="16qam")
    _, inputs = reception(link, 0.1)
    kernel = part_for(link, detector).kernel(link.replace(symbols=1).setup)
    expected = kernel(*inputs)

    spoilt = [array.copy() for array in inputs]
    for symbol, array in enumerate(spoilt):
        array[symbol] = 3e38
    for clean, actual in zip(expected, kernel(*spoilt), strict=True):
        assert np.isfinite(actual).all()
        assert np.array_equal(actual[4:], clean[4:])
    for clean, alone in zip(expected, kernel(*(array[1:2] for array in inputs)), strict=True):
        assert np.array_equal(alone, clean[1:2])


@each_kernel
@pytest.mark.parametrize("constellation", ["qpsk", "8psk", "64qam"])
@pytest.mark.parametrize("noise", [0, 1e-8, 10])
def test_a_dead_channel_says_nothing(simd_target, detector, constellation, noise):
    link = make_link(20, 2, 0, constellation=constellation)
    _, (y, bands, noises, prior) = reception(link, noise)
    llr, estimates = part_for(link, detector).kernel(link.setup)(y, 0 * bands, noises, prior)
    assert abs(llr).max() < 1e-3
    assert not estimates.any()


@each_band_kernel
@pytest.mark.parametrize("noise", [0, 1e-8])
def test_certain_priors_without_noise_give_the_sent_cells(simd_target, detector, noise):
    link = make_link(40, 3, 0, constellation="64qam")
    cells, (y, bands, noises, _) = reception(link, noise)
    signs = 1 - 2 * label_bits(link.points)[abs(cells[..., None] - link.points).argmin(axis=-1)]
    prior = 60.0 * signs.swapaxes(1, 2)
    llr, estimates = part_for(link, detector).kernel(link.setup)(y, bands, noises, prior)
    assert relative_error(estimates, cells) < 2e-3
    assert np.array_equal(llr, prior)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector": {"kind": "block-turbo", "variant": "IV"}}, "variant must be one of I, II"),
        ({"detector": {"kind": "imle", "sweeps": 0}}, "sweeps must be a whole number"),
        ({"carriers": 32768, "radius": 16, "window": "none"}, "carriers times"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        link = make_link(64, 2).replace(**changes)
        link.detector_part.kernel(link.setup)
