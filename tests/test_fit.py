"""The likelihood fit of a packet's channel class, timing and carrier offset."""

import functools

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design.head import Head
from gnuradio.dispersive.packet.classes import Classes
from gnuradio.dispersive.packet.probes import Pilots, fit_design
from gnuradio.dispersive.reference import fit as twin
from support import gaussian

pytestmark = pytest.mark.sanitize
LINK = Link(channel={"delays": [0, 3, 13], "doppler_spacings": 0.25}, carriers=256)


@functools.cache
def designed():
    classes, head = Classes(LINK), Head.of(LINK.air, LINK.channel)
    pilots = Pilots(LINK, classes.setups[-1], classes.centre)
    return classes, fit_design(LINK, head, classes, pilots)


def responses(rng, probe, size, shape, timing, spectrum, offset, snr):
    """(antennas, count, delays) as the class describes them, each tap a sum of moving rays."""
    antennas, count, delays = size
    classes, design = designed()
    near = np.arange(-design.reach, design.reach + 1)
    rays = offset + classes.spectra[spectrum].doppler * rng.uniform(-1, 1, (len(near), 30))
    turns = np.exp(2j * np.pi * probe.spacing * np.multiply.outer(np.arange(count), rays))
    gains = np.sum(turns * gaussian(rng, antennas, 1, *rays.shape), axis=-1) / np.sqrt(30)
    rows = gaussian(rng, *size).astype(complex)
    profile = (probe.profiles - probe.strays)[shape, 3 * design.reach + near]
    rows[:, :, (timing + near) % delays] += gains * np.sqrt(snr * np.maximum(profile, 0))
    return rows


@pytest.mark.parametrize("snr", [0, 10, 100, 1e5])
@pytest.mark.parametrize(("antennas", "symbols"), [(1, 4), (1, 35), (3, 16)])
def test_class_equals_twin(snr, antennas, symbols):
    (classes, design), rng = designed(), np.random.default_rng(symbols)
    for spectrum, shape in enumerate([2, 0, 1]):
        truth, guess = (shape, rng.integers(-4, 5), spectrum), 2e-4
        head = responses(rng, design.head, (antennas, 11, 32), *truth, guess + 4e-5, snr)
        pilots = responses(rng, design.pilots, (antennas, symbols, 256), *truth, 4e-5, snr)
        given = head, pilots, classes.spectra[spectrum].doppler, guess
        found, expected = design.for_kernels().fit_class(*given), twin.fit_class(design, *given)
        assert found[:3] == expected[:3]
        assert found[3] == pytest.approx(expected[3], abs=1e-7)
        if snr == 100 and antennas == 3:
            assert found[:3] == truth
            assert found[3] == pytest.approx(guess + 4e-5, abs=0.15 * given[2])


@pytest.mark.parametrize("fraction", [-1.2, -0.5, 0, 0.13, 0.9])
def test_fraction_equals_twin_and_the_true_one(simd_target, fraction):
    (_, design), rng = designed(), np.random.default_rng(2)
    delays = 5 + fraction + np.array([-6, -3, 7])
    paths = np.exp(-2j * np.pi * np.outer(delays, np.arange(-32, 32)) / 64)
    spectra = gaussian(rng, 11, 3) @ paths + 0.3 * gaussian(rng, 11, 64)
    found = design.for_kernels().fit_fraction(spectra, 64, 5)
    assert found == pytest.approx(twin.fit_fraction(design, spectra, 64, 5), abs=0.002)
    assert found == pytest.approx(fraction, abs=0.02)
