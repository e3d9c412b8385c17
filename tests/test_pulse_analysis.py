import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path, pulses
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design import frames
from gnuradio.dispersive.design.band import spread
from gnuradio.dispersive.design.scattering import shifted
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.pulses import Pulses
from gnuradio.dispersive.reference import modem
from hypothesis import given, settings
from hypothesis import strategies as st
from support import gaussian, relative_error

# Fast fading, or none, so that a short run has the mean powers to about 0.1 dB.
WHOLE = Channel((Path(0, 1, 0.005), Path(5, 1, 0.006, "gaussian"), Path(11, 1, 0.005, "flat")))
FRACTIONAL = Channel((Path(0.5, 1, 0.005), Path(2.3, 1, 0.006, "one-sided"), Path(6.6, 1, 0.005)))
STEADY = Channel((Path(0.5, 1, 1e-4, "shift"), Path(6.6, 0.5, -3e-4, "shift")))


def powers_from_matrices(pair, channel):
    """(symbol offsets, N, N) mean |H|^2 for paths that are pure shifts; own symbol first."""
    n = np.arange(len(pair.rx))[:, None]
    reach = (len(pair.rx) + len(pair.tx) + channel.taps) // pair.period + 1
    offsets = sorted(range(-reach, reach + 1), key=abs)
    total = 0
    for path, response in zip(channel.paths, channel.filters, strict=True):
        taps = np.sqrt(path.power) * np.exp(2j * np.pi * path.doppler * n) * response
        total += abs(np.array([modem.channel_matrix(pair, taps, s) for s in offsets])) ** 2
    return total


@settings(max_examples=20)
@given(
    st.integers(2, 36),
    st.integers(0, 9),
    *[st.integers(1, 70)] * 2,
    st.sampled_from([0, 1, 0.5, 7.3]),
    st.sampled_from(["real", "complex", "flat"]),
)
def test_interference_equals_the_channel_matrices(carriers, extra, tx_size, rx_size, delay, shape):
    rng = np.random.default_rng(tx_size)
    channel = Channel((Path(delay, 1, 0.013, "shift"), Path(2, 0.4, -0.02, "shift")))
    channel = Channel((*channel.paths, Path(4, 0.3, -0.02, "shift")))
    tx, rx = gaussian(rng, tx_size).astype(complex), gaussian(rng, rx_size).astype(complex)
    tx, rx = {"complex": (tx, rx), "real": (tx.real, rx.real), "flat": (np.ones(70), rx)}[shape]
    pair = Pulses(carriers, carriers + extra, 3, tx, np.r_[np.zeros(channel.latency + extra), rx])
    powers = powers_from_matrices(pair, channel) / carriers
    signal = np.trace(powers[0])
    found = pulses.interference(pair, channel)
    expected = [signal, powers[1:].sum(), powers[0].sum() - signal]
    assert [found.signal, found.isi, found.ici] == pytest.approx(expected, rel=1e-6, abs=1e-9)
    used = np.r_[rng.random(carriers - 1) < 0.6, True]
    some = powers[:, used][:, :, used] * carriers / used.sum()
    found = pulses.interference(pair, channel, active=used)
    assert [found.signal, found.isi, found.signal + found.ici] == pytest.approx(
        [np.trace(some[0]), some[1:].sum(), some[0].sum()], rel=1e-6, abs=1e-9
    )
    if delay % 1 == 0:
        by_offset = [np.trace(np.roll(powers[0], -d, axis=0)) for d in range(carriers)]
        assert spread(pair, channel).carriers == pytest.approx(by_offset, abs=1e-9)
        assert spread(pair, channel).other_symbols == pytest.approx(expected[1], abs=1e-9)


@pytest.mark.parametrize(
    "channel, guards",
    [(WHOLE, 0), (FRACTIONAL, 0), (STEADY, (9, 4))],
    ids=["whole", "fractional", "steady-with-guards"],
)
@pytest.mark.parametrize(
    "waveform",
    [{"kind": "cp-ofdm", "guard": 8}, "linear", "joint", "max-sinr"],
    ids=str,
)
def test_sir_through_modem_and_emulator_is_the_analytic_one(waveform, channel, guards):
    link = Link(channel=channel, carriers=64, guard_carriers=guards, waveform=waveform, radius=0)
    symbols, active = 2500, link.active_carriers
    cells = gaussian(np.random.default_rng(1), symbols, 64) * active
    (sent,) = chain.modulate(link.precoder.modulator(link.air), np.r_[cells, cells[:2]])
    received, taps = make_emulator(channel, taps_output=True)(sent)
    observed = chain.on_symbols(link.precoder.demodulator(link.setup, False), symbols, received)
    wanted = (
        chain.on_symbols(link.precoder.known_channel(link.setup), symbols, taps)[0][:, 0] * cells
    )
    signal, error = (np.mean(abs(x[:, active]) ** 2) for x in (wanted, observed - wanted))
    expected = pulses.interference(link.pulses, channel, active=active)
    assert 10 * np.log10(signal / error) == pytest.approx(expected.sir_db, abs=0.3)
    assert signal == pytest.approx(expected.signal, rel=0.1)


