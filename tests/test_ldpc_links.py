"""The LDPC code in the turbo loop."""

import numpy as np
import pytest
from gnuradio.dispersive import Link, arrays
from gnuradio.dispersive.link import chain
from gnuradio.dispersive.sim import simulate

SMALL = {"channel": {"taps": 4, "doppler_spacings": 0.1}, "carriers": 64, "symbols": 24}


def frame_errors(link, snr_db, frames):
    return simulate(link, [snr_db], bits=8 * link.frame_bytes * frames)[0]["fer"]


def arrives(link, snr_db):
    link = link.replace(code="ldpc", snr_db=snr_db)
    payload = np.random.default_rng(1).bytes(3 * link.frame_bytes)
    samples, taps = arrays.fade(link, arrays.transmit(link, payload), snr_db, taps_output=True)
    known = taps if chain.knows_channel(link) else None
    return arrays.receive(link, samples, taps=known) == payload


@pytest.mark.parametrize("waveform", ["cp-ofdm", "zp-ofdm", "joint", "max-sinr"])
@pytest.mark.parametrize(
    "detector", ["one-tap", "lmmse", "block-turbo", "sie", "imle", "tree-search"]
)
def test_every_waveform_and_detector(waveform, detector):
    assert arrives(Link(**SMALL, waveform=waveform, detector=detector), 12)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("sc-coded", {}),
        ("sc-iterative", {"symbols": 16}),
        ("stbc", {"symbols": 16}),
        ("stbc", {"symbols": 16, "detector": "stbc-fft", "channel.doppler": 1e-5}),
        ("stbc-estimated", {"symbols": 16}),
        ("tree-search-wiener", {"symbols": 32}),
        ("ofdm-coded", {"rx_antennas": 2, "estimator": "bem", "constellation": "8psk"}),
    ],
)
def test_every_precoder_and_estimator(name, changes):
    assert arrives(Link.load(name, **changes), 14)


def mobile(constellation, rate, **changes):
    channel = {"taps": 8, "doppler_spacings": 0.25}
    code = {"kind": "ldpc", "rate": rate}
    settings = {"channel": channel, "constellation": constellation, "code": code, "iterations": 6}
    return Link.load("mobile", **settings | changes)


@pytest.mark.sanitize
def test_feedback_carries_64qam_where_one_pass_of_as_many_iterations_does_not():
    assert frame_errors(mobile("64qam", "5/6"), 24, 6) == 0
    assert frame_errors(mobile("64qam", "5/6", iterations=1, **{"code.iterations": 60}), 24, 6) == 1


@pytest.mark.parametrize("backend", ["kernel", "reference"])
def test_messages_last_between_passes_and_not_between_frames(backend):
    """The channel is flat and known, so only the decoder gains from a pass."""
    flat = {"channel": {"paths": [{"delay": 0, "spectrum": "shift"}]}, "estimator": "known"}
    link = Link(**SMALL | flat, snr_db=3.5, code={"kind": "ldpc", "iterations": 1})
    payload = np.random.default_rng(1).bytes(6 * link.frame_bytes)
    samples, taps = arrays.fade(link, arrays.transmit(link, payload), 3.5, taps_output=True)
    symbols = 6 * link.symbols
    seen = chain.on_symbols(link.precoder.demodulator(link.setup, True), symbols, samples)
    channel, _ = chain.on_symbols(link.precoder.known_channel(link.setup), symbols, taps)
    for passes in 1, 15:
        turbo = chain.make_turbo(link.replace(iterations=passes), backend=backend)
        assert (bytes(turbo(seen, channel)) == payload) == (passes > 1)


def test_silence_and_broken_samples_cost_only_their_frames():
    link = Link(**SMALL, code="ldpc")
    payload = np.random.default_rng(1).integers(1, 256, (7, link.frame_bytes), np.uint8)
    frames = arrays.fade(link, arrays.transmit(link, payload.ravel()), 20).reshape(7, -1)
    frames[1], frames[4] = 0, 1e30
    received = np.frombuffer(arrays.receive(link, frames.ravel()), np.uint8).reshape(7, -1)
    assert np.flatnonzero((received != payload).any(axis=1)).tolist() == [1, 4]
