"""OTFS, AFDM and their detector and estimator: the fast forms against the dense equations."""

import numpy as np
import pytest
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.reference import modem, soft
from gnuradio.dispersive.reference.propagation import whole_matrix
from gnuradio.dispersive.sim.bounds import BOUNDS
from gnuradio.dispersive.sim.burst import Sender
from support import assert_close, gaussian, relative_error

OTFS = {"kind": "otfs", "doppler_bins": 3}
KINDS = {"single-carrier": "single-carrier", "otfs": OTFS, "afdm": "afdm"}
each_kind = pytest.mark.parametrize("precoder", KINDS.values(), ids=KINDS)
OFF_THE_GRID = Channel(
    (Path(0.4, 1, 0.004), Path(2.0, 0.5, 0.003, "one-sided"), Path(3.3, 0.3, -0.002, "shift"))
)


def make_link(precoder, **changes):
    defaults = {
        "channel": {"taps": 3, "doppler_spacings": 0.25},
        "carriers": 37,
        "symbols": 6,
        "code": "none",
        "pilots": "embedded",
        "detector": "ep",
        "estimator": "spread-kl",
    }
    return Link(precoder=precoder, **defaults | changes)


class Frames:
    """Through the emulator, with LLRs that are mostly right and an interferer's noise."""

    def __init__(self, link, count=1):
        rng, precoder = np.random.default_rng(1), link.precoder
        self.burst = burst = Sender(link)(count, rng)
        demodulator, symbols = precoder.demodulator(link.setup, False), len(burst.cells)
        self.y = chain.on_symbols(demodulator, symbols, *burst.received)
        known = precoder.known_channel(link.setup)
        self.band, self.noise = chain.on_symbols(known, symbols, burst.taps)
        labels = abs(burst.cells[..., None] - link.points).argmin(axis=-1)
        signs = 1 - 2 * soft.label_bits(link.points)[labels].swapaxes(1, 2)
        self.prior = signs + np.sqrt(2) * rng.normal(size=signs.shape)
        self.carrier_noise = 0.02 + 3 * (rng.random(self.y.shape) < 0.1)


@pytest.mark.parametrize("bins", [4, 7])
def test_otfs_is_the_inverse_symplectic_fft_before_ofdm(simd_target, bins):
    link = make_link({"kind": "otfs", "doppler_bins": bins}, symbols=2 * bins)
    cells = gaussian(np.random.default_rng(1), 2, bins, 37)
    from_doppler_0 = np.fft.ifftshift(cells, axes=1)
    time_frequency = np.fft.fft(np.fft.ifft(from_doppler_0, axis=1, norm="ortho"), norm="ortho")
    samples = np.fft.ifft(time_frequency, norm="ortho").reshape(-1, 37)
    sent = link.precoder.modulator(link.air)(cells.reshape(-1, 37))
    assert relative_error(sent, np.hstack([samples[:, -2:], samples]).ravel()) < 1e-6


@pytest.mark.parametrize(("size", "spacings", "rate"), [(64, 0.25, 3), (64, 2, 5), (37, 0.3, 3)])
def test_afdm_is_its_chirps_behind_the_chirp_periodic_prefix(simd_target, size, spacings, rate):
    link = make_link("afdm", carriers=size, channel={"taps": 3, "doppler_spacings": spacings})
    c1, c2 = rate / (2 * size), 1 / (2 * np.pi * size**2)
    cells, m = gaussian(np.random.default_rng(1), 1, size), np.arange(size)
    body = cells @ np.exp(2j * np.pi * (c1 * m**2 + (c2 * m**2 + np.outer(m, m) / size).T))
    n = np.arange(-2, size)
    expected = body[0, n] * np.exp(-2j * np.pi * c1 * (size**2 + 2 * size * n) * (n < 0))
    expected *= np.exp(2j * np.pi * c1 * n * (size % 2)) / np.sqrt(size)
    assert relative_error(link.precoder.modulator(link.air)(cells), expected) < 1e-6


@pytest.mark.parametrize("precoder", [OTFS, "afdm"], ids=str)
@pytest.mark.parametrize("guards", [(4, 4), (0, 9)])
def test_guard_carriers_stay_empty(precoder, guards):
    link = make_link(precoder, guard_carriers=guards)
    cells = gaussian(np.random.default_rng(1), 6, 37 - sum(guards))
    samples = link.precoder.modulator(link.air)(cells)
    assert relative_error(samples, link.precoder.modulator(link.air, "reference")(cells)) < 1e-5
    energy = abs(link.precoder.demodulator(link.setup, windowed=False)(samples)) ** 2
    assert energy[:, ~link.active_carriers].max() < 1e-10
    assert energy.sum() == pytest.approx((abs(cells) ** 2).sum(), rel=1e-5)


