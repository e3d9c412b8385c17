"""The packet blocks in flowgraphs: with GNU Radio's channels, and with a radio's tags."""

import numpy as np
import pmt
from flowgraphs import run_to_end, source, stored, tag, time_of, wait_until
from gnuradio import blocks, channels, dispersive, gr, gr_unittest, pdu
from gnuradio.dispersive.packet import make_transmitter

LINK = dispersive.Link.load("mobile")


def as_pdu(payload, metadata=pmt.PMT_NIL):
    return pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))


class qa_packet(gr_unittest.TestCase):
    def setUp(self):
        self.top, self.store = gr.top_block(), blocks.message_debug()
        self.transmitter = dispersive.packet_transmitter(LINK)

    def receiver(self, **options):
        receiver = dispersive.packet_receiver(LINK, **options)
        self.top.msg_connect(receiver, "pdus", self.store, "store")
        return receiver

    def send(self, messages):
        """Queues them, and tells the transmitter that no more will come."""
        for message in messages:
            self.transmitter._post(pmt.intern("pdus"), message)
        self.transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def payloads(self):
        return [bytes(payload) for _, payload in stored(self.store)]

    def test_more_pdus_than_the_scheduler_queues_all_arrive_and_the_flowgraph_ends(self):
        data = np.random.default_rng(1).integers(0, 256, 8500, np.uint8)
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        self.top.connect(source(data), blocks.stream_to_tagged_stream(1, 1, 1, "length"), to_pdus)
        self.top.msg_connect(to_pdus, "pdus", self.transmitter, "pdus")
        self.top.connect(self.transmitter, self.receiver())
        run_to_end(self.top)
        self.assertEqual(b"".join(self.payloads()), data.tobytes())

    def test_lone_packet_comes_out_while_the_flowgraph_waits(self):
        self.top.connect(self.transmitter, self.receiver())
        self.top.start()
        for count in 1, 2:
            self.transmitter._post(pmt.intern("pdus"), as_pdu(b"alone" * (count - 1)))
            wait_until(lambda count=count: self.store.num_messages() >= count)
            self.top.lock()
            self.top.unlock()
        self.top.stop()
        self.top.wait()
        self.assertEqual(self.payloads(), [b"", b"alone"])

    def test_gnu_radio_s_channels(self):
        delays, gains = [0, 0.7, 2.4, 5.5, 7.6], [0.45] * 5
        payloads = [np.random.default_rng(i).bytes(100 * i) for i in range(16)]
        self.send(map(as_pdu, payloads))
        self.top.connect(
            self.transmitter,
            channels.selective_fading_model(8, 0.25 / 256, False, 4, 1, delays, gains, 16),
            channels.channel_model(0.025, 3 / 256, 1 + 50e-6, [1], 1),
            self.receiver(),
        )
        run_to_end(self.top)
        self.assertEqual(self.payloads(), payloads)
        for sequence, (metadata, _) in enumerate(stored(self.store)):
            self.assertEqual(metadata["sequence"], sequence)
            self.assertAlmostEqual(metadata["snr_db"], 20, delta=4)
            self.assertAlmostEqual(metadata["carrier_offset"] * 256, 3, delta=0.2)
            self.assertAlmostEqual(metadata["doppler_spread"] * 256, 0.25, delta=0.12)
            self.assertGreaterEqual(metadata["iterations"], 1)

    def test_bursts_are_tagged_as_a_uhd_sink_needs_and_bad_pdus_are_dropped(self):
        timed = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time_of(5, 0.25))
        bad = [as_pdu(bytes(self.transmitter.max_length + 1)), pmt.intern("text"), pmt.PMT_NIL]
        self.send([as_pdu(b"a", timed), *bad, as_pdu(bytes(1500), pmt.from_long(1))])
        sink = blocks.vector_sink_c()
        self.top.connect(self.transmitter, sink)
        run_to_end(self.top, max_noutput_items=777)

        first, second = make_transmitter(LINK)(b"a", 0), make_transmitter(LINK)(bytes(1500), 1)
        np.testing.assert_array_equal(sink.data(), np.r_[first, second])
        expected = [(0, "tx_time", (5, 0.25))]
        for start, size in (0, len(first)), (len(first), len(second)):
            expected += [(start, "tx_sob", True), (start, "packet_len", size)]
            expected += [(start + size - 1, "tx_eob", True)]
        tags = map(gr.tag_to_python, sink.tags())
        self.assertCountEqual([(t.offset, t.key, t.value) for t in tags], expected)
        self.assertEqual(self.transmitter.refused(), len(bad))

    def test_overflow_loses_one_packet_and_times_follow_the_tags(self):
        bursts = [make_transmitter(LINK)(bytes(500), sequence) for sequence in range(4)]
        size = len(bursts[0])
        # The stream also ends within the last packet's last symbol.
        samples = np.r_[bursts[0], bursts[1][:2000], bursts[2], bursts[3][:-100]]
        tags = [
            tag(0, "rx_rate", pmt.from_double(1e6)),
            tag(0, "rx_time", time_of(7, 0.5)),
            tag(9, "rx_time", pmt.intern("no time")),
            tag(size + 1900, "rx_time", time_of(8, 0.999)),
        ]
        receiver, symbols = self.receiver(monitor=True), blocks.message_debug()
        self.top.connect(source(samples, tags), receiver)
        self.top.msg_connect(receiver, "symbols", symbols, "store")
        run_to_end(self.top)

        metadata = [facts for facts, _ in stored(self.store)]
        self.assertEqual([facts["sequence"] for facts in metadata], [0, 2, 3])
        times = [sum(facts["rx_time"]) for facts in metadata]
        self.assertFloatTuplesAlmostEqual(times, [7.5, 8.9991, 8.9991 + size / 1e6], 6)
        self.assertEqual((receiver.headers(), receiver.delivered()), (4, 3))
        self.assertLess(abs(abs(stored(symbols)[0][1]) - 1).max(), 0.3)


if __name__ == "__main__":
    gr_unittest.run(qa_packet)
