"""The estimators as they ship, on the built-in links, against the dense LMMSE estimate.

Their twins read the same design tables as they do, and so cannot show an error in those.
"""

import dense
import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.reference.single_carrier import spreading
from gnuradio.dispersive.reference.space_time import precoding
from gnuradio.dispersive.sim.burst import Sender
from support import gaussian

SPAN = 10
"""Symbols that 'kl' solves for at once. A frame this short is one dense system."""
ONE_SIDED = {
    "delays": [0, 1, 5],
    "powers_db": [0, -3, -8],
    "doppler_spacings": 0.25,
    "spectrum": "one-sided",
}
"""Jakes' covariance is real, which would hide a lost conjugate."""
UNEVEN_PATHS = {
    "paths": [
        {"delay": 0, "doppler": 4e-4, "spectrum": "one-sided"},
        {"delay": 2, "doppler": -6e-4, "spectrum": "shift", "power": 0.3},
        {"delay": 7, "doppler": 5e-4, "spectrum": "gaussian", "power": 0.1},
    ]
}


def stages(link):
    """For each stage of a turbo loop: its name, the kernel's inputs, and the cells' moments."""
    rng = np.random.default_rng(1)
    burst = Sender(link)(1, rng)
    demodulator = link.precoder.demodulator(link.setup, False)
    y = chain.on_symbols(demodulator, link.symbols, *burst.received)
    rows = link.layout.rows_of(link.symbols)
    is_data = link.layout.is_data[rows]
    yield "pilots", (y,), (y, link.layout.pilots[rows], is_data * 1.0)
    share = rng.random(is_data.shape)
    for name, unknown in [("soft", 0.6 * share), ("erased", share < 0.3), ("certain", 0)]:
        variance = is_data * 1.0 * unknown
        # Cov(mean, cell - mean) = 0, as for a posterior mean.
        doubt = np.sqrt(variance * (1 - variance)) * gaussian(rng, *is_data.shape)
        arrays = y, (1 - variance) * burst.cells + doubt, variance
        yield name, arrays, arrays


def assert_close(link, stage, actual, stated, expected, errors, excess, overstated_db):
    """actual and expected: (symbols, terms, places). An error sums over terms, at a mean place."""
    # The designs leave out what is weaker than this, and count it as error.
    left_out = 0.02 * link.noise
    distance = (abs(actual - expected) ** 2).sum(axis=1).mean()
    assert distance < excess * errors.mean() + left_out, stage
    # Scattered erasures are the furthest from the even spread that 'kl' assumes for its error.
    assert (stated > (0.85 if stage == "erased" else 0.95) * errors).all(), stage
    assert (stated < 10 ** (overstated_db / 10) * errors + left_out).all(), stage


def assert_band_close(link, stage, outputs, expected, errors, **allowed):
    band, _, stated = outputs
    assert_close(link, stage, band[..., link.active_carriers], stated, expected, errors, **allowed)


def near_pilots(frame, pilots, is_data):
    """With the data unknown, 'kl' skips the carriers on which it drowns the pilots."""
    worth = frame.powers @ abs(pilots) ** 2 / (frame.powers @ is_data + 0.01)
    return frame.link.active_carriers & (is_data == 0) | (worth > 0.02 * worth.max())


def each_alone(frame, arrays, **options):
    estimates = [
        frame.estimate([j], frame.whitened(j, *symbol, **options))
        for j, symbol in enumerate(zip(*arrays, strict=True))
    ]
    return [np.concatenate(part) for part in zip(*estimates, strict=True)]


@pytest.mark.parametrize(
    "name, changes",
    [
        ("ofdm-coded", {}),
        ("mobile", {}),
        ("mobile-pulsed", {}),
        ("hf", {}),
        ("mobile", {"channel": ONE_SIDED}),
        ("mobile", {"channel": UNEVEN_PATHS}),
    ],
)
def test_kl(name, changes):
    link = Link.load(name).replace(symbols=SPAN, **changes)
    frame, kernel = dense.Frame(link), link.estimator_part.kernel(link.setup)
    for stage, inputs, arrays in stages(link):
        rows = []
        for j, (y, *moments) in enumerate(zip(*arrays, strict=True)):
            used = near_pilots(frame, *moments) if stage == "pilots" else slice(None)
            rows.append(frame.whitened(j, y, *moments, used))
        expected = frame.estimate(range(SPAN), np.vstack(rows))
        # With soft symbols it stops iterating early, and only approximates its error.
        excess, over = {"pilots": (0.01, 0.1), "certain": (0.04, 1)}.get(stage, (0.04, 2.2))
        assert_band_close(
            link, stage, kernel(*inputs), *expected, excess=excess, overstated_db=over
        )


