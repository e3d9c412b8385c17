import heapq

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.delivery import delivery
from support import relative_error

RATES = ["1/2", "2/3", "3/4", "5/6", "7/8"]


def punctured(generators=(133, 171), **settings):
    code = {"kind": "convolutional", "generators": generators, **settings}
    return Link(channel={"taps": 2}, carriers=61, symbols=15, code=code)


def free_distance(generators, sent):
    memory = max(generators).bit_length() - 1
    frontier, seen = [(0, phase, 1 << memory) for phase in range(len(sent))], set()
    while True:
        weight, phase, register = heapq.heappop(frontier)
        if register == 0:
            return weight
        if (phase, register) not in seen:
            seen.add((phase, register))
            weight += sent[phase] @ [(register & g).bit_count() & 1 for g in generators]
            for bit in 0, 1 << memory:
                heapq.heappush(frontier, (weight, (phase + 1) % len(sent), register >> 1 | bit))


@pytest.mark.parametrize(
    ("generators", "distances"),
    [((133, 171), [10, 6, 5, 4, 3]), ((171, 133), [10, 6, 5, 4, 3]), ((7, 5), [5, 3, 3, 2, 2])],
)
def test_named_rates_have_the_published_free_distances(generators, distances):
    links = [punctured(generators, rate=rate) for rate in RATES]
    assert [free_distance(link.generators, link.code.sent) for link in links] == distances
    assert [f"{len(link.code.sent)}/{link.code.sent.sum()}" for link in links] == RATES


@pytest.mark.parametrize(
    "settings",
    [
        *({"rate": rate} for rate in RATES[1:]),
        {"generators": [7, 5], "rate": "7/8"},
        {"generators": [13, 15, 17], "puncture": ["11", "10", "11"]},
    ],
)
def test_kernel_equals_twin_near_the_codes_threshold(simd_target, settings):
    rng, link = np.random.default_rng(1), punctured(**settings)
    payload = rng.integers(0, 256, 2 * link.frame_bytes, np.uint8)
    cells = chain.make_encoder(link)(payload)
    assert relative_error(cells, chain.make_encoder(link, "reference")(payload)) < 1e-6

    clean = chain.make_soft_demapper(link)(cells, np.full(cells.shape, 0.3))
    assert (chain.make_decoder(link)(clean)[0] == payload).all()
    llr = clean + np.sqrt(2 * abs(clean)) * rng.normal(size=clean.shape)
    ours, twins = chain.make_decoder(link)(llr), chain.make_decoder(link, "reference")(llr)
    assert (ours[0] == twins[0]).all()
    assert np.allclose(ours[1], twins[1], atol=0.02)


def test_a_higher_rate_carries_more_and_errs_more():
    links = [Link.load("mobile", code=[133, 171], **{"code.rate": rate}) for rate in RATES[:3]]
    assert [link.frame_bytes / links[0].frame_bytes for link in links] == pytest.approx(
        [1, 4 / 3, 3 / 2], rel=2e-3
    )
    rates = [simulate(link, [5], bits=50_000)[0]["ber"] for link in links]
    assert rates == sorted(set(rates))
    assert delivery(links[2], snr_db=20, packets=10).rate == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rate": "4/5"}, "rate must be one of"),
        ({"generators": [13, 15], "rate": "3/4"}, "give puncture"),
        ({"puncture": ["11", "1"]}, "of one length"),
        ({"puncture": ["11"]}, "2 rows"),
        ({"puncture": ["10", "01"]}, "more bits than steps"),
        ({"generators": [7, 5], "puncture": ["10", "11"]}, "catastrophic"),
        ({"rate": "3/4", "puncture": ["110", "101"]}, "not both"),
    ],
)
def test_bad_patterns_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        punctured(**settings)
