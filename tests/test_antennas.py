"""Several receive antennas, and noise that differs by antenna and carrier."""

import numpy as np
import pytest
from banded import make_link
from gnuradio.dispersive import Link
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.reference.modem import matrix_of
from gnuradio.dispersive.reference.single_carrier import spreading
from gnuradio.dispersive.reference.soft import cell_moments, frame_layout
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.burst import Sender
from support import assert_close, gaussian, relative_error

FADING = {"taps": 4, "doppler_spacings": 0.2}
SINGLE_CARRIER = {"precoder": "single-carrier"}
each_detector = pytest.mark.parametrize(
    "changes",
    [{}, {"guard_carriers": 4}, {"detector": "lmmse"}, {"detector": "one-tap"}, SINGLE_CARRIER],
    ids=str,
)
each_default_estimator = pytest.mark.parametrize("changes", [{}, SINGLE_CARRIER], ids=str)


def reception(link, noise=0.1):
    """Cells, and (y, bands, noise, prior, carrier noise), always with an axis for the antennas."""
    rng = np.random.default_rng(1)
    count, antennas, diagonals = link.symbols, link.receive_antennas, 2 * link.band.radius + 1
    labels = rng.integers(len(link.points), size=(count, link.layout.cells))
    is_data, pilots = frame_layout(link.air, count)
    cells = np.where(is_data, link.points[labels], pilots)
    sent = cells if link.precoder.kind == "none" else cells @ spreading(link.air).T
    bands = gaussian(rng, count, antennas, diagonals, link.carriers) / np.float32(diagonals**0.5)
    y = np.array(
        [[matrix_of(band) @ x for band in own] for own, x in zip(bands, sent, strict=True)]
    )
    noises = noise * rng.uniform(0.2, 2, (count, antennas))
    extra = 30 * noise * rng.random(y.shape) * (rng.random(y.shape) < 0.2)
    y += np.sqrt(noises[..., None] + extra) * gaussian(rng, *y.shape)
    signs = 1 - 2 * (labels[:, None] >> np.arange(link.bits_per_cell)[:, None] & 1)
    return cells, [y, bands, noises, 2 * signs + 2 * rng.normal(size=signs.shape), extra]


def detect(link, y, bands, noise, prior=None, extra=None, backend="kernel"):
    if link.receive_antennas == 1:
        y, bands, noise = y[:, 0], bands[:, 0], noise[:, 0]
        extra = None if extra is None else extra[:, 0]
    return link.detector_part.build(link.setup, backend)(y, bands, noise, prior, extra)


@pytest.mark.parametrize("antennas", [1, 2, 3, 4])
@pytest.mark.parametrize("radius", [1, 3])
def test_block_turbo_is_the_joint_mmse_receiver(simd_target, antennas, radius):
    """In the information form, which neither kernel nor twin uses, with noise from the pulse."""
    link = make_link(24, radius, rx_antennas=antennas, symbols=3, window="max-sinr")
    y, bands, noises, prior, extra = inputs = reception(link)[1]
    llr, estimates = detect(link, *inputs)

    pulses, k = link.windowed_pulses, np.arange(24)
    turns = np.outer(k - 12, np.arange(len(pulses.rx)) - pulses.origin) / 24
    analysis = pulses.rx.conj() * np.exp(-2j * np.pi * turns) / np.sqrt(24)
    # The model keeps what lies within 2 radius of the diagonal.
    near = abs((k[:, None] - k + 12) % 24 - 12) <= 2 * radius
    colour = analysis @ analysis.conj().T * near
    assert abs(colour[1, 0]) > 0.1
    for i, (mean, variance) in enumerate(zip(*cell_moments(link.setup, 3, prior), strict=True)):
        gram, matched = 0, 0
        for a in range(antennas):
            h = matrix_of(bands[i, a])
            covariance = noises[i, a] * colour + np.diag(extra[i, a] + link.band.leakage)
            # The loading that docs/reference/detectors.md states.
            diagonal = abs(h) ** 2 @ variance + covariance.diagonal()
            quiet = diagonal / (diagonal + 1e3 * (noises[i, a] + link.band.leakage))
            covariance += np.diag(diagonal * (1e-6 + 2e-5 * quiet * (antennas > 1)))
            whitened = h.conj().T @ np.linalg.inv(covariance)
            gram, matched = gram + whitened @ h, matched + whitened @ (y[i, a] - h @ mean)
        shrink = np.linalg.inv(np.eye(24) + gram * variance)
        gain = (shrink @ gram).diagonal().real
        unbiased = mean + shrink @ matched / gain
        parts = np.array([unbiased.real, unbiased.imag])
        assert relative_error(estimates[i], unbiased) < 1e-3
        expected = np.clip(np.sqrt(8) * parts / (1 / gain - variance), -60, 60)
        assert relative_error(llr[i], expected) < 2e-3


