"""OTFS and AFDM as blocks."""

import numpy as np
from flowgraphs import run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest
from gnuradio.dispersive import Link, arrays


class qa_spreading(gr_unittest.TestCase):
    def test_rewired_chain_delivers_the_bytes(self):
        channel = {"delays": [0, 1.5, 3], "doppler_spacings": 0.2}
        for precoder in ({"kind": "otfs", "doppler_bins": 4}, "afdm"):
            link = Link(
                channel=channel, precoder=precoder, carriers=96, guard_carriers=6, symbols=8
            )
            payload = np.random.default_rng(1).integers(256, size=2 * link.frame_bytes, dtype="u1")
            for backend in ("kernel", "reference"):
                top, demodulator = gr.top_block(), dispersive.demodulator(link)
                estimator = dispersive.estimator(link, backend=backend)
                detector = dispersive.detector(link, backend=backend)
                decoder = dispersive.decoder(link)
                received = sink(decoder, dtype="uint8")
                top.connect(
                    source(payload),
                    dispersive.transmitter(link, backend=backend),
                    dispersive.channel_emulator(link, snr_db=20),
                    demodulator,
                    detector,
                    decoder,
                    received,
                )
                top.connect(demodulator, estimator, (detector, 1))
                top.connect((estimator, 1), (detector, 2))
                run_to_end(top)
                self.assertEqual(list(received.data()), list(payload))

    def test_the_grid_view_shows_a_path_at_its_delay_and_doppler(self):
        link = Link.load("otfs", pilots="embedded")
        sent = arrays.transmit(link, bytes(link.frame_bytes))
        two_bins = np.exp(2j * np.pi * 2 * np.arange(len(sent)) / len(sent))
        top, view = gr.top_block(), dispersive.grid_view(link, every=1)
        picture = sink(view, dtype="float32")
        arrived = (np.roll(sent, 3) * two_bins).astype("complex64")
        top.connect(source(arrived), dispersive.demodulator(link, windowed=False), view, picture)
        run_to_end(top)
        grid = np.reshape(picture.data(), (16, 64))[::-1]
        self.assertEqual(np.argwhere(grid > -10).tolist(), [[8 + 2, 32 + 3]])


if __name__ == "__main__":
    gr_unittest.run(qa_spreading)
