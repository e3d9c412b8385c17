"""The shortcuts that make a receiver's design quick, against the plain way."""

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.design import linalg, scattering, spans
from gnuradio.dispersive.design.expansion import expand
from scipy import fft, special
from scipy.linalg import toeplitz
from support import gaussian, relative_error


def test_fast_lengths_are_scipy_s():
    assert all(linalg.fast_length(n) == fft.next_fast_len(n, real=True) for n in range(1, 600))


def test_toeplitz_form_and_gram_equal_the_products():
    rng = np.random.default_rng(0)
    column, basis = np.r_[2, gaussian(rng, 36)], gaussian(rng, 37, 5).astype(complex)
    expected = basis.conj().T @ toeplitz(column, column.conj()) @ basis
    assert np.allclose(linalg.toeplitz_form(column, basis), expected)
    assert np.allclose(linalg.gram(basis), basis.conj().T @ basis)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("has_own_precision", [False, True])
def test_large_eigenvectors_in_single_precision(monkeypatch, dtype, has_own_precision):
    if not has_own_precision:
        monkeypatch.setattr(linalg, "_own_precision_eigh", None)
    root = gaussian(np.random.default_rng(0), 150, 150)
    matrix = root @ root.conj().T
    matrix = (matrix if dtype == np.complex64 else matrix.real).astype(dtype)
    values, vectors = linalg.eigh(np.tril(matrix))
    assert vectors.dtype == dtype
    assert (np.diff(values) >= 0).all()
    assert relative_error(vectors * values @ vectors.conj().T, matrix) < 1e-5


@pytest.mark.parametrize("reach", [0.1, 4.99, 40, 700])
def test_jakes_correlation_is_bessel_s_function(reach):
    angles = np.linspace(-reach, reach, 101)
    found = Path(doppler=0.01).correlation(angles / (2 * np.pi * 0.01))
    assert abs(found - special.j0(angles)).max() < 1e-14


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("shape", [(120, 150), (150, 110), (30, 9)])
@pytest.mark.parametrize("has_real_products", [False, True])
def test_orthogonal_rows_keep_the_covariance(dtype, shape, has_real_products):
    rng, rank = np.random.default_rng(1), 7
    weights = gaussian(rng, shape[0], rank)
    modes = np.linalg.qr(gaussian(rng, shape[1], rank))[0].T
    rows = ((weights.real if has_real_products else weights) @ modes).astype(dtype)
    found = linalg.orthogonal_rows(rows, 0.01)
    assert found.shape == (rank, shape[1])
    assert found.dtype == dtype
    assert np.allclose(found.conj().T @ found, rows.conj().T @ rows, atol=1e-3)
    products = found @ found.conj().T
    assert np.allclose(products, np.diag(products.diagonal()), atol=1e-3)


@pytest.mark.parametrize("spectrum", ["jakes", "one-sided"])
@pytest.mark.parametrize("side", ["tx", "rx"])
def test_power_in_the_band_is_the_same_tap_by_tap_and_by_transforms(monkeypatch, side, spectrum):
    channel = Channel.build(delays=[0, 3.4, 40], doppler=2e-3, spectrum=spectrum)
    forms = scattering.PowerForms(channel, 32, 40, 150, 20, side)
    other, x = np.random.default_rng(0).normal(size=(2, 150))
    expected = forms.in_band(other, x, 1)
    monkeypatch.setattr(scattering, "_FEW_TAPS", 0)
    assert relative_error(forms.in_band(other, x, 1), expected) < 1e-12


def test_rows_taken_in_groups_keep_the_covariance_and_are_nearly_orthogonal(monkeypatch):
    channel = {"taps": 48, "doppler_spacings": 0.1}
    link = Link(channel=channel, carriers=256, guard_carriers=16, waveform="zp-ofdm")
    prior = spans.Prior(expand(link.setup, "kl", None), 10)
    monkeypatch.setattr(spans, "_MOST_ROWS_AT_ONCE", 100)
    grouped = prior.span(10).mixing
    monkeypatch.setattr(spans, "_MOST_ROWS_AT_ONCE", 10**6)
    whole = prior.span(10).mixing
    assert len(whole) < len(grouped) < 1.05 * len(whole)
    assert relative_error(grouped.conj().T @ grouped, whole.conj().T @ whole) < 1e-4
    products = grouped @ grouped.conj().T
    assert relative_error(products, np.diag(products.diagonal())) < 0.02


@pytest.mark.parametrize("thinned", [False, True])
@pytest.mark.parametrize(
    "channel",
    [
        {"taps": 12},
        {"delays": [0, 3.3, 7], "spectrum": "one-sided"},
        {"delays": [0, 2, 9], "k_factor_db": 3},
    ],
)
def test_joint_prior_has_the_covariance_of_its_paths(monkeypatch, channel, thinned):
    if thinned:
        monkeypatch.setattr(spans, "_FEW_COLUMNS", 0)
        monkeypatch.setattr(spans, "_MAX_DOUBLE_ENTRIES", 0)
    channel = channel | {"doppler_spacings": 0.3}
    link = Link(channel=channel, carriers=64, guard_carriers=4, waveform="zp-ofdm")
    expansion, symbols = expand(link.setup, "kl", None), 3
    expected = 0
    for each in expansion.clusters:
        paths = np.einsum("pl,sl,lr->psr", each.filters, each.shares, each.duals)
        mixing = np.einsum("psr,sfq->pfqr", paths, each.projected)
        gains = expansion.gain_covariance(each, symbols)
        expected += np.einsum("pfqr,jfkg,pgst->jqrkst", mixing, gains, mixing.conj(), optimize=True)
    span = spans.Prior(expansion, symbols).span(symbols)
    coefficients = span.coefficients()
    assert span.mixing is not None
    assert relative_error(np.tensordot(coefficients, coefficients.conj(), (0, 0)), expected) < 0.01
    powers = (abs(expansion.band @ coefficients) ** 2).sum(axis=(2, 3)).T
    assert np.allclose(span.powers([expansion.band])[0], powers, rtol=1e-3, atol=1e-9)