@each_detector
@pytest.mark.parametrize("antennas", [1, 2, 3, 4])
def test_detectors_equal_twins(simd_target, changes, antennas):
    link = make_link(21, 2, rx_antennas=antennas, constellation="16qam", **changes)
    inputs = reception(link, 0.1 * antennas)[1]
    for given in (inputs, inputs[:3]):
        assert_close(detect(link, *given), detect(link, *given, backend="reference"))


@pytest.mark.parametrize(
    ("antennas", "carriers", "radius", "guard"),
    [
        *[(2, 30, radius, guard) for radius in (0, 1, 3, 4) for guard in (0, 8)],
        *[(3, 4, 1, 0), (2, 7, 3, 0), (4, 12, 3, 0), (2, 13, 3, 0)],
        *[(2, 259, 3, 0), (2, 280, 2, 11), (3, 257, 1, 0)],
    ],
)
def test_every_shape_of_band(simd_target, antennas, carriers, radius, guard):
    link = make_link(carriers, radius, rx_antennas=antennas, guard_carriers=guard, symbols=1)
    inputs = reception(link)[1]
    assert_close(detect(link, *inputs), detect(link, *inputs, backend="reference"))


@each_detector
@pytest.mark.parametrize("dead", [0, 1])
@pytest.mark.parametrize(("gain", "noise"), [(0, 0), (0, 0.1), (0, 3e38), (1, 3e38)])
def test_a_dead_antenna_costs_nothing(simd_target, changes, dead, gain, noise):
    link = make_link(24, 2, 0, rx_antennas=2, symbols=3, **changes)
    y, bands, noises, prior, _ = reception(link)[1]
    live = [1 - dead]
    alone = detect(link.replace(rx_antennas=1), y[:, live], bands[:, live], noises[:, live], prior)
    bands[:, dead] *= gain
    y[:, dead] *= np.sqrt(noise)
    noises[:, dead] = noise
    assert_close(detect(link, y, bands, noises, prior), alone)


@pytest.mark.parametrize("changes", [{}, {"guard_carriers": 6}, SINGLE_CARRIER], ids=str)
@pytest.mark.parametrize("antennas", [2, 4])
@pytest.mark.parametrize("noise", [0, 1e-8, 1e-5])
def test_without_noise_the_cells_come_back(simd_target, changes, antennas, noise):
    link = make_link(64, 3, 0, rx_antennas=antennas, constellation="64qam", **changes)
    cells, inputs = reception(link, noise)
    _, estimates = detect(link, *inputs[:3], extra=inputs[4])
    # Half the distance between two points is 0.15.
    assert abs(estimates - cells).max() < 0.1


def front_ends(link, frames=1):
    """A burst, its windowed and plain observations, and its true channel."""
    burst = Sender(link)(frames, np.random.default_rng(3))
    symbols, setup = len(burst.cells), link.setup
    windowed, plain = (
        chain.on_symbols(link.precoder.demodulator(setup, window), symbols, *burst.received)
        for window in (True, False)
    )
    truth, _ = chain.on_symbols(link.precoder.known_channel(setup), symbols, burst.taps)
    return burst, windowed, plain, truth


@pytest.mark.parametrize("backend", ["kernel", "reference"])
@pytest.mark.parametrize("changes", [{}, {"waveform": "zp-ofdm"}, SINGLE_CARRIER], ids=str)
def test_each_antenna_is_demodulated_and_known_as_if_alone(simd_target, backend, changes):
    link = Link(channel=FADING, carriers=32, symbols=3, rx_antennas=3, **changes)
    burst, one = front_ends(link)[0], link.replace(rx_antennas=1).setup
    y = chain.on_symbols(link.precoder.demodulator(link.setup, True, backend), 3, *burst.received)
    known = link.precoder.known_channel(link.setup, backend)
    known.set_noise([1, 2, 3])
    bands, noise = chain.on_symbols(known, 3, burst.taps)
    assert noise.tolist() == [[1, 2, 3]] * 3
    for a, samples in enumerate(burst.received):
        alone = chain.on_symbols(link.precoder.demodulator(one, True), 3, samples)
        band, _ = chain.on_symbols(link.precoder.known_channel(one), 3, burst.taps[:, [a]])
        assert_close([y[:, a], bands[:, a]], [alone, band], 1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        SINGLE_CARRIER,
        {"estimator": "bem", "pilots": {"kind": "clusters", "count": 6}},
        {"estimator": "wiener", "pilots": "symbols"},
    ],
    ids=str,
)
@pytest.mark.parametrize("backend", ["kernel", "reference"])
def test_each_antenna_is_estimated_with_its_own_noise(changes, backend):
    link = Link(channel=FADING, carriers=64, symbols=6, rx_antennas=3, **changes)
    burst, _, plain, _ = front_ends(link, 2)
    part, noises = link.estimator_part, [0.01, 0.3, 0.05]
    joint, one = (part.build(x.setup, backend) for x in (link, link.replace(rx_antennas=1)))
    joint.set_noise(noises)
    for soft in [(), (0.9 * burst.cells, np.full(burst.cells.shape, 0.1))]:
        outputs = joint(plain, *soft)
        for a, noise in enumerate(noises):
            one.set_noise(noise)
            assert_close([port[:, a] for port in outputs], one(plain[:, a], *soft), 1e-5)


