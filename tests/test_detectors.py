import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.constellations import POINTS
from gnuradio.dispersive.reference.modem import matrix_of
from gnuradio.dispersive.reference.soft import frame_layout
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import gaussian, relative_error

DETECTORS = [
    "one-tap",
    "lmmse",
    "sie",
    {"kind": "imle", "sweeps": 2},
    *({"kind": "block-turbo", "variant": variant} for variant in ("I", "II", "III")),
]
each_detector = pytest.mark.parametrize("detector", DETECTORS, ids=str)


def make_link(carriers, radius, spacings=0.4, **changes):
    channel = {"taps": 2, "doppler": min(spacings / carriers, 0.2)}
    defaults = {"pilots": "none", "code": "none", "symbols": 19}
    return Link(channel=channel, carriers=carriers, radius=radius, **defaults | changes)


def part_for(link, detector):
    return link.replace(detector=detector).detector_part


def reception(link, noise, seed=1):
    """Cells, and a detector's inputs for them with a random band and helpful priors."""
    rng = np.random.default_rng(seed)
    count, carriers, diagonals = link.symbols, link.carriers, 2 * link.band.radius + 1
    labels = rng.integers(len(link.points), size=(count, carriers))
    is_data, pilots = frame_layout(link, count)
    cells = np.where(is_data, link.points[labels], pilots)
    bands = gaussian(rng, count, diagonals, carriers) / np.float32(np.sqrt(diagonals))
    noises = noise * rng.uniform(0.5, 1, count)
    y = np.array([matrix_of(band) @ row for band, row in zip(bands, cells, strict=True)])
    y += np.sqrt(noises)[:, None] * gaussian(rng, count, carriers)
    signs = 1 - 2 * (labels[:, None] >> np.arange(link.bits_per_cell)[:, None] & 1)
    prior = 2 * signs + 2 * rng.normal(size=signs.shape)
    return cells, (y.astype("complex64"), bands, noises.astype("float32"), prior.astype("float32"))


def assert_equals_twin(link, detector, inputs, tolerance=2e-3):
    part = part_for(link, detector)
    for actual, expected in zip(part.kernel(link)(*inputs), part.twin(link)(*inputs), strict=True):
        assert relative_error(actual, expected) < tolerance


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


@pytest.mark.parametrize("carriers, radius", [(3, 1), (4, 1), (7, 3), (8, 3), (12, 3), (21, 10)])
def test_bands_as_wide_as_the_matrix(simd_target, carriers, radius):
    link = make_link(carriers, radius, 1.5)
    assert_equals_twin(link, "block-turbo", reception(link, 0.1)[1])


@pytest.mark.parametrize("carriers, radius, guards", [(259, 3, 0), (257, 5, 0), (280, 2, 11)])
def test_symbols_longer_than_a_tile(simd_target, carriers, radius, guards):
    link = make_link(carriers, radius, guard_carriers=guards, symbols=1)
    assert_equals_twin(link, "block-turbo", reception(link, 0.1)[1])
