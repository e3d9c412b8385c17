"""What the one burst receiver does for every format: its table of attempts, and failing parts."""

from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import run_to_end, source
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive import Link, _kernels
from gnuradio.dispersive.packet import Receiver, make_transmitter
from gnuradio.dispersive.packet.bank import Attempt
from gnuradio.dispersive.packet.gr_ofdm import transmitter as gr_ofdm
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.reference import linear_detectors

LINK = Link.load("mobile")
FORMAT = Format(bps_payload=2)
PAYLOADS = [b"one", bytes(range(200)), b"three"]


def native_stream():
    transmit = make_transmitter(LINK)
    return np.concatenate([transmit(payload, i) for i, payload in enumerate(PAYLOADS)])


def gr_ofdm_stream():
    transmit = gr_ofdm.make_transmitter(FORMAT)
    return np.concatenate([transmit(payload, i) for i, payload in enumerate(PAYLOADS)])


def link_that_fails_once():
    failures = [RuntimeError("out of order")]

    def detect(link, y, band, noise, prior):
        if failures:
            raise failures.pop()
        return linear_detectors.one_tap(link.setup, y, band, noise, prior)

    return LINK.replace(detector=detect, window="none")


def with_classes(monkeypatch, change):
    """A receiver for FORMAT in which each class's attempts are changed."""
    make = _kernels.BurstReceiver

    def changed(reader, scout, models, classes, *rest):
        classes = [replace(one, attempts=change(one.attempts)) for one in classes]
        return make(reader, scout, models, classes, *rest)

    monkeypatch.setattr(_kernels, "BurstReceiver", changed)
    return Receiver(FORMAT)


@pytest.mark.sanitize
def test_after_a_part_throws_the_next_stream_starts_clean():
    receiver, samples = Receiver(link_that_fails_once()), native_stream()
    with pytest.raises(ValueError, match="out of order"):
        receiver.push(samples[:-500])
    found = list(receiver.packets([samples]))
    assert [packet.payload for packet in found] == PAYLOADS
    assert found[0].position == 0


def test_the_block_tells_a_failure_from_the_end_and_runs_again():
    receiver, samples = dispersive.packet_receiver(link_that_fails_once()), native_stream()
    top, stream = gr.top_block(), source(samples)
    top.connect(stream, receiver)
    run_to_end(top)
    assert "out of order" in receiver.error() and receiver.delivered() == 0
    stream.rewind()
    run_to_end(top)
    assert (receiver.error(), receiver.delivered()) == ("", 3)


def test_the_drop_in_counts_like_the_packet_receiver():
    top, receiver = gr.top_block(), dispersive.ofdm_rx(bps_payload=2)
    top.connect(source(gr_ofdm_stream()), receiver, blocks.null_sink(1))
    run_to_end(top)
    assert (receiver.headers(), receiver.delivered(), receiver.error()) == (3, 3, "")


@pytest.mark.sanitize
@pytest.mark.parametrize("kept", [slice(1), slice(1, 2)], ids=["one tap", "sliding span"])
def test_each_tracker_alone_carries_gr_ofdm_through_the_loop(monkeypatch, kept):
    found = with_classes(monkeypatch, lambda attempts: attempts[kept]).packets([gr_ofdm_stream()])
    assert [(p.payload, p.iterations) for p in found] == [(payload, 1) for payload in PAYLOADS]


def test_a_lost_track_leads_to_the_next_attempt(monkeypatch):
    receiver = with_classes(monkeypatch, lambda attempts: [Attempt(0, advance=40), *attempts])
    found = receiver.packets([gr_ofdm_stream()])
    assert [(p.payload, p.iterations) for p in found] == [(payload, 2) for payload in PAYLOADS]


def test_an_attempt_must_name_a_model(monkeypatch):
    with pytest.raises(ValueError, match="name a model"):
        with_classes(monkeypatch, lambda attempts: [Attempt(1000)])


def test_the_monitor_leaves_out_the_cells_that_a_frame_knows():
    first, *_ = Receiver(FORMAT, monitor=True).packets([gr_ofdm_stream()])
    assert len(first.symbols) == 4 * (len(PAYLOADS[0]) + 4)
    np.testing.assert_allclose(abs(first.symbols), 1, atol=1e-3)