def test_ambiguity_is_its_definition():
    rng = np.random.default_rng(1)
    pair = Pulses(8, 9, 0, gaussian(rng, 20), gaussian(rng, 13))
    delays, dopplers = [-40, -19, -3, 0, 12, 13, 100], [0, 0.07]
    turns = np.exp(-2j * np.pi * np.outer(dopplers, np.arange(13)))
    expected = np.array([turns @ (pair.rx * shifted(pair.tx, d, 13).conj()) for d in delays]).T / 8
    assert relative_error(pulses.ambiguity(pair, delays, dopplers), expected) < 1e-6
    with pytest.raises(ValueError, match="delays"):
        pulses.ambiguity(pair, [0.5], [0])


@pytest.mark.parametrize("centre_before", [0.5, 3], ids=["even", "lopsided"])
@pytest.mark.parametrize("carriers, period", [(12, 15), (7, 10), (8, 16)])
def test_dual_and_orthogonal_pulses_equal_the_frame_operators(carriers, period, centre_before):
    size = np.lcm(carriers, period) * (600 // np.lcm(carriers, period))
    n = np.arange(size)
    centre = size / 2 - centre_before
    pulse = frames.gaussian(carriers, period, size) * np.exp(1e-2j * (n - centre) ** 2)
    shifts = np.array([np.roll(pulse, shift) for shift in range(0, size, carriers)])
    # On the adjoint lattice: every N samples, and P frequencies.
    operator = shifts.T @ shifts.conj() * ((n[:, None] - n) % period == 0)
    values, vectors = np.linalg.eigh(operator)
    for function, power in (pulses.canonical_dual, -1), (pulses.orthogonalise, -0.5):
        expected = vectors @ (values**power * (vectors.conj().T @ pulse))
        assert relative_error(function(pulse, carriers, period), expected) < 1e-4
    bounds = values[[0, -1]] * carriers / np.vdot(pulse, pulse).real
    assert pulses.frame_bounds(pulse, carriers, period) == pytest.approx(bounds, rel=0.01)
    tight = pulses.orthogonalise(pulse, carriers, period)
    assert pulses.frame_bounds(tight, carriers, period) == pytest.approx((1, 1), abs=1e-3)


def test_a_pulse_with_gaps_has_no_dual():
    assert pulses.frame_bounds(np.ones(7), 8, 10)[0] == 0
    with pytest.raises(ValueError, match="lower frame bound"):
        pulses.canonical_dual(np.ones(7), 8, 10)


def test_approximation_gives_the_known_ici_of_cp_ofdm():
    channel = Channel.build(taps=5, doppler=3e-4)
    found = pulses.approximate_interference(pulses.design("cp-ofdm", channel, 64), channel)
    assert found.eta1 == pytest.approx(np.pi**2 / 3 * 3e-4**2 / 2 * 64**2, rel=1e-3)
    assert found.eta2 == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("dual", [False, True])
def test_approximation_is_close_and_below_its_bounds(dual):
    channel = Channel.build(taps=5, doppler=4e-4, spectrum="flat")
    pair = pulses.design("gaussian", channel, 64, period=80, length=1280, dual=dual)
    found, exact = (
        pulses.approximate_interference(pair, channel),
        pulses.interference(pair, channel),
    )
    assert -10 * np.log10(found.eta1 + found.eta2) == pytest.approx(exact.sir_db, abs=0.2)
    assert found.eta1 < found.eta1_bound < 4 * found.eta1
    assert found.eta2 <= found.eta2_bound


def test_matched_lattice_beats_its_neighbours():
    channel = Channel.build(taps=7, doppler=3e-4)
    carriers, period = pulses.matched_lattice(channel, 1.25)
    assert carriers * period == pytest.approx(2 / (3e-4 / np.sqrt(2)), rel=0.02)
    sirs = [
        pulses.interference(
            pulses.design("gaussian", channel, n, period=n * 5 // 4), channel
        ).sir_db
        for n in (carriers // 2, carriers, 2 * carriers)
    ]
    assert np.argmax(sirs) == 1
    with pytest.raises(ValueError, match="Doppler"):
        pulses.matched_lattice(Channel.build(taps=7))


@pytest.mark.parametrize("waveform", ["cp-ofdm", "zp-ofdm", "max-sinr"])
def test_papr_is_that_of_the_modulators_samples(waveform):
    link = Link(channel={"taps": 64, "doppler": 0.002}, waveform=waveform, pilots="none")
    cells = link.points[np.random.default_rng(1).integers(0, 4, (2000, 256))].astype("complex64")
    power = abs(link.precoder.modulator(link.air)(cells)) ** 2
    measured = 10 * np.log10(np.quantile(power, 0.999) / power.mean())
    assert pulses.papr_db(link.pulses) == pytest.approx(measured, abs=0.15)
