"""The listings in the manual's pages on channels."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, channels, dispersive, gr

DOCS = Path(__file__).parents[1] / "docs"


def run_listing(page, index):
    names = {"dispersive": dispersive}
    exec(re.findall("```python\n(.*?)```", (DOCS / page).read_text(), re.S)[index], names)
    return names


def correlation(*chain):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(np.ones(100_000)), *chain, sink)
    top.run()
    g = np.array(sink.data())
    return [np.vdot(g[: len(g) - lag], g[lag:]).real / len(g) for lag in (0, 10, 25, 38, 60)]


def test_the_replacement_has_the_power_and_doppler_of_gnu_radios_model():
    ours = run_listing("reference/channel.md", -1)
    # Later and with more taps, so that its sincs are not cut short.
    delays, magnitudes = np.add(ours["delays"], 8).tolist(), ours["magnitudes"].tolist()
    theirs = channels.selective_fading_model(8, ours["fDTs"], False, 4, 0, delays, magnitudes, 17)
    assert correlation(ours["fading"], ours["gain"]) == pytest.approx(correlation(theirs), abs=0.4)


def test_the_moving_channels_build():
    assert run_listing("reference/moving-channels.md", 0)["water"].wideband
