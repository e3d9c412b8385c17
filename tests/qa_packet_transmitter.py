"""The packet transmitter before a radio's sink: tags, padding, idle zeros, its queue, restarts."""

from unittest import mock

import numpy as np
import pmt
from flowgraphs import run_to_end, wait_until
from gnuradio import blocks, dispersive, gr, gr_unittest, pdu
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.packet import Receiver, make_transmitter

LINK = dispersive.Link.load("mobile")
burst = make_transmitter(LINK)


def post(transmitter, payload, **metadata):
    facts = pmt.make_dict()
    for key, value in metadata.items():
        value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        facts = pmt.dict_add(facts, pmt.intern(key), value)
    data = pmt.init_u8vector(len(payload), list(payload))
    transmitter._post(pmt.intern("pdus"), pmt.cons(facts, data))


def end(transmitter):
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def sent(transmitter, make_sink=blocks.vector_sink_c, **options):
    """A sink that holds all that the PDUs posted so far became."""
    top, sink = gr.top_block(), make_sink()
    top.connect(transmitter, sink)
    end(transmitter)
    run_to_end(top, **options)
    return sink


def tags_of(sink, key):
    return [(tag.offset, tag.value) for tag in sink.tags() if str(tag.key) == key]


class whole_buffer_sink(gr.sync_block):
    """Takes only whole buffers, as a Pluto's sink does."""

    def __init__(self, size):
        super().__init__("whole buffers", [np.complex64], None)
        self.set_output_multiple(size)
        self.samples = []

    def work(self, inputs, _):
        self.samples.extend(inputs[0])
        return len(inputs[0])


