"""The space-time kernels against the dense equations."""

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design.space_time import CODE_VECTORS
from gnuradio.dispersive.parts.precoders.space_time import codeword
from gnuradio.dispersive.reference import space_time as dense
from gnuradio.dispersive.reference.space_time_detectors import block_fading_fit
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from support import gaussian, relative_error

seeded = settings(max_examples=14, suppress_health_check=list(HealthCheck))
EXACT = {"kind": "stbc-lmmse", "tolerance": 1e-4, "max_steps": 1000}


def make_link(channel=None, link=(), **precoder):
    defaults = {"pilots": "none", "code": "none", "symbols": 1}
    return Link(
        channel=channel or {"taps": 3, "doppler": 0.002},
        precoder={"kind": "space-time", **precoder},
        **defaults | dict(link),
    )


@st.composite
def links(draw, sweeping=True, pilots=("none", "comb")):
    schemes = [{"code_vectors": name} for name in CODE_VECTORS]
    antennas = draw(st.integers(2, 3))
    return make_link(
        {"taps": draw(st.integers(1, 4)), "doppler": draw(st.sampled_from([0.003, 0, 0.015]))},
        {
            "constellation": draw(st.sampled_from(["qpsk", "16qam", "bpsk", "8psk"])),
            "pilots": {"comb": {"kind": "comb", "spacing": 3, "stagger": 2}}.get(
                kind := draw(st.sampled_from(pilots)), kind
            ),
            "symbols": 19,
            "snr_db": draw(st.sampled_from([10, -10, 30])),
        },
        doppler_bins=draw(st.integers(1, 5 if antennas == 2 else 2)),
        subblock_cells=draw(st.integers(9, 10) if "stbc-impulses" in pilots else st.integers(2, 5)),
        doppler_guard=draw(st.integers(0, 4 - antennas)),
        delay_guard=draw(st.integers(0, 3)),
        tx_antennas=antennas,
        rx_antennas=draw(st.integers(1, 2)),
        **draw(st.sampled_from(schemes + sweeping * [{"scheme": "phase-sweeping"}])),
    )


def transmission(link, rng, taps=None):
    """One frame of cells, observations and taps, with a Doppler shift of its own for each tap."""
    code, count = codeword(link), link.symbols
    rows = link.layout.rows_of(count)
    data = rng.choice(link.points, (count, link.layout.cells))
    cells = np.where(link.layout.is_data[rows], data, link.layout.pilots[rows])
    if taps is None:
        shape = count, 1, *code.channel_shape[1:]
        shifts = link.channel.max_doppler * np.cos(rng.uniform(0, np.pi, shape))
        turns = shifts * np.arange(code.samples)[:, None, None, None]
        taps = gaussian(rng, *shape) * np.exp(2j * np.pi * turns) / np.sqrt(shape[-1])
    sent = np.reshape(link.precoder.modulator(link.air)(cells), (code.tx_antennas, count, -1, 1))
    y = np.array([dense.through_channel(taps[i], sent[:, i])[:, 0] for i in range(count)])
    return cells, y + np.sqrt(link.noise) * gaussian(rng, *y.shape), taps


def assert_detector_equals_twin(link, detector):
    rng = np.random.default_rng(1)
    link = link.replace(detector=detector)
    _, y, taps = transmission(link, rng)
    noise = link.noise * rng.uniform(1, 2, len(y))
    prior = rng.normal(0, 2, (len(y), link.bits_per_cell, link.layout.cells))
    kernel, twin = link.detector_part.kernel(link.setup), link.detector_part.twin(link.setup)
    for arrays in [(y, taps, noise), (y, taps, noise, prior)]:
        expected = twin(*(array[:3] for array in arrays))
        for actual, wanted in zip(kernel(*arrays), expected, strict=True):
            assert relative_error(actual[:3], wanted) < 3e-3


@seeded
@given(links())
def test_modem_equals_twin(simd_target, link):
    rng, code, precoder = np.random.default_rng(1), codeword(link), link.precoder
    samples = 2 * code.samples + code.timing
    for make, arrays in [
        (
            lambda link, backend: precoder.modulator(link.air, backend),
            [gaussian(rng, 19, link.layout.cells)],
        ),
        (
            lambda link, backend: precoder.demodulator(link.setup, True, backend),
            gaussian(rng, code.rx_antennas, samples),
        ),
        (
            lambda link, backend: lambda taps: precoder.known_channel(link.setup, backend)(taps)[0],
            [gaussian(rng, samples, code.rx_antennas, code.tx_antennas, link.channel.taps)],
        ),
    ]:
        expected = make(link, "reference")(*arrays)
        assert relative_error(make(link, "kernel")(*arrays), expected) < 1e-5


@pytest.mark.parametrize("bins", [2, 3, 4, 15, 22, 49, 61, 64, 67, 169, 211])
def test_codewords_of_any_length_are_spread_right(simd_target, bins):
    link = make_link(
        {"taps": 1}, {"symbols": 3}, doppler_bins=bins, subblock_cells=1, doppler_guard=0
    )
    cells, y, taps = transmission(link.replace(snr_db=100), np.random.default_rng(1))
    expected = link.precoder.modulator(link.air, "reference")(cells)
    assert relative_error(link.precoder.modulator(link.air)(cells), expected) < 1e-5
    assert (
        relative_error(link.detector_part.kernel(link.setup)(y, taps, np.zeros(3))[1], cells) < 1e-3
    )


@seeded
@given(links())
def test_lmmse_equals_twin(simd_target, link):
    assert_detector_equals_twin(link, EXACT)


@seeded
@given(links(sweeping=False), st.sampled_from(["mmse", "zero-forcing"]))
def test_fft_decoder_equals_twin(simd_target, link, criterion):
    assert_detector_equals_twin(link, {"kind": "stbc-fft", "criterion": criterion})


