import itertools

import numpy as np
import pytest
from banded import make_link, reception
from gnuradio.dispersive import Link, _kernels, sim
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.parts.detectors.tree_search import threshold_curve
from gnuradio.dispersive.reference.modem import matrix_of
from gnuradio.dispersive.reference.soft import frame_layout, label_bits
from gnuradio.dispersive.reference.tree_search import adaptive_threshold
from gnuradio.dispersive.sim.burst import Sender
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import relative_error

SEARCHES = ["dfe", "m", "t", "adaptive-t", "fano", "sphere"]
each_search = pytest.mark.parametrize("search", SEARCHES)


def tree_link(carriers, radius, search, settings=(), **changes):
    detector = {"kind": "tree-search", "search": search, **dict(settings)}
    return make_link(carriers, radius, **{"spacings": 0, "detector": detector} | changes)


def kernel_of(link):
    return link.detector_part.kernel(link.setup)


@each_search
@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
def test_kernel_equals_twin(simd_target, search, seed):
    pick = np.random.default_rng([seed, SEARCHES.index(search)]).choice
    carriers = pick(range(9, 27))
    link = tree_link(
        carriers,
        min(pick([0, 1, 2, 3, 5, 99]), (carriers - 1) // 2),
        search,
        {"survivors": pick([1, 3, 8, 21]), "work_limit": 150, "ordering": pick(4) > 0},
        spacings=pick([0, 0.3]),
        symbols=4,
        guard_carriers=pick([0, 0, 2]),
        pilots=pick(["none", "symbols", {"kind": "comb", "spacing": 4, "stagger": 2}]),
        constellation=pick(["bpsk", "qpsk", "16qam", "64qam"]),
        waveform=pick(["cp-ofdm", "zp-ofdm"]),
    )
    inputs = reception(link, pick([10, 0.3, 0.03]), seed)[1][: pick([3, 4])]
    kernel, twin = kernel_of(link), link.detector_part.twin(link.setup)
    for actual, expected in zip(kernel(*inputs), twin(*inputs), strict=True):
        assert relative_error(actual, expected) < 2e-3
    assert kernel.counters() == pytest.approx(twin.counters(), rel=5e-3)


@pytest.mark.parametrize("carriers, radius", [(8, 0), (9, 4), (10, 3), (13, 3), (14, 3), (64, 3)])
def test_fast_factorisation_is_the_dense_qr_of_the_augmented_matrix(simd_target, carriers, radius):
    link = tree_link(carriers, radius, "dfe", symbols=1)
    (y,), (band,), _, _ = reception(link, 0.1)[1]
    rows, first = _kernels.gdfe_factor(
        link.air.grid_for_kernels(), link.band.for_kernels(), y, band, 0.1
    )

    matrix = np.roll(matrix_of(band), -first, axis=1)
    assert np.linalg.norm(matrix, axis=0).argmax() == carriers - 1
    q, r = np.linalg.qr(np.vstack([matrix / np.sqrt(0.1), np.eye(carriers)]))
    phases = r.diagonal().conj() / abs(r.diagonal())

    width, roots = 2 * radius, np.sqrt(rows[:, -1].imag)
    fast = np.zeros((carriers, carriers + width + 1), complex)
    for j, row in enumerate(rows):
        fast[j, j + 1 : j + 1 + width] = row[:width]
        fast[j, carriers - width : carriers] += row[width : 2 * width]
    fast = roots[:, None] * fast[:, :carriers] + np.diag(1 / roots)
    assert relative_error(fast, phases[:, None] * r) < 1e-5
    rho = phases * (q[:carriers].conj().T @ y) / np.sqrt(0.1)
    assert relative_error(roots * rows[:, -2], rho) < 1e-5


def brute_force(link, observations, bands, noises, priors):
    """Every sequence's labels, and its metric in each symbol."""
    labels = np.array(list(itertools.product(range(len(link.points)), repeat=link.carriers)))
    bits = label_bits(link.points)[labels].swapaxes(1, 2)
    metrics = [
        np.sum(abs(y - link.points[labels] @ matrix_of(band).T) ** 2, axis=1) / noise
        + np.sum(bits * prior, axis=(1, 2))
        for y, band, noise, prior in zip(observations, bands, noises, priors, strict=True)
    ]
    return labels, bits, np.array(metrics)


@pytest.mark.parametrize("with_prior", [False, True])
@pytest.mark.parametrize(
    "constellation, carriers, radius",
    [("bpsk", 11, 2), ("qpsk", 6, 1), ("qpsk", 5, 2), ("16qam", 3, 1)],
)
def test_sphere_decoder_equals_brute_force(
    simd_target, constellation, carriers, radius, with_prior
):
    changes = {"constellation": constellation, "symbols": 40}
    link = tree_link(carriers, radius, "sphere", {"survivors": 1}, **changes)
    *inputs, prior = reception(link, 0.7)[1]
    labels, _, metrics = brute_force(link, *inputs, prior * with_prior / 4)
    likeliest, given = (
        link.points[labels[metrics.argmin(axis=1)]],
        prior / 4 if with_prior else None,
    )
    assert np.allclose(kernel_of(link)(*inputs, given)[1], likeliest)
    feedback = kernel_of(tree_link(carriers, radius, "dfe", **changes))
    assert not np.allclose(feedback(*inputs, given)[1], likeliest)


@pytest.mark.parametrize("constellation, carriers", [("bpsk", 8), ("qpsk", 4)])
def test_a_list_of_every_path_gives_the_exact_max_log_llrs(simd_target, constellation, carriers):
    link = tree_link(carriers, 1, "m", {"survivors": 256}, constellation=constellation, symbols=3)
    inputs = reception(link, 0.5)[1]
    _, bits, metrics = brute_force(link, *inputs)
    one, zero = (np.where(bits == b, metrics[..., None, None], np.inf).min(axis=1) for b in (1, 0))
    assert relative_error(kernel_of(link)(*inputs)[0], one - zero - inputs[3]) < 1e-3


def test_certain_priors_give_the_matched_filter_bound():
    link = tree_link(30, 2, "adaptive-t")
    cells, (y, bands, noises, _) = reception(link, 0.5)
    prior = 60 * np.sign(np.stack([cells.real, cells.imag], axis=1))
    for i, llr in enumerate(kernel_of(link)(y, bands, noises, prior)[0]):
        h = matrix_of(bands[i])
        matched = h.conj().T @ (y[i] - h @ cells[i]) + np.sum(abs(h) ** 2, axis=0) * cells[i]
        bound = np.sqrt(8) / noises[i] * np.stack([matched.real, matched.imag])
        assert relative_error(llr, bound) < 1e-3


@pytest.mark.parametrize("epsilon", [0.5, 1e-5, 1e-30])
def test_threshold_curve_follows_the_equation_to_its_limit(epsilon):
    a = np.geomspace(0.05, 1e4, 50)
    fitted = np.polyval(threshold_curve(epsilon), (a - 4) / (a + 4))
    assert np.allclose(fitted, [adaptive_threshold(x * 2**0.5, epsilon) for x in a], rtol=5e-3)
    assert fitted[-1] == pytest.approx(-2 * np.log(epsilon), rel=1e-3)


@each_search
def test_result_does_not_depend_on_batching(simd_target, search):
    link = tree_link(21, 2, search, {"work_limit": 500}, symbols=1)
    inputs = reception(link.replace(symbols=37), 0.2)[1]
    kernel = kernel_of(link)
    alone = [kernel(*(array[i : i + 1] for array in inputs))[0] for i in range(37)]
    assert np.array_equal(kernel(*inputs)[0], np.concatenate(alone))


@each_search
@pytest.mark.parametrize("constellation", ["qpsk", "64qam"])
def test_dead_channels_and_extreme_noise(simd_target, search, constellation):
    link = tree_link(33, 3, search, {"work_limit": 500}, constellation=constellation, pilots="comb")
    cells, (y, bands, noises, prior) = reception(link, 1e-8)
    kernel, (is_data, _) = kernel_of(link), frame_layout(link.air, len(y))
    for noise in (noises, 0 * noises):
        llr, decided = kernel(y, bands, noise)
        assert np.allclose(decided, cells, atol=1e-6)
        assert np.array_equal(abs(llr).min(axis=1) > 10, is_data)
        assert abs(kernel(y, 0 * bands, noise, prior)[0]).max() < 0.01
    for gain, level in itertools.product([1e-30, 1, 1e30], repeat=2):
        results = kernel(level * y, gain * bands, 0 * noises, 1e30 * prior)
        assert all(np.isfinite(result).all() for result in results)


@pytest.mark.parametrize("search", ["t", "fano", "sphere"])
def test_a_search_at_its_limit_says_so_and_is_no_worse_than_decision_feedback(search):
    link = tree_link(40, 3, search, {"work_limit": 90, "survivors": 1})
    y, bands, noises, _ = reception(link, 0.7)[1]

    def distances(kernel):
        decided = kernel(y, bands, noises)[1]
        return np.array(
            [
                np.linalg.norm(a - matrix_of(b) @ c)
                for a, b, c in zip(y, bands, decided, strict=True)
            ]
        )

    kernel = kernel_of(link)
    assert all(distances(kernel) <= distances(kernel_of(tree_link(40, 3, "dfe"))) + 1e-5)
    assert 10 < kernel.counters()["work_limit_hits"] <= kernel.counters()["symbols"] == 19


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"constellation": "8psk"}, "constellation must be"),
        ({"carriers": 128, "radius": 33}, "radius must be 0 to 32"),
        ({"carriers": 32768, "radius": 15, "symbols": 1}, "over 512 MB"),
        ({"detector": {"kind": "tree-search", "search": "spere"}}, "did you mean 'sphere'"),
        ({"detector": {"kind": "tree-search", "survivors": 0}}, "survivors must be"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        kernel_of(tree_link(16, 1, "m").replace(**changes))


@pytest.mark.parametrize(
    "search, rate", [("dfe", 0.21), ("m", 4.6e-2), ("adaptive-t", 4.6e-2), ("sphere", 4.5e-2)]
)
def test_frame_error_rates_of_the_scenario(search, rate):
    link = Link.load("tree-search", **{"detector.search": search})
    (point,) = sim.simulate(link, [20], bits=400_000)
    assert rate / 1.5 < point["fer"] < rate * 1.5
    if search == "adaptive-t":
        assert point["survivors_per_symbol"] == pytest.approx(2.5, abs=0.2)


def test_llrs_beat_hard_decisions_and_iterations_gain_more():
    link = Link.load("tree-search", code=[7, 5], symbols=16, snr_db=6)
    burst = Sender(link)(60, np.random.default_rng(1))
    symbols = len(burst.cells)
    y = chain.on_symbols(
        link.precoder.demodulator(link.setup, windowed=True), symbols, *burst.received
    )
    band, noise = chain.on_symbols(link.precoder.known_channel(link.setup), symbols, burst.taps)
    hard, _ = chain.make_decoder(link)(2 * np.sign(kernel_of(link)(y, band, noise)[0]))
    soft, iterated = (chain.make_turbo(link.replace(iterations=n))(y, band) for n in (1, 4))
    errors = [np.unpackbits(got ^ burst.payload).sum() for got in (hard, soft, iterated)]
    assert errors[0] > 2 * errors[1] > 8 * errors[2]