@pytest.mark.parametrize("spacings", [0, 0.25, 1.5])
def test_the_band_tells_the_whole_matrix(spacings):
    channel = {"taps": 3, "doppler_spacings": spacings}
    link = make_link("afdm", channel=channel, snr_db=40, waveform={"kind": "cp-ofdm", "guard": 5})
    got, model = Frames(link), link.detector_part._model(link.setup)
    taps = got.burst.taps[:, 0, 0]
    true = [modem.channel_matrix(link.pulses, taps[j * link.period :]) for j in range(6)]
    assert relative_error([whole_matrix(model, band) for band in got.band], true) < 4e-3
    assert link.band_radius <= np.ceil(spacings) + 2


@each_kind
@pytest.mark.parametrize("guards", [0, 3])
def test_one_pass_is_the_dense_mmse_of_the_true_taps(precoder, guards):
    link = make_link(precoder, pilots="none", guard_carriers=guards, iterations=1, snr_db=15)
    got = Frames(link)
    _, ours = link.detector_part.kernel(link.setup, 1e-6)(got.y, got.band, got.noise)
    dense, precision = BOUNDS["dense-mmse"](link).detect(got.burst)
    # The bound takes each cell's own bias out, and the detector one for the block.
    biased, ours = dense * precision / (1 + precision), ours.reshape(dense.shape)
    gain = np.sum(ours * biased.conj(), 1) / np.sum(abs(biased) ** 2, 1)
    assert relative_error(ours, gain[:, None] * biased) < 0.02
    assert gain == pytest.approx(1 / np.mean(precision / (1 + precision), axis=1), rel=0.05)


DETECTIONS = [
    ("single-carrier", {"constellation": "bpsk", "snr_db": 0, "channel": {"taps": 2}}),
    ("single-carrier", {"constellation": "64qam", "snr_db": 18, "guard_carriers": (1, 4)}),
    (OTFS, {"constellation": "16qam", "snr_db": 8, "rx_antennas": 2, "guard_carriers": 2}),
    (OTFS, {"snr_db": 5, "channel": OFF_THE_GRID}),
    ("afdm", {"constellation": "8psk", "snr_db": 8}),
    ("afdm", {"snr_db": -3, "rx_antennas": 3, "channel": {"taps": 2, "doppler_spacings": 1.2}}),
]


@pytest.mark.parametrize(("precoder", "changes"), DETECTIONS)
def test_the_detector_equals_its_twin(simd_target, precoder, changes):
    link = make_link(precoder, **changes)
    got, part = Frames(link), link.detector_part
    kernel, twin = part.kernel(link.setup, 1e-9), part.twin(link.setup)
    inputs = got.y, got.band, got.noise, got.prior, got.carrier_noise
    for count in (3, 4, 5):
        assert_close(kernel(*inputs[:count]), twin(*inputs[:count]), 2e-3)


@pytest.mark.parametrize(("precoder", "frames"), [("single-carrier", 4), ("afdm", 60)])
def test_peeling_equals_its_twin_and_mends_what_propagation_leaves(simd_target, precoder, frames):
    link = Link.load("afdm", precoder=precoder, detector="ep", constellation="64qam", snr_db=40)
    got, part = Frames(link, frames), link.detector_part
    setup, unpeeled = link.replace(symbols=1).setup, part.replace(peel=False)

    def detected(detector, symbols):
        _, estimates = detector(got.y[symbols], got.band[symbols], got.noise[symbols])
        decided = link.points[abs(estimates[..., None] - link.points).argmin(axis=-1)]
        return estimates, abs(decided - got.burst.cells[symbols]).max(axis=1) < 0.1

    hard = np.flatnonzero(~detected(unpeeled.kernel(setup), slice(None))[1])[:6]
    hard = hard[~detected(unpeeled.twin(setup), hard)[1]]
    fast, ours = detected(part.kernel(setup), hard)
    dense, theirs = detected(part.twin(setup), hard)
    # An exact solver and an iterative one take other routes, so the hardest may end differently.
    assert len(hard) >= 2
    assert ours.mean() >= 0.75
    assert np.mean(ours & theirs) >= 0.5
    assert relative_error(fast[ours & theirs], dense[ours & theirs]) < 2e-3


