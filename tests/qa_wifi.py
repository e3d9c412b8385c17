"""The 802.11 blocks in flowgraphs."""

import numpy as np
import pmt
from flowgraphs import run_to_end, source, stored, tag, time_of
from gnuradio import dispersive, gr_unittest
from qa_packet_rates import wired
from qa_packet_transmitter import post, sent
from scipy.signal import resample_poly
from wifi_air import frames_of, heard, joined, transmit, with_fcs

FRAMES = frames_of(60, 3)


class qa_wifi(gr_unittest.TestCase):
    def test_the_transmitter_takes_rates_and_frames_with_or_without_their_fcs(self):
        transmitter = dispersive.wifi_transmitter("16qam-1/2")
        post(transmitter, FRAMES[0])
        post(transmitter, with_fcs(FRAMES[1]), crc_included=True)
        post(transmitter, bytes(4092))
        post(transmitter, b"abc", crc_included=True)
        post(transmitter, FRAMES[2], mcs="BPSK-3/4", crc_included=False)
        rates = "16qam-1/2", "16qam-1/2", "bpsk-3/4"
        expected = np.concatenate([transmit(FRAMES[n], n, mcs) for n, mcs in enumerate(rates)])
        self.assertTrue(np.array_equal(sent(transmitter).data(), expected))
        self.assertEqual(transmitter.refused(), 2)

    def test_pdus_have_the_keys_types_and_units_of_gr_ieee802_11(self):
        receiver = dispersive.wifi_receiver(10e6, 5.86e9)
        receiver.set_frequency(5.9e9)
        samples = heard(joined([transmit(FRAMES[0], 0, "16qam-3/4")], 1000), 25, carriers_off=0.64)
        top, store = wired(receiver, source(samples, [tag(0, "rx_time", time_of(7, 0.5))]))
        run_to_end(top)
        ((facts, frame),) = stored(store)
        self.assertEqual(bytes(frame), FRAMES[0])
        exact = {"frame bytes": 64, "encoding": 5, "nominal frequency": 5.9e9, "dlt": 105}
        self.assertEqual({key: facts[key] for key in exact}, exact)
        self.assertAlmostEqual(facts["frequency offset"], 100e3, delta=1e3)
        self.assertAlmostEqual(facts["snr"], 26, delta=2)
        self.assertAlmostEqual(facts["rx_time"][1], 0.5001)
        self.assertEqual(len(facts["csi"]), 52)

        message = store.get_message(0)
        self.assertTrue(pmt.is_blob(pmt.cdr(message)))
        types = dict.fromkeys(("snr", "nominal frequency", "frequency offset"), pmt.is_real)
        types |= dict.fromkeys(("frame bytes", "encoding"), pmt.is_uint64)
        for key, is_right in (types | {"csi": pmt.is_c32vector, "dlt": pmt.is_integer}).items():
            self.assertTrue(is_right(pmt.dict_ref(pmt.car(message), pmt.intern(key), pmt.PMT_NIL)))

    def test_a_clock_error_is_reported(self):
        samples = resample_poly(joined([transmit(FRAMES[0], 0, "bpsk-1/2")]), 500, 501)
        top, store = wired(dispersive.wifi_receiver(clock_ppm=2500), source(heard(samples, 30)))
        run_to_end(top)
        ((facts, _),) = stored(store)
        self.assertAlmostEqual(facts["clock_ppm"], 2000, delta=200)

    def test_two_antennas_and_the_equalised_cells(self):
        receiver = dispersive.wifi_receiver(20e6, rx_antennas=2, monitor=True)
        samples = joined([transmit(FRAMES[0], 0, "qpsk-1/2")])
        top, store = wired(receiver, *(source(heard(samples, 25, seed=n)) for n in range(2)))
        top.msg_connect(receiver, "symbols", store, "store")
        run_to_end(top)
        (_, cells), (_, frame) = stored(store)
        self.assertEqual((bytes(frame), len(cells)), (FRAMES[0], 12 * 48))
        self.assertLess(np.mean(abs(cells**4 + 1)), 0.2)


if __name__ == "__main__":
    gr_unittest.run(qa_wifi)