class qa_packet_transmitter(gr_unittest.TestCase):
    def test_bursts_at_another_rate_keep_their_tags_band_and_time(self):
        tuning = {"sample_rate": 2.048e6, "link_rate": 750e3, "offset_hz": 3e5, "invert": True}
        transmitter = dispersive.packet_transmitter(LINK, 1.0, pad_to=100, **tuning)
        payloads = [b"short", bytes(range(256)) * 5]
        for payload in payloads:
            post(transmitter, payload, tx_time=7.0)
        sink = sent(transmitter)
        samples = np.array(sink.data())
        starts, lengths = np.array(
            [(at, pmt.to_long(n)) for at, n in tags_of(sink, "packet_len")]
        ).T
        self.assertEqual([*starts, len(samples)], [0, *np.cumsum(lengths)])
        self.assertEqual([at for at, _ in tags_of(sink, "tx_eob")], [*(starts + lengths - 1)])
        self.assertFalse(np.any(lengths % 100) or abs(samples).max() > 1)
        power = abs(np.fft.fft(samples)) ** 2
        is_far = abs(np.fft.fftfreq(len(samples), 1 / 2.048e6) - 3e5) > 420e3
        self.assertLess(power[is_far].sum(), 1e-6 * power.sum())
        found = list(Receiver(LINK, **tuning).packets([samples]))
        self.assertEqual([packet.payload for packet in found], payloads)
        for packet, (at, time) in zip(found, tags_of(sink, "tx_time"), strict=True):
            leaves = sum(pmt.to_python(time)) + (packet.position - at) / 2.048e6
            self.assertAlmostEqual(leaves, 7.0, delta=2 / 750e3)

    def test_real_audio_is_a_stream_of_floats_in_passband(self):
        for name, (low, high) in {"underwater": (9800, 14200), "hf": (300, 2700)}.items():
            link, tuning = dispersive.Link.load(name), {"sample_rate": 44100, "real_audio": True}
            transmitter = dispersive.packet_transmitter(link, **tuning)
            post(transmitter, b"sound")
            samples = np.array(sent(transmitter, blocks.vector_sink_f).data())
            power, hz = abs(np.fft.rfft(samples)) ** 2, np.fft.rfftfreq(len(samples), 1 / 44100)
            self.assertGreater(power[(low < hz) & (hz < high)].sum(), 0.99 * power.sum())
            found = Receiver(link, **tuning).packets([samples])
            self.assertEqual([packet.payload for packet in found], [b"sound"])

    def test_a_rate_that_cannot_be_sent_is_refused(self):
        for rate, words in (1e5, "must be at least"), (1e10, "too high"):
            with self.assertRaisesRegex(ValueError, words):
                dispersive.packet_transmitter(LINK, sample_rate=rate, link_rate=1e6)

    def test_every_form_of_tx_time_becomes_the_tuple_that_a_usrp_sink_reads(self):
        transmitter, seconds = dispersive.packet_transmitter(LINK), 1_800_000_000
        pair = pmt.cons(pmt.from_uint64(seconds), pmt.from_double(0.25))
        good = [pair, (seconds, 0.25), seconds + 0.25]
        bad = ["soon", (1,), (-1, 0.5), (1, float("nan")), {"a": 1}, 1j]
        for time in good + bad:
            post(transmitter, b"", tx_time=time)
        times = [value for _, value in tags_of(sent(transmitter), "tx_time")]
        self.assertEqual(len(times), len(good))
        for time in times:
            self.assertTrue(pmt.is_uint64(pmt.tuple_ref(time, 0)))
            self.assertEqual(pmt.to_python(time), (seconds, 0.25))
        self.assertEqual(transmitter.refused(), len(bad))

    def test_metadata_becomes_tags_but_cannot_reframe_the_burst(self):
        transmitter, size = dispersive.packet_transmitter(LINK), len(burst(b"a"))
        kept = {"tx_freq": 2.41e9, "tx_command": {"gain": 3.0}, "mine": "x"}
        post(transmitter, b"a")
        post(transmitter, b"a", packet_len=1, tx_sob=False, tx_eob=True, rx_time=(1, 0.5), **kept)
        tags = map(gr.tag_to_python, sent(transmitter).tags())
        self.assertCountEqual(
            [(tag.key, tag.value) for tag in tags if tag.offset == size],
            [*kept.items(), ("packet_len", size), ("tx_sob", True)],
        )

    def test_padding_is_zeros_within_the_burst_s_tags(self):
        transmitter = dispersive.packet_transmitter(LINK, pad_to=5000)
        payloads = [b"a", bytes(1500)]
        for payload in payloads:
            post(transmitter, payload)
        sink = sent(transmitter, max_noutput_items=777)
        bursts = [burst(payload, sequence) for sequence, payload in enumerate(payloads)]
        first, second = (np.pad(samples, (0, -len(samples) % 5000)) for samples in bursts)
        np.testing.assert_array_equal(sink.data(), np.r_[first, second])
        lengths = [(offset, pmt.to_long(value)) for offset, value in tags_of(sink, "packet_len")]
        self.assertEqual(lengths, [(0, 5000), (5000, len(second))])
        self.assertEqual([at for at, _ in tags_of(sink, "tx_eob")], [4999, 4999 + len(second)])

    def test_a_padded_packet_leaves_a_sink_of_whole_buffers_at_once(self):
        top, radio = gr.top_block(), whole_buffer_sink(32768)
        transmitter = dispersive.packet_transmitter(LINK, pad_to=32768)
        top.connect(transmitter, radio)
        top.start()
        post(transmitter, b"short")
        wait_until(lambda: len(radio.samples) == 32768)
        top.stop()
        top.wait()
        np.testing.assert_array_equal(radio.samples[: len(burst(b"short"))], burst(b"short"))

    def test_idle_zeros_surround_whole_bursts_and_end_with_the_sender(self):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        transmitter = dispersive.packet_transmitter(LINK, idle_zeros=True)
        top.connect(transmitter, blocks.throttle(8, 1e6), sink)
        top.start()
        for count in range(3):
            wait_until(lambda n=count: len(tags_of(sink, "tx_eob")) == n)
            so_far = sink.nitems_read(0)
            wait_until(lambda n=so_far: sink.nitems_read(0) > n)
            if count < 2:
                post(transmitter, b"hello")
        end(transmitter)
        top.wait()
        expected = np.zeros(len(sink.data()), np.complex64)
        for sequence, (start, _) in enumerate(tags_of(sink, "tx_sob")):
            expected[start:][: len(burst(b"hello"))] = burst(b"hello", sequence)
        self.assertEqual(sequence, 1)
        np.testing.assert_array_equal(sink.data(), expected)

    def test_a_full_queue_drops_the_newest_and_counts_them(self):
        transmitter = dispersive.packet_transmitter(LINK, max_queue=3)
        for number in range(10):
            post(transmitter, bytes([number]))
        expected = np.concatenate([burst(bytes([number]), number) for number in range(3)])
        np.testing.assert_array_equal(sent(transmitter).data(), expected)
        self.assertEqual((transmitter.dropped(), transmitter.refused()), (7, 0))

    def test_a_tagged_stream_block_gets_the_longest_burst_after_each_restart(self):
        top, store = gr.top_block(), blocks.message_debug()
        transmitter = dispersive.packet_transmitter(LINK)
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
        top.connect(transmitter, to_pdus)
        top.msg_connect(to_pdus, "pdus", store, "store")
        payload = bytes(transmitter.max_length)
        for run in range(3):
            top.start()
            post(transmitter, payload)
            wait_until(lambda n=run: store.num_messages() > n)
            top.stop()
            top.wait()
            samples = pmt.to_python(pmt.cdr(store.get_message(run)))
            np.testing.assert_array_equal(samples, burst(payload, run))

    def test_a_burst_that_a_restart_cuts_is_sent_again_whole(self):
        top, head, sink = gr.top_block(), blocks.head(8, 100), blocks.vector_sink_c()
        transmitter = dispersive.packet_transmitter(LINK)
        transmitter.set_max_output_buffer(1024)
        top.connect(transmitter, head, sink)
        post(transmitter, bytes(1500))
        for _ in range(2):
            head.reset(), sink.reset()
            run_to_end(top)
            np.testing.assert_array_equal(sink.data(), burst(bytes(1500))[:100])
            self.assertEqual([at for at, _ in tags_of(sink, "packet_len")], [0])

    def test_a_kernel_that_raises_ends_the_flowgraph_and_says_why(self):
        real, divisors = LINK.precoder.modulator(LINK.air), [1]
        fragile = _kernels.PythonKernel(real, lambda cells: real(cells) * (1 // divisors[0]))
        with mock.patch.object(type(LINK.precoder), "modulator", return_value=fragile):
            transmitter = dispersive.packet_transmitter(LINK)
        self.assertEqual(transmitter.error(), "")
        divisors[0] = 0
        post(transmitter, b"a")
        self.assertEqual(len(sent(transmitter).data()), 0)
        self.assertIn("ZeroDivisionError", transmitter.error())

    def test_bad_parameters_are_named(self):
        for name, value in ("pad_to", 0), ("max_queue", -1), ("idle_zeros", "yes"):
            with self.assertRaisesRegex(ValueError, name):
                dispersive.packet_transmitter(LINK, **{name: value})


if __name__ == "__main__":
    gr_unittest.run(qa_packet_transmitter)