@pytest.mark.parametrize(
    ("precoder", "changes"),
    [
        ("single-carrier", {"guard_carriers": (1, 4), "symbols": 19}),
        (OTFS, {"channel": OFF_THE_GRID, "rx_antennas": 2}),
        ("afdm", {"guard_carriers": 2}),
    ],
)
def test_the_estimator_equals_its_twin(simd_target, precoder, changes):
    link = make_link(precoder, snr_db=15, **changes)
    got, part = Frames(link, 2), link.estimator_part
    kernel, twin = part.kernel(link.setup, 1e-8), part.twin(link.setup)
    inputs = got.y, *chain.make_soft_mapper(link)(got.prior), got.carrier_noise
    for count in (1, 3, 4):
        (band, _, error), (dense, _, exact) = kernel(*inputs[:count]), twin(*inputs[:count])
        assert relative_error(band, dense) < 2e-3
        # The kernel has only the diagonal of the posterior covariance.
        assert 0.5 < error.mean() / exact.mean() < 1.5


@pytest.mark.parametrize(
    "changes", [{}, {"estimator": "known"}, {"code": "7,5", "snr_db": 6}], ids=str
)
def test_the_loop_equals_its_twin(changes):
    link = make_link(OTFS, **{"snr_db": 10} | changes)
    got = Frames(link, 2)
    inputs = got.y, got.band if chain.knows_channel(link) else got.y
    ours, theirs = (chain.make_turbo(link, True, b)(*inputs) for b in ("kernel", "reference"))
    assert_close(ours[1:], theirs[1:], 0.1)


@each_kind
def test_silence_and_garbage_stay_in_their_block(simd_target, precoder):
    link = make_link(precoder, constellation="16qam", snr_db=30, symbols=12)
    got, kernel = Frames(link), link.detector_part.kernel(link.setup)
    clean = kernel(got.y, got.band, got.noise)
    got.band[:3], got.y[3], got.band[4], got.noise[6:9] = 0, 1e38, 1e30, 0
    for hurt, expected in zip(kernel(got.y, got.band, got.noise), clean, strict=True):
        assert np.isfinite(hurt).all()
        assert not hurt[:3].any()
        assert np.array_equal(hurt[9:], expected[9:])


def test_the_embedded_pilot_has_the_guards_of_the_literature():
    settings = {"channel": {"taps": 8, "doppler_spacings": 0.25}, "symbols": 16}
    otfs, afdm = (Link(precoder=kind, **settings).layout for kind in ("otfs", "afdm"))
    assert np.argwhere(otfs.pilots).tolist() == [[8, 128]]
    assert np.flatnonzero(~otfs.is_data.any(axis=0)).tolist() == [*range(128 - 7, 128 + 8)]
    assert np.sum(~afdm.is_data) == 2 * (8 * 3 - 1) + 1
    for layout in (otfs, afdm):
        assert np.mean(layout.is_data + abs(layout.pilots) ** 2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("precoder", "changes", "message"),
    [
        (OTFS, {"symbols": 8}, "multiple of the precoder's 3 doppler_bins"),
        (OTFS, {"pilots": {"kind": "comb", "stagger": 2}}, "one for each of the 3 doppler_bins"),
        (OTFS, {"dc_null": True}, "dc_null must be false for precoder 'otfs'"),
        (OTFS, {"detector": "sc-turbo"}, "needs precoder 'single-carrier', not 'otfs'"),
        ("afdm", {"waveform": "zp-ofdm"}, "must be 'cp-ofdm' for precoder 'afdm'"),
        ({"kind": "afdm", "c1": 0.02}, {}, "c1 must be a multiple of 1 / 74"),
        ("afdm", {"window": "mild-soe"}, "window must be 'none' for detector 'ep'"),
        ("afdm", {"pilots": "none"}, "at least one pilot"),
        ("afdm", {"pilots": {"kind": "embedded", "guard": 18}}, "below the 37 cells"),
        ("none", {"detector": "auto", "estimator": "auto"}, "'embedded' need precoder 'otfs'"),
        ("none", {"pilots": "auto"}, "needs precoder 'single-carrier' or 'otfs' or 'afdm'"),
    ],
)
def test_bad_settings_are_named(precoder, changes, message):
    with pytest.raises(ValueError, match=message):
        chain.make_turbo(make_link(precoder, **changes))
