"""A rate for each packet, and several antennas, in flowgraphs."""

import numpy as np
import pmt
from flowgraphs import run_to_end, source, stored, tag, time_of, wait_until
from gnuradio import blocks, dispersive, gr, gr_unittest
from gnuradio.dispersive.packet import make_transmitter
from qa_packet_transmitter import end, post, sent, tags_of

V1, V2 = dispersive.Link.load("mobile"), dispersive.Link.load("mobile-v2")
burst = make_transmitter(V2)
PAYLOADS = [bytes([n]) * 600 for n in range(4)]
AIR = np.concatenate([burst(p, n, mcs="16qam-1/2") for n, p in enumerate(PAYLOADS)])


def heard(gain, snr_db, seed):
    noise = np.random.default_rng(seed).normal(size=(len(AIR), 2)) @ [1, 1j] / np.sqrt(2)
    return (gain * (AIR + 0.25 * 10 ** (-snr_db / 20) * noise)).astype(np.complex64)


def wired(receiver, *sources):
    top, store = gr.top_block(), blocks.message_debug()
    for port, block in enumerate(sources):
        top.connect(block, (receiver, port))
    top.msg_connect(receiver, "pdus", store, "store")
    return top, store


def received(link, *sources, **options):
    receiver = dispersive.packet_receiver(link.replace(rx_antennas=len(sources)))
    top, store = wired(receiver, *sources)
    run_to_end(top, **options)
    assert not receiver.error()
    return stored(store)


def payloads_of(pdus):
    return [bytes(payload) for _, payload in pdus]


class qa_rates(gr_unittest.TestCase):
    def test_a_pdu_s_key_overrules_the_block_s_rate_and_is_no_tag(self):
        transmitter = dispersive.packet_transmitter(V2, mcs="16qam-1/2")
        fastest = bytes(transmitter.max_length_at("64qam-5/6"))
        self.assertGreater(len(fastest), 2 * transmitter.max_length)
        post(transmitter, fastest, mcs="64QAM-5/6", note=1)
        post(transmitter, b"plain")
        post(transmitter, b"nil", mcs=pmt.PMT_NIL)
        sink = sent(transmitter)
        expected = [burst(fastest, 0, mcs="64qam-5/6"), burst(b"plain", 1, mcs="16qam-1/2")]
        expected.append(burst(b"nil", 2, mcs="16qam-1/2"))
        np.testing.assert_array_equal(sink.data(), np.concatenate(expected))
        self.assertEqual((len(tags_of(sink, "mcs")), len(tags_of(sink, "note"))), (0, 1))
        self.assertGreaterEqual(transmitter.min_output_buffer(0), 2 * len(expected[0]))

    def test_bad_rates_are_refused_and_cost_no_sequence_number(self):
        transmitter = dispersive.packet_transmitter(V2)
        for mcs in "16qam", "", "bpsk-1/4", 3, ["qpsk-1/2"]:
            post(transmitter, b"", mcs=mcs)
        post(transmitter, bytes(transmitter.max_length_at("qpsk-1/4") + 1), mcs="qpsk-1/4")
        post(transmitter, b"good")
        np.testing.assert_array_equal(sent(transmitter).data(), burst(b"good", 0))
        self.assertEqual((transmitter.refused(), transmitter.error()), (6, ""))

    def test_the_setter_works_while_it_runs(self):
        transmitter = dispersive.packet_transmitter(V2)
        top, store = wired(dispersive.packet_receiver(V2), transmitter)
        top.start()
        for count, mcs in enumerate(["qpsk-1/4", "64qam-2/3", None], 1):
            transmitter.set_mcs(mcs)
            self.assertRaisesRegex(ValueError, "mcs must", transmitter.set_mcs, "fast")
            self.assertEqual(transmitter.max_length, burst.max_length_at(mcs))
            post(transmitter, bytes(transmitter.max_length))
            wait_until(lambda count=count: store.num_messages() == count)
        top.stop()
        top.wait()
        rates = [facts["mcs"] for facts, _ in stored(store)]
        self.assertEqual(rates, ["qpsk-1/4", "64qam-2/3", "qpsk-1/2"])

    def test_a_bad_argument_names_its_cause(self):
        for link, mcs, cause in (V1, "qpsk-1/2", "ldpc"), (V2, "x", "16qam-3/4"), (V2, 3, "a name"):
            self.assertRaisesRegex(ValueError, cause, dispersive.packet_transmitter, link, mcs=mcs)

    def test_a_relay_keeps_the_rate_or_on_version_1_ignores_it(self):
        for link, mcs in (V2, "16qam-1/2"), (V1, None):
            relay = dispersive.packet_transmitter(link)
            for facts, payload in self.first_hop:
                post(relay, bytes(payload), **facts)
            end(relay)
            pdus = received(link, relay)
            self.assertEqual(payloads_of(pdus), PAYLOADS)
            self.assertEqual({facts.get("mcs") for facts, _ in pdus}, {mcs})

    @classmethod
    def setUpClass(cls):
        cls.first_hop = received(V2, source(AIR))


class qa_receive_antennas(gr_unittest.TestCase):
    def test_four_antennas_deliver_what_one_cannot(self):
        gains = [1, 1e-3j, -200, 0.1 - 0.1j]
        streams = [heard(gain, 3, seed) for seed, gain in enumerate(gains)]
        self.assertEqual(received(V2, source(streams[0])), [])
        pdus = received(V2, *map(source, streams), max_noutput_items=777)
        self.assertEqual(payloads_of(pdus), PAYLOADS)

    def test_dead_antennas_cost_nothing_and_tags_are_the_first_input_s(self):
        def clock(seconds):
            return [tag(0, "rx_rate", pmt.from_double(1e6)), tag(0, "rx_time", time_of(seconds, 0))]

        silent, noisy = source(0 * AIR, clock(7)), source(heard(1, -60, 1))
        pdus = received(V2, silent, source(heard(1, 9, 2), clock(99)), noisy)
        self.assertEqual(payloads_of(pdus), PAYLOADS)
        times = [sum(facts["rx_time"]) for facts, _ in pdus]
        self.assertFloatTuplesAlmostEqual(times, 7 + np.arange(4) * len(AIR) / 4e6, 5)

    def test_the_shortest_input_ends_the_stream_with_its_last_packet(self):
        cut = len(AIR) // 2 - 100
        for length, order, count in (cut, 1, 2), (cut, -1, 2), (0, -1, 0):
            sources = [source(AIR[:length]), source(heard(1j, 20, 1), repeat=True)]
            self.assertEqual(payloads_of(received(V2, *sources[::order])), PAYLOADS[:count])

    def test_the_inputs_stay_aligned_over_restarts(self):
        transmitter = dispersive.packet_transmitter(V2)
        receiver = dispersive.packet_receiver(V2.replace(rx_antennas=2))
        turned = blocks.multiply_const_cc(-2j)
        top, store = wired(receiver, transmitter, turned)
        top.connect(transmitter, turned)
        top.start()
        for count, payload in enumerate(PAYLOADS, 1):
            post(transmitter, payload, mcs="64qam-3/4")
            wait_until(lambda count=count: store.num_messages() == count)
            wait_until(lambda: receiver.nitems_read(1) + 1 == turned.nitems_written(0))
            for step in (top.lock, top.unlock) if count % 2 else (top.stop, top.wait, top.start):
                step()
        top.stop()
        top.wait()
        self.assertEqual(payloads_of(stored(store)), PAYLOADS)


if __name__ == "__main__":
    gr_unittest.main()
