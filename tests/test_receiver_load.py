"""The burst receiver on several threads, and with a limit on its effort."""

import numpy as np
import pmt
import pytest
from flowgraphs import tag, time_of, wait_until
from gnuradio.dispersive import Channel, Link, arrays, packet
from gnuradio.dispersive.design.front_end import Tuning
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.kernel import receiver_kernel
from gnuradio.dispersive.packet.transports import open_transport

LINK = Link.load("mobile-v2", constellation="16qam", symbols=24)
CHANNEL = Channel.build(taps=8, doppler=0.25 / 256)
RESERVE = 1 << 15


def stream(snrs_db, spur=0.0, link=LINK):
    """A packet for each SNR, of all lengths, whose payload repeats its number."""
    transmit, pieces = packet.make_transmitter(link), []
    for number, snr_db in enumerate(snrs_db):
        burst = transmit(bytes([number]) * (transmit.max_length >> number % 2), number)
        options = {"seed": number, "signal_power": 1 / 16, "rx_antennas": link.receive_antennas}
        pieces.append(arrays.fade(CHANNEL, np.pad(burst, 150), snr_db, **options))
    samples = np.concatenate(pieces, axis=-1)
    return (samples + spur * np.exp(1j * np.arange(samples.shape[-1]))).astype(np.complex64)


def everything(packets):
    return [repr({**vars(each), "symbols": each.symbols.tobytes()}) for each in packets]


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("changes", "spur"), [({}, 0.4), ({"clock_ppm": 100, "rx_antennas": 2}, 0)]
)
def test_threads_give_the_same_packets_in_the_same_order(changes, spur):
    link = LINK.replace(**changes)
    samples = stream([20, 1, 11, 20, 9, 20] * 3, spur, link)
    alone = list(packet.Receiver(link, True).packets([samples]))
    assert 6 < sum(each.payload is not None for each in alone) < len(alone)
    together = packet.Receiver(link, True, threads=3)
    for pieces in (1, 57):
        cut = np.array_split(samples, pieces, axis=-1)
        assert everything(together.packets(cut)) == everything(alone)


def test_push_returns_each_packet_with_its_last_sample_on_any_number_of_threads():
    receiver = packet.Receiver(LINK, threads=2)
    assert [each.sequence for each in receiver.push(stream([20] * 3))] == [0, 1, 2]


@pytest.mark.parametrize("name", ["gr-ofdm-qpsk", "802.11p"])
def test_other_formats_take_threads_too(name):
    transport, payloads = open_transport(name, {}), [bytes([n]) * 90 for n in range(60)]
    bursts = [np.pad(burst, 300) for burst in transport.send((each, None) for each in payloads)]
    received = arrays.fade(Channel.build("awgn"), np.concatenate(bursts), 50, signal_power=0.1)
    form = packet.Wifi() if name == "802.11p" else Format(bps_payload=2)
    found = packet.Receiver(form, threads=2).packets(np.array_split(received, 40))
    assert [each.payload for each in found] == payloads


@pytest.mark.sanitize
def test_a_receiver_may_be_dropped_or_retuned_while_its_threads_work():
    samples, receiver = stream([6] * 6), packet.Receiver(LINK, threads=2)
    receiver._push(samples, waits=False)
    receiver.tune(Tuning())
    assert [each.sequence for each in receiver.packets([stream([20])])] == [0]
    receiver._push(samples, waits=False)


def test_python_parts_take_one_thread():
    with pytest.raises(ValueError, match="threads must be 1 with the Python function"):
        packet.Receiver(LINK.replace(detector=lambda *arrays: arrays), threads=2)


def with_limit(samples, samples_a_tick):
    """The clock is read about once for each pass and attempt, so ticks stand for the work done."""
    kernel = receiver_kernel(LINK, False)
    kernel.limit_effort(1.0, tick=samples_a_tick)
    pieces = np.array_split(samples, len(samples) // 4000)
    return [fields for piece in pieces for fields in kernel.push(piece)] + kernel.finish()


def test_under_pressure_the_packets_that_fail_pay_for_it():
    snrs = [20, 6, 6, 0] * 6
    samples = stream(snrs)
    free, pressed = with_limit(samples, 0), with_limit(samples, 1400)
    assert len(free) == len(pressed) == len(snrs)
    for found in free, pressed:
        assert all(each["payload"] for each in found[::4])

    def passes(found, snr_db):
        return sum(each["iterations"] for each, db in zip(found, snrs, strict=True) if db == snr_db)

    assert 0 < passes(pressed, 6) < 0.6 * passes(free, 6)
    assert passes(pressed, 0) <= LINK.iterations < passes(free, 0)


def test_far_behind_it_still_counts_the_packets():
    found = with_limit(stream([20] * 8), 3 * RESERVE)
    assert [(each["payload"], each["iterations"]) for each in found] == [(None, 0)] * 8


class TestInAFlowgraph:
    @staticmethod
    def run(samples, tags=(), **options):
        from gnuradio import blocks, dispersive, gr

        top, sink = gr.top_block(), blocks.message_debug()
        receiver = dispersive.packet_receiver(LINK, **options)
        top.connect(blocks.vector_source_c(samples.tolist(), False, 1, tags), receiver)
        top.msg_connect(receiver, "pdus", sink, "store")
        top.run()
        return receiver, [pmt.write_string(sink.get_message(i)) for i in range(sink.num_messages())]

    def test_threads_change_no_pdu_nor_its_time(self):
        samples = stream([20, 6, 11] * 12)
        times = {at: (at, 0.25) for at in range(0, len(samples), 9000)}
        tags = [tag(at, "rx_time", time_of(*stamp)) for at, stamp in times.items()]
        _, alone = self.run(samples, tags, sample_rate=1e6)
        assert len(alone) > 12 and "rx_time" in alone[-1]
        assert self.run(samples, tags, sample_rate=1e6, threads=3)[1] == alone

    def test_a_stream_that_stalls_holds_no_packet_back(self):
        from gnuradio import dispersive, gr

        top, source = gr.top_block(), dispersive.packet_transmitter(LINK)
        receiver = dispersive.packet_receiver(LINK, threads=2)
        top.connect(source, receiver)
        top.start()
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(900, [7] * 900))
        source.to_basic_block()._post(pmt.intern("pdus"), pdu)
        wait_until(receiver.delivered)
        delivered = receiver.delivered()
        top.stop()
        top.wait()
        assert delivered == 1

    def test_the_block_counts_what_it_cut_short(self):
        samples = stream([20, 6] * 3)
        slow, _ = self.run(samples, sample_rate=1e-3, max_load=1)
        assert (slow.headers(), slow.delivered(), slow.cut_short()) == (6, 3, 0)
        fast, _ = self.run(samples, sample_rate=1e9, max_load=1e-6)
        assert (fast.headers(), fast.delivered(), fast.cut_short()) == (6, 0, 6)

    @pytest.mark.parametrize(
        ("options", "cause"),
        [
            ({"max_load": 0.8}, "max_load needs sample_rate"),
            ({"max_load": 80, "sample_rate": 1e6}, "max_load must be a finite number above 0"),
            ({"threads": 0}, "threads must be a whole number"),
        ],
    )
    def test_a_wrong_value_is_named(self, options, cause):
        with pytest.raises(ValueError, match=cause):
            self.run(np.zeros(1), **options)
