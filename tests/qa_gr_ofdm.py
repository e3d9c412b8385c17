"""The drop-in receiver on what GNU Radio's own transmitter sends."""

import inspect
import tempfile
from pathlib import Path

import numpy as np
import pmt
from companion import block_entry, write_wired
from flowgraphs import compile_grc, load_flowgraph, run_block, run_to_end, source, tag, wait_until
from gnuradio import blocks, channels, digital, dispersive, gr, gr_unittest, pdu
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.packet.gr_ofdm.format import Format
from gnuradio.dispersive.packet.gr_ofdm.transmitter import make_transmitter
from scipy import signal

QPSK = {"bps_payload": 2}
SIGNS = np.random.default_rng(1).choice([-1.0, 1.0], (2, 64)) * (abs(np.arange(64) - 32) < 27)
LOOPBACK = {
    "occupied_carriers": ((-4, -3, -2, -1, 1, 2, 3, 4),),
    "pilot_carriers": ((-6, -5, 5, 6),),
    "pilot_symbols": ((-1, 1, -1, 1),),
    "sync_word1": None,
    "sync_word2": None,
}
"""Of GNU Radio's ofdm_loopback.grc, where the header is cut to 8 bits."""
FORMATS = [
    {},
    {"bps_header": 2, "bps_payload": 3, "scramble_bits": True},
    {"cp_len": 9, "sync_word2": (), **QPSK},
    {
        "sync_word1": (SIGNS[0] * (np.arange(64) % 2)).tolist(),
        "sync_word2": (1j * SIGNS[1]).tolist(),
    },
    {
        "fft_len": 128,
        "cp_len": 32,
        "occupied_carriers": ([*range(1, 40), *range(90, 127)], [*range(-38, -1), *range(2, 30)]),
        "pilot_carriers": ((40, -1), (-1, 1)),
        "pilot_symbols": ((1, 1j), (-1, 1), (1, 1)),
        **QPSK,
    },
    {"fft_len": 32, "cp_len": 8, "occupied_carriers": ([*range(-11, 0), *range(1, 12)],)}
    | {"pilot_carriers": ((-12, 12),), "pilot_symbols": ((1, -1),)},
]


def payloads_of(*lengths):
    rng = np.random.default_rng(len(lengths))
    return [rng.bytes(length) for length in lengths]


def stock_bursts(payloads, **settings):
    starts = np.cumsum([0, *map(len, payloads)])
    tags = [tag(at, "packet_length", len(p)) for at, p in zip(starts, payloads, strict=False)]
    top, collector = gr.top_block(), blocks.vector_sink_c()
    data = source(np.frombuffer(b"".join(payloads), "uint8"), tags)
    top.connect(data, digital.ofdm_tx(**settings), collector)
    run_to_end(top)
    edges = [t.offset for t in collector.tags() if str(t.key) == "packet_length"]
    return np.split(np.array(collector.data(), "complex64"), sorted(edges)[1:])


def with_gaps(bursts):
    return np.concatenate([np.pad(burst, (400 + i % 37, 0)) for i, burst in enumerate(bursts)])


def faded(bursts, doppler, snr_db=30, seed=1, **options):
    channel = dispersive.Channel.build(taps=4, doppler=doppler)
    power = np.var(np.concatenate(bursts))
    emulator = make_emulator(channel, snr_db, seed=seed, signal_power=power, **options)
    return emulator(np.pad(with_gaps(bursts), (0, 2000)))


def collect(receiver, samples, tags=(), **options):
    top, collector = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(samples.astype("complex64"), tags), receiver, collector)
    run_to_end(top, **options)
    return collector


def packets(receiver, samples, **options):
    collector = collect(receiver, samples, **options)
    data, tags = bytes(collector.data()), collector.tags()
    lengths = sorted(
        (t.offset, pmt.to_long(t.value)) for t in tags if str(t.key) == "packet_length"
    )
    return [data[offset : offset + length] for offset, length in lengths]


