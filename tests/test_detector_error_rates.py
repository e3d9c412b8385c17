"""Short runs against figures from an independent dense double-precision implementation."""

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.sim import simulate
from scipy.special import erfc

FAST = {"channel.doppler_spacings": 0.5}


def error_rate(link, snr_db, bits, bound=None, **changes):
    link = Link.load(link, **changes) if isinstance(link, str) else link
    return simulate(link, [snr_db], bits=int(bits), bound=bound)[0]["ber"]


@pytest.mark.parametrize(
    ("scenario", "snr_db", "bits", "changes", "expected"),
    [
        ("ofdm-known", 20, 1e5, {"detector": "one-tap"}, 2.2e-2),
        ("ofdm-known", 20, 5e4, {"bound": "dense-mmse"}, 5.3e-3),
        ("ofdm-known", 20, 2e5, {"detector": "sie"}, 4.4e-3),
        ("ofdm-known", 20, 2e5, {"iterations": 1}, 5.5e-3),
        ("ofdm-known", 20, 3e5, {}, 1.9e-3),
        ("ofdm-known", 30, 1e5, {"detector": "one-tap"}, 1.8e-2),
        ("ofdm-known", 30, 2e6, {}, 4e-5),
        ("ofdm-known", 30, 1e5, {"detector": "one-tap", **FAST}, 1.4e-1),
        ("ofdm-known", 40, 4e5, {"iterations": 1}, 5.9e-4),
        ("max-sinr-imle", 6, 5e4, {"detector": "lmmse", "iterations": 1}, 9.1e-2),
        ("max-sinr-imle", 6, 1e5, {"iterations": 2}, 1.8e-2),
        ("max-sinr-imle", 6, 4e5, {}, 6.3e-4),
        ("max-sinr-imle", 6, 4e5, {"bound": "local-cancellation"}, 4.5e-4),
        ("max-sinr-imle", 6, 4e5, {"bound": "global-cancellation"}, 4.0e-4),
        ("sc-iterative", 8, 2e4, {"bound": "dense-mmse"}, 1.6e-2),
        ("sc-iterative", 8, 1e5, {"bound": "matched-filter"}, 3.6e-4),
    ],
    ids=str,
)
def test_error_rate(scenario, snr_db, bits, changes, expected):
    factor = 1.5 if expected > 1e-3 else 2
    assert expected / factor < error_rate(scenario, snr_db, bits, **changes) < expected * factor


@pytest.mark.parametrize(
    ("snr_db", "changes", "most"),
    [
        (30, FAST, 2e-4),
        (80, {}, 1e-5),
        (80, {"window": "mbae-soe"}, 1e-5),
        (80, {"constellation": "64qam", "guard_carriers": 6}, 1e-4),
        (80, {"detector": "imle", "radius": 2}, 2e-4),
    ],
    ids=str,
)
def test_high_snr_leaves_few_errors(snr_db, changes, most):
    assert error_rate("ofdm-known", snr_db, 3e5, **changes) < most


def test_variant_one_pays_for_its_bias_and_variant_two_does_not():
    first, second, third = (
        error_rate("ofdm-known", 20, 1e5, **{"detector.variant": variant})
        for variant in ("I", "II", "III")
    )
    assert first > second == third


@pytest.mark.parametrize("waveform", ["cp-ofdm", "zp-ofdm"])
@pytest.mark.parametrize(
    "bound", ["matched-filter", "local-cancellation", "global-cancellation", "dense-mmse"]
)
def test_bounds_without_fading_equal_theory(bound, waveform):
    link = Link(
        channel={"delays": [0], "spectrum": "shift", "doppler": 0},
        carriers=24,
        guard_carriers=2,
        waveform=waveform,
        code="none",
    )
    expected = erfc(np.sqrt(10**0.4 / 2)) / 2
    assert error_rate(link, 4, 3e4, bound) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("scenario", "bound", "changes", "message"),
    [
        ("sc-iterative", "local-cancellation", {}, "matched-filter or dense-mmse"),
        ("stbc", "dense-mmse", {}, "one antenna"),
        ("ofdm-known", "dense-mmse", {"carriers": 4096}, "at most 2048"),
    ],
)
def test_a_bound_says_which_links_it_cannot_take(scenario, bound, changes, message):
    with pytest.raises(ValueError, match=message):
        error_rate(scenario, 10, 1, bound, **changes)
