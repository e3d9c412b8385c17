import numpy as np
import pytest
from gnuradio.dispersive import Link, sim
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.design.band import spread
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.reference.modem import band_of, channel_matrix
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import gaussian, relative_error


def wiener_link(carriers=16, every=2, rank=None, **changes):
    defaults = {"channel": {"taps": 3, "doppler": 0.004}, "radius": 1, "code": "none", "symbols": 5}
    return Link(
        carriers=carriers,
        pilots={"kind": "symbols", "every": every},
        estimator={"kind": "wiener", "rank": rank},
        **defaults | changes,
    )


def kernel_of(link):
    return link.estimator_part.kernel(link.setup)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6))
def test_kernel_equals_twin(simd_target, seed):
    rng = np.random.default_rng(seed)
    pick, carriers = rng.choice, rng.integers(9, 40)
    link = wiener_link(
        carriers,
        pick([2, 3, 5]),
        pick([None, 1, 2, 64]),
        channel={"delays": [0, pick([1, 2.5, 11])], "doppler": pick([0, 0.002])},
        radius=min(pick([0, 1, 3, 99]), (carriers - 1) // 2),
        symbols=rng.integers(2, 12),
        guard_carriers=pick([0, 2]),
        waveform=pick(["cp-ofdm", "zp-ofdm"]),
    )
    observations = gaussian(rng, pick([1, 19]) * link.symbols, carriers)
    kernel, twin = kernel_of(link), link.estimator_part.twin(link.setup)
    for noise in (10, 0.01, 1e-8):
        kernel.set_noise(noise), twin.set_noise(noise)
        for actual, expected in zip(kernel(observations), twin(observations), strict=True):
            assert relative_error(actual, expected) < 1e-4
    alone = kernel(observations[-link.symbols :])[0]
    assert np.array_equal(alone, kernel(observations)[0][-link.symbols :])


def dense_wiener(link, pilots, symbol, noise):
    """Equation (30) from the covariance of every tap's every sample: its matrix, and its error."""
    channel, period = link.channel, link.period
    n = np.arange(max(*pilots, symbol) * period + len(link.pulses.rx))
    observed, wanted = [], []
    for taps, covariance in zip(channel.filters, channel.correlation(n[:, None] - n), strict=True):
        values, vectors = np.linalg.eigh(covariance)
        for gain in (vectors * np.sqrt(abs(values))).T[-10:]:
            h = np.outer(gain, taps)
            seen = [channel_matrix(link.pulses, h[i * period :]) for i in pilots]
            observed.append(np.vstack(seen) @ link.layout.pilots[0])
            matrix = channel_matrix(link.windowed_pulses, h[symbol * period :])
            wanted.append(band_of(matrix, link.band_radius))
    a, b = np.transpose(observed), np.moveaxis(wanted, 0, -1)
    noise += spread(link.pulses, channel).other_symbols
    gain = np.linalg.solve(a.conj().T @ a + noise * np.eye(a.shape[1]), a.conj().T)
    left = b - b @ gain @ a
    error = np.sum(left * b.conj(), axis=(0, 2)).real[link.active_carriers].mean()
    return b @ gain, error


@pytest.mark.parametrize(
    "changes",
    [
        {"carriers": 15, "guard_carriers": (1, 3)},
        {"waveform": "max-sinr", "detector": "tree-search"},
        {"waveform": "zp-ofdm", "channel": {"taps": 2, "doppler": 0.004, "spectrum": "one-sided"}},
        {"carriers": 12, "channel": {"delays": [0, 1.5], "doppler": 0.002}},
    ],
)
@pytest.mark.parametrize(
    "symbols, symbol, pilots", [(3, 2, [0]), (7, 4, [3, 6]), (7, 6, [3, 6]), (6, 5, [0, 3])]
)
def test_full_rank_is_the_dense_wiener_filter_at_any_noise(changes, symbols, symbol, pilots):
    link = wiener_link(every=3, rank=64, symbols=symbols, **changes)
    observations = gaussian(np.random.default_rng(1), symbols, link.carriers)
    kernel = kernel_of(link)
    kernel.set_noise(0.2)
    bands, _, errors = kernel(observations)
    matrix, error = dense_wiener(link, pilots, symbol, 0.2)
    assert relative_error(bands[symbol], matrix @ observations[pilots].ravel()) < 2e-3
    assert errors[symbol] == pytest.approx(error, rel=2e-3)


def test_derived_rank_is_close_to_full_rank_and_rank_one_is_not():
    links = [Link.load("tree-search-wiener", **{"estimator.rank": k}) for k in (64, "auto", 1)]
    full, derived, least = (kernel_of(link)(np.zeros((3, 64)))[2][1] for link in links)
    assert full < derived < 1.02 * full < least / 2


def test_silence_without_noise_is_finite():
    kernel = kernel_of(wiener_link(channel={"taps": 3}))
    kernel.set_noise(0)
    for level in (0, 1e-40, 3e38):
        assert all(np.isfinite(result).all() for result in kernel(np.full((5, 16), level)))


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"pilots": "comb"}, "set pilots = 'symbols'"),
        ({"symbols": 1}, "symbols must be 2 or more"),
        ({"pilots": {"kind": "symbols", "values": 0}}, "not all 0"),
        ({"pilots": {"kind": "symbols", "every": 200}, "symbols": 201}, "Doppler cycles"),
        ({"carriers": 8192, "channel": {"taps": 1000, "doppler": 1e-5}}, "the limit is"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        kernel_of(wiener_link().replace(**changes))


@pytest.mark.parametrize("carriers, guards, taps", [(64, 0, 16), (1021, 100, 70), (48, 4, 40)])
def test_default_pilot_has_the_energy_and_about_the_peak_of_data(carriers, guards, taps):
    link = wiener_link(carriers, guard_carriers=guards, dc_null=True, channel={"taps": taps})
    pilot, active = link.layout.pilots[0], link.active_carriers
    assert np.mean(abs(pilot[active]) ** 2) == pytest.approx(1)
    assert not pilot[~active].any()
    assert np.max(abs(np.fft.ifft(pilot, norm="ortho")) ** 2) < 20


@pytest.mark.parametrize("doppler, nmse_db, loss_db", [(0.003, -22.2, 2.2), (0.001, -27.5, 0.8)])
def test_error_and_loss_of_the_scenario(doppler, nmse_db, loss_db):
    def point(name, snr_db):
        link = Link.load(name, **{"channel.doppler": doppler})
        return sim.simulate(link, [snr_db], bits=300_000)[0]

    estimated = point("tree-search-wiener", 20)
    assert estimated["nmse_db"] == pytest.approx(nmse_db, abs=0.3)
    assert 1 / 1.3 < estimated["fer"] / point("tree-search", 20 - loss_db)["fer"] < 1.3


def test_frames_of_every_length_as_packets():
    channel = {"taps": 4, "doppler": 0.0005}
    link = wiener_link(64, 3, channel=channel, guard_carriers=6, code=[7, 5], symbols=14)
    send, receiver = make_transmitter(link), Receiver(link.replace(detector="tree-search"))
    payloads = [bytes(range(size)) for size in range(1, send.max_length + 1, 3)]
    stream = np.concatenate([np.pad(send(payload), 200) for payload in payloads])
    received = make_emulator(link.channel, 50)(stream)
    assert [packet.payload for packet in receiver.packets([received])] == payloads