def jammed(observations, power=100):
    """The observations with strong noise on three carriers, two with pilots, and its power."""
    extra = np.zeros(observations.shape, "float32")
    extra[:, -1, [12, 13, 36]] = power
    return observations + np.sqrt(extra) * gaussian(np.random.default_rng(5), *extra.shape), extra


@each_default_estimator
@pytest.mark.parametrize("knows_cells", [False, True])
def test_estimators_heed_carrier_noise(simd_target, changes, knows_cells):
    link = Link(channel=FADING, carriers=64, symbols=4, rx_antennas=2, **changes)
    burst, _, plain, truth = front_ends(link, 4)
    soft = (burst.cells, np.zeros(burst.cells.shape)) if knows_cells else (None, None)
    kernel, twin = (link.estimator_part.build(link.setup, b) for b in ("kernel", "reference"))
    spoilt, extra = jammed(plain)
    clean, unaware = kernel(plain, *soft), kernel(spoilt, *soft)
    aware, exact = kernel(spoilt, *soft, extra), twin(spoilt, *soft, extra)

    def error(outputs):
        return relative_error(outputs[0][:, 1], truth[:, 1]) ** 2

    assert error(aware) < 0.1 * error(unaware)
    assert relative_error(aware[0], exact[0]) ** 2 < 0.1 * error(exact)
    assert relative_error(aware[2], exact[2]) < 0.3
    for port, expected in zip(aware, clean, strict=True):
        assert np.array_equal(port[:, 0], expected[:, 0])


@each_default_estimator
@pytest.mark.parametrize("noise", [0, 1e30, 3e38])
def test_a_dead_antenna_costs_the_turbo_loop_nothing(changes, noise):
    link = Link(channel=FADING, carriers=64, symbols=6, snr_db=12, rx_antennas=2, **changes)
    _, windowed, plain, _ = front_ends(link, 4)
    alone = chain.make_turbo(link.replace(rx_antennas=1), True)(windowed[:, 0], plain[:, 0])
    windowed[:, 1] *= np.sqrt(noise) / 4
    plain[:, 1] *= np.sqrt(noise) / 4
    turbo = chain.make_turbo(link, True)
    turbo.set_noise([link.noise, noise])
    payload, channel, *estimates = turbo(windowed, plain)
    assert np.isfinite(channel).all()
    assert np.array_equal(payload, alone[0])
    assert_close(estimates, alone[2:], 1e-2)


def test_two_antennas_gain_more_than_3_db_at_an_error_rate_of_1e_3():
    one, two = (
        simulate(Link.load("ofdm-coded", rx_antennas=antennas), [snr], bits=400_000)[0]["ber"]
        for antennas, snr in [(1, 6), (2, 3)]
    )
    assert two < 1e-3 < one


def test_a_space_time_link_takes_its_antennas_from_either_place():
    links = Link.load("stbc", rx_antennas=2), Link.load("stbc", **{"precoder.rx_antennas": 2})
    first, second = (simulate(link, [0], bits=10_000)[0]["ber"] for link in links)
    assert 0 < first == second < simulate(Link.load("stbc"), [0], bits=10_000)[0]["ber"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector": "imle"}, "detector 'imle' takes one receive antenna.*'block-turbo'"),
        ({"detector": "sie"}, "detector 'sie' takes one"),
        ({"detector": "tree-search"}, "detector 'tree-search' takes one"),
        ({"detector": "sc-iterative", **SINGLE_CARRIER}, "'sc-iterative' takes one.*'sc-turbo'"),
        ({"rx_antennas": 5}, "rx_antennas must be"),
        ({"radius": 70, "window": "none"}, "rx_antennas times .* lower radius"),
    ],
)
def test_what_cannot_take_the_antennas_says_so(changes, message):
    with pytest.raises(ValueError, match=message):
        link = Link(**{"channel": FADING, "rx_antennas": 2} | changes)
        link.detector_part.kernel(link.setup)