@settings(seeded, max_examples=8)
@given(links(pilots=("stbc-impulses", "comb")))
def test_estimator_equals_twin(simd_target, link):
    # With no guard in fast fading the antennas' pilots merge, and `error` is no yardstick.
    assume(link.precoder.doppler_guard > 0 or link.channel.max_doppler < 0.01)
    rng = np.random.default_rng(1)
    cells, y, _ = transmission(link, rng)
    variance = rng.uniform(0, 0.2, cells.shape)
    kernel, twin = link.estimator_part.kernel(link.setup), link.estimator_part.twin(link.setup)
    for arrays in [(y,), (y, cells, variance)]:
        channel, noise, error = twin(*(array[:2] for array in arrays))
        actual = [array[:2] for array in kernel(*arrays)]
        # The solver stops when it is well inside the estimate's own error.
        distance = np.sum(abs(actual[0] - channel) ** 2) / np.prod(channel.shape[1:3])
        assert distance < 0.02 * error.sum()
        assert np.allclose(actual[1:], [noise, error], rtol=5e-3)


@pytest.mark.parametrize("antennas", [2, 3])
@pytest.mark.parametrize("vectors", CODE_VECTORS)
def test_streams_separate_exactly_on_a_block_fading_channel(antennas, vectors):
    rng = np.random.default_rng(2)
    sizes = {"doppler_bins": 3, "subblock_cells": 4, "doppler_guard": 1, "rx_antennas": 2}
    link = make_link(link={"snr_db": 100}, tx_antennas=antennas, code_vectors=vectors, **sizes)
    code = codeword(link)
    _, taps = block_fading_fit(code, gaussian(rng, *code.channel_shape))
    taps = taps[None] / np.std(taps)
    cells, y, _ = transmission(link, rng, taps)

    model = dense.real_model(*(dense.through_channel(taps[0], x) for x in dense.precoding(code)))
    stream = np.tile(np.arange(link.layout.cells) // 12, 2)
    gram = model.T @ model
    assert abs(gram[stream[:, None] != stream]).max() < 1e-6 * gram.max()

    link = link.replace(detector={"kind": "stbc-fft", "criterion": "zero-forcing"})
    assert relative_error(link.detector_part.kernel(link.setup)(y, taps, [0.0])[1], cells) < 1e-4


@pytest.mark.parametrize("snr_db", [8, 60])
@pytest.mark.parametrize(
    ("doppler", "precoder"),
    [
        (0.002, {}),
        (0.015, {"doppler_guard": 3}),
        (0.004, {"code_vectors": "frequency-division"}),
        (0.004, {"scheme": "phase-sweeping"}),
        (0.001, {"tx_antennas": 3, "doppler_bins": 6}),
        (0.004, {"doppler_bins": 1, "doppler_guard": 0}),
    ],
)
def test_default_lmmse_has_the_error_of_the_printed_equation(doppler, precoder, snr_db):
    link = make_link(
        {"taps": 3, "doppler": doppler}, {"snr_db": snr_db}, subblock_cells=7, **precoder
    )
    (cells,), y, taps = transmission(link, np.random.default_rng(3))
    precoding = dense.precoding(codeword(link))
    k = dense.real_model(*(dense.through_channel(taps[0], x) for x in precoding))
    w = np.linalg.solve(k.T @ k + link.noise * np.eye(k.shape[1]), k.T)
    real, imaginary = (w @ np.r_[y[0].real, y[0].imag] / np.sum(w * k.T, axis=1)).reshape(2, -1)
    _, (estimates,) = link.detector_part.kernel(link.setup)(y, taps, [link.noise])
    exact = real + 1j * imaginary
    assert np.linalg.norm(estimates - exact) < 0.2 * np.linalg.norm(exact - cells)


def receiver_outputs(link, y, taps):
    noise = np.full(len(y), link.noise)
    outputs = list(link.estimator_part.kernel(link.setup)(y))
    for kind in ["stbc-lmmse", "stbc-fft", {"kind": "stbc-fft", "criterion": "zero-forcing"}]:
        detector = link.replace(detector=kind).detector_part.kernel(link.setup)
        llr, symbols = detector(y, taps, noise)
        outputs += [llr, symbols, *detector(y, taps, 0 * noise, llr)]
    return outputs


def test_results_do_not_depend_on_batching(simd_target):
    link = make_link(link={"pilots": "auto", "snr_db": 25}, doppler_bins=5, subblock_cells=7)
    _, y, taps = transmission(link.replace(symbols=21), np.random.default_rng(4))
    y[2], taps[3] = 0, 0
    pieces = [
        receiver_outputs(link, y[part], taps[part]) for part in np.split(np.arange(21), [1, 4])
    ]
    for together, *apart in zip(receiver_outputs(link, y, taps), *pieces, strict=True):
        assert np.array_equal(together, np.concatenate(apart))


@pytest.mark.parametrize("snr_db", [-10, 80])
def test_output_is_finite_on_dead_and_extreme_channels(simd_target, snr_db):
    link = make_link(link={"pilots": "auto", "snr_db": snr_db, "symbols": 6}, subblock_cells=7)
    cells, y, taps = transmission(link, np.random.default_rng(5))
    for i, scale in enumerate([0, 1e-25, 1e25]):
        y[i], taps[i] = y[i] * scale, taps[i] * scale
    taps[3] = 0
    outputs = receiver_outputs(link, y, taps)
    assert all(np.isfinite(output).all() for output in outputs)
    llr, symbols = outputs[3:5]
    assert not llr[[0, 3]].any()
    assert snr_db < 0 or relative_error(symbols[4:], cells[4:]) < 1e-3