class qa_gr_ofdm(gr_unittest.TestCase):
    def share(self, receiver, samples, payloads):
        received = packets(receiver, samples)
        self.assertLessEqual(set(received), set(payloads))
        return len(received) / len(payloads)

    def test_parameters_are_those_of_the_stock_receiver(self):
        ours, stock = (inspect.signature(m.ofdm_rx.__init__) for m in (dispersive, digital))
        positional = {n: p for n, p in ours.parameters.items() if p.kind != p.KEYWORD_ONLY}
        self.assertEqual(list(positional), list(stock.parameters))
        for name, parameter in positional.items():
            np.testing.assert_array_equal(parameter.default, stock.parameters[name].default)

    def test_takes_another_rate_an_offset_a_mirror_and_a_clock_error(self):
        payloads = payloads_of(96, 3000, 50)
        transmit = make_transmitter(Format(**QPSK))
        sent = np.pad(np.concatenate([transmit(p, i) for i, p in enumerate(payloads)]), 300)
        fast = signal.resample(sent, round(len(sent) * 2.5 / 1.002))
        samples = fast.conj() * np.exp(2j * np.pi * 0.2 * np.arange(len(fast)))
        tuning = {"sample_rate": 2.5e6, "link_rate": 1e6, "offset_hz": 5e5, "invert": True}
        for clock_ppm, expected in (2500, payloads), (0, payloads[::2]):
            receiver = dispersive.ofdm_rx(**QPSK, **tuning, clock_ppm=clock_ppm)
            self.assertEqual(packets(receiver, samples), expected)
        with self.assertRaisesRegex(ValueError, "needs a sample rate"):
            dispersive.ofdm_rx(offset_hz=1e3)

    def test_each_format_is_sent_alike_and_received(self):
        payloads = payloads_of(1, 17, 96, 50, 200)
        for settings in FORMATS:
            with self.subTest(settings):
                bursts, format = stock_bursts(payloads, **settings), Format(**settings)
                sent, transmit = np.concatenate(bursts), make_transmitter(format)
                ours = np.concatenate([transmit(p, i) for i, p in enumerate(payloads)])
                np.testing.assert_allclose(ours / np.std(ours), sent / np.std(sent), atol=1e-4)
                receiver = dispersive.ofdm_rx(**settings)
                self.assertEqual(packets(receiver, sent), payloads)
                fading = faded(bursts, 0.04 / format.fft_len, 45)
                self.assertGreaterEqual(self.share(receiver, fading, payloads), 0.8)

    def test_delivers_on_fast_channels_at_any_gain_and_offset(self):
        payloads = payloads_of(*[96] * 80)
        bursts, receiver = stock_bursts(payloads, rolloff=2, **QPSK), dispersive.ofdm_rx(**QPSK)
        for doppler, gain, offset in [(0.02, 1e-6, -3), (0.05, 1e4, 0), (0.1, 1, 5.4)]:
            samples = gain * faded(bursts, doppler / 64, carrier_offset=offset / 64)
            self.assertGreaterEqual(self.share(receiver, samples, payloads), 0.6)

    def test_delivers_through_gnu_radios_channel_blocks(self):
        payloads = payloads_of(*[96] * 50)
        fading = channels.selective_fading_model(
            8, 0.05 / 64, False, 0, 1, [3, 3.9, 5.3], [0.7, 0.6, 0.4], 12
        )
        (samples,) = run_block(fading, with_gaps(stock_bursts(payloads, **QPSK)))
        radio = channels.channel_model(0.35, 2.3 / 64, 1 + 50e-6, [1], 1)
        (samples,) = run_block(radio, np.pad(samples, (0, 100)))
        self.assertGreaterEqual(self.share(dispersive.ofdm_rx(**QPSK), samples, payloads), 0.6)

    def test_is_no_worse_than_stock_on_a_static_channel(self):
        payloads = payloads_of(*[96] * 60)
        bursts = stock_bursts(payloads, **QPSK)
        samples = np.concatenate([faded(bursts[i::20], 0, 25, seed=i) for i in range(20)])
        ours, stock = (
            self.share(m.ofdm_rx(**QPSK), samples, payloads) for m in (dispersive, digital)
        )
        self.assertGreaterEqual(ours, max(stock, 0.5))

    def test_tags_are_the_stock_receivers(self):
        samples = np.pad(with_gaps(stock_bursts(payloads_of(96, 30))), (0, 3000))
        samples = samples * np.exp(2j * np.pi * 2.3 / 64 * np.arange(len(samples)))
        marks = [tag(100, "in a gap", 1), tag(600, "in a header", 2)]

        def tags_from(module, **options):
            collector = collect(module.ofdm_rx(), samples, marks, **options)
            return {(t.offset, str(t.key), str(t.value)) for t in collector.tags()}

        self.assertEqual(tags_from(dispersive, max_noutput_items=7), tags_from(digital))

    def test_gnu_radios_loopback_example_over_its_slider_of_offsets(self):
        payloads, settings = payloads_of(*[50] * 40), LOOPBACK | QPSK
        sent = np.pad(np.concatenate(stock_bursts(payloads, **settings)), (0, 3000))
        receiver = dispersive.ofdm_rx(**settings)
        for offset in -3, -1.2, 0, 0.5, 2, 3:
            channel = channels.channel_model(0.1, offset / 64, 1, [1 + 1j], 0)
            (samples,) = run_block(channel, sent)
            self.assertEqual(packets(receiver, samples), payloads, offset)
        ours, stock = (
            {str(t.key) for t in collect(m.ofdm_rx(**settings), sent).tags()}
            for m in (dispersive, digital)
        )
        self.assertEqual(ours, stock)
        self.assertEqual(receiver.error(), "")

    def test_descriptor_takes_the_loopback_example_s_fields(self):
        entry = block_entry("rx", "dispersive_ofdm_rx", payload_mod='"QPSK"', **LOOPBACK)
        payloads = payloads_of(50, 50)
        with tempfile.TemporaryDirectory() as name:
            (script,) = compile_grc([write_wired("loopback", [entry], Path(name))], name)
            top = load_flowgraph(script)()
        top.disconnect_all()
        sent = np.concatenate(stock_bursts(payloads, **LOOPBACK, **QPSK))
        self.assertEqual(bytes(collect(top.rx, sent).data()), b"".join(payloads))

    def test_lone_packet_needs_no_further_input(self):
        (burst,) = stock_bursts(payloads := payloads_of(40))
        top, collector = gr.top_block(), blocks.vector_sink_b()
        pdus = pdu.pdu_to_tagged_stream(gr.types.complex_t)
        top.connect(pdus, dispersive.ofdm_rx(), collector)
        top.start()
        message = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(burst), burst.tolist()))
        pdus.to_basic_block()._post(pmt.intern("pdus"), message)
        wait_until(collector.data)
        received = bytes(collector.data())
        top.stop()
        top.wait()
        self.assertEqual(received, payloads[0])


if __name__ == "__main__":
    gr_unittest.run(qa_gr_ofdm)