@pytest.mark.parametrize("changes", [{}, {"channel": ONE_SIDED}])
def test_bem(changes):
    """Its prior (4.9) has all paths fade alike, so UNEVEN_PATHS is beyond it."""
    link = Link.load("ofdm-coded").replace(estimator="bem", symbols=4, **changes)
    frame, kernel = dense.Frame(link), link.estimator_part.kernel(link.setup)
    pilots = np.flatnonzero(~link.layout.is_data[0])
    used = np.unique((pilots[:, None] + np.arange(-2, 3)) % link.carriers)
    for stage, inputs, arrays in stages(link):
        expected = each_alone(frame, arrays, used=used, coloured=True)
        assert_band_close(link, stage, kernel(*inputs), *expected, excess=0.005, overstated_db=0.1)


@pytest.mark.parametrize(
    "name, changes",
    [
        ("sc-coded", {}),
        ("mobile-sc", {}),
        ("mobile-sc", {"guard_carriers": 0, "channel": ONE_SIDED}),
        ("mobile-sc", {"guard_carriers": 0, "channel": UNEVEN_PATHS}),
    ],
)
def test_sc_bem(name, changes):
    link = Link.load(name).replace(symbols=4, **changes)
    n = np.arange(link.carriers)
    to_samples = np.exp(2j * np.pi * np.outer(n, n - len(n) // 2) / len(n)) / np.sqrt(len(n))
    frame = dense.Frame(link, spreading(link.air), to_samples)
    kernel, used = link.estimator_part.kernel(link.setup), n
    # It states the error on all carriers, and the taps are least certain on the guard carriers.
    over = 3.2 if any(link.air.guard_carriers) else 0.6
    if link.estimator_part.margin is not None:
        # The margin of -7 leaves the samples that no data reaches.
        used = frame.powers @ link.layout.is_data[0] < 1e-6
    for stage, inputs, arrays in stages(link):
        expected = each_alone(frame, arrays, used=used)
        assert_band_close(link, stage, kernel(*inputs), *expected, excess=0.01, overstated_db=over)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "channel": {
                "delays": [0, 1, 2],
                "powers_db": [0, -4, -9],
                "doppler": 0.002,
                "spectrum": "one-sided",
            }
        },
    ],
)
def test_stbc_bem(changes):
    link = Link.load("stbc-estimated").replace(symbols=2, **changes)
    code, kernel = link.setup.codeword, link.estimator_part.kernel(link.setup)
    plain, conjugated = precoding(code)
    paths = list(dense.paths_of(link.channel, code.samples))
    # (samples, tx, taps, modes) of one receive antenna; the transmit antennas fade independently.
    own = np.concatenate([taps[:, None] * modes[:, None] for taps, modes in paths], axis=-1)
    taps = np.einsum("ab,nlm->nalbm", np.eye(code.tx_antennas), own)
    taps = taps.reshape(*taps.shape[:3], -1)

    def delayed(sent):
        return np.stack([np.roll(sent.T, delay, axis=0) for delay in range(own.shape[1])], axis=-1)

    for stage, inputs, arrays in stages(link):
        expected, errors = [], []
        for y, mean, variance in zip(*arrays, strict=True):
            model = np.einsum(
                "nal,nalm->nm", delayed(plain @ mean + conjugated @ mean.conj()), taps
            )
            doubt = delayed((abs(plain) ** 2 + abs(conjugated) ** 2) @ variance)
            root = np.sqrt(link.noise + doubt.sum(axis=1) @ link.channel.tap_powers)
            z, covariance = dense.posterior(model / root[:, None], y / root)
            expected.append((taps @ z).reshape(code.samples, -1).T)
            errors.append(np.vdot(taps, taps @ covariance).real / code.samples)
        channel, _, stated = kernel(*inputs)
        actual = channel.reshape(len(channel), code.samples, -1).swapaxes(1, 2)
        assert_close(link, stage, actual, stated, np.array(expected), np.array(errors), 0.002, 0.15)
