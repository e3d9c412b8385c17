"""Designed pulses in a flowgraph, and their variable in GNU Radio Companion."""

import tempfile
from pathlib import Path

import numpy as np
import yaml
from companion import block_entry, document, opened
from flowgraphs import compile_grc, load_flowgraph, run_to_end, sink, source
from gnuradio import dispersive, gr, gr_unittest


class qa_pulses(gr_unittest.TestCase):
    def test_interference_between_the_blocks_is_the_analytic_one(self):
        channel = dispersive.Channel.build(delays=[0, 4.5], doppler=0.004)
        link = dispersive.Link(channel=channel, carriers=32, waveform="gaussian", radius=0)
        cells = link.points[np.random.default_rng(1).integers(0, 4, (4000, 32))].astype("complex64")
        top = gr.top_block()
        emulator = dispersive.channel_emulator(channel, taps_output=True)
        demodulator, known = dispersive.demodulator(link), dispersive.known_channel(link)
        observed, gains = sink(demodulator), sink(known)
        top.connect(source(cells), dispersive.modulator(link), emulator, demodulator, observed)
        top.connect((emulator, 1), known, gains)
        run_to_end(top)
        count = 3990 * 32
        wanted = np.array(gains.data()[:count]) * cells.ravel()[:count]
        sir = np.var(wanted) / np.var(observed.data()[:count] - wanted)
        expected = dispersive.pulses.interference(link.pulses, channel).sir_db
        self.assertAlmostEqual(10 * np.log10(sir), expected, delta=0.3)

    def test_companion_and_generated_code_give_a_link_the_same_waveform(self):
        methods = ["joint", "linear", "iterated", "gaussian", "spline", "max-sinr", "file"]
        settings = {"symbol_period": 40, "pulse_length": 80, "design_snr": 18, "round_count": 1}
        settings |= {"relative_width": 1.1, "pairing": True, "spline_order": 4}
        with tempfile.TemporaryDirectory() as name:
            directory, blocks = Path(name), []
            settings["pulse_file"] = directory / "pair.npz"
            np.savez(settings["pulse_file"], tx=np.ones(40), rx=np.r_[np.zeros(8), np.ones(32)])
            for i, method in enumerate(methods):
                link = {"pulse_pair": f"pair_{i}", "fft_size": 32, "pilot_layout": "'none'"}
                blocks.append(
                    block_entry(f"pair_{i}", "dispersive_pulses", method=method, **settings)
                )
                blocks.append(block_entry(f"link_{i}", "dispersive_link", **link))
            content = document("top", blocks)
            (directory / "top.grc").write_text(yaml.safe_dump(content))
            top = load_flowgraph(*compile_grc([directory / "top.grc"], directory))()
            shown = opened(content).namespace
            for i, method in enumerate(methods):
                link = getattr(top, f"link_{i}")
                self.assertEqual((link.waveform.kind, link.period), (method, 40))
                self.assertEqual(link.waveform, shown[f"link_{i}"].waveform)


if __name__ == "__main__":
    gr_unittest.run(qa_pulses)
