"""Every example compiles with grcc, and those that need no radio run."""

import json
import re
from pathlib import Path

import pytest
import yaml
from flowgraphs import EXAMPLES, compile_grc, run_offscreen

TESTS = Path(__file__).parent
FLOWGRAPHS = {path.stem: yaml.safe_load(path.read_text()) for path in EXAMPLES.glob("*.grc")}

# Runs an example offscreen, and prints how many of the first bytes differ between its two ends.
RUN = """
import runpy, sys, time
from PyQt5 import Qt
from gnuradio import blocks

application = Qt.QApplication([])
top = runpy.run_path(sys.argv[1])[sys.argv[2]]()
sent, received = blocks.vector_sink_b(), blocks.vector_sink_b()
top.connect(top.source, sent)
top.connect(top.receiver, received)
top.start()
deadline = time.monotonic() + 100
while received.nitems_read(0) < 8000 and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
wrong = sum(a != b for a, b in zip(sent.data()[:8000], received.data()))
print(len(received.data()), wrong)
"""

# Prints the share of an example's controls and plots that its first window shows.
SHOW = """
from PyQt5 import Qt
import {0} as script

application, top = Qt.QApplication([]), script.{0}()
script.snippets_main_after_init(top)
top.show()
application.processEvents()
seen, whole = top.top_scroll.viewport(), top.top_widget
print(seen.width() * seen.height() / (whole.width() * whole.height()))
"""

# Prints what the packet example shows: as it starts, at a rate that is too fast, and at a slow one.
RUN_PACKETS = """
import time
from PyQt5 import Qt
from gnuradio import blocks
from packet_link import packet_link, snippets_main_after_init

application, top = Qt.QApplication([]), packet_link()
snippets_main_after_init(top)
readings = [blocks.probe_signal_f(), blocks.probe_signal_f()]
for port, probe in enumerate(readings):
    top.connect((top.meter, port), probe)

def wait_for(percent, least, most, constellation):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.02)
        shown = readings[0].level(), readings[1].level(), top._recommended_label.text()
        if shown[0] == percent and least <= shown[1] <= most and constellation in shown[2]:
            return print("shown")
    print(shown)

top.start()
wait_for(100, 1.8, 1.95, "qam")
top.set_snr(5)
wait_for(0, 0, 0, "none")
top.set_rate("qpsk-1/4")
wait_for(100, 0.29, 0.32, "qpsk")
top.stop()
top.wait()
"""

# Prints the shifts that the train example shows, once it is past its first mast.
RUN_TRAIN = """
import time
from PyQt5 import Qt
from passing_train import passing_train

application, top = Qt.QApplication([]), passing_train()
top.messages.set_period(4)
top.start()
deadline = time.monotonic() + 100
while top.shifts._next * top.seconds < 2.2 and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
print(*(hertz for hertz in top.shifts._hertz if hertz < 1e5))
"""


def needs_radio(flowgraph):
    return any(block["id"].startswith(("uhd_", "soapy_")) for block in flowgraph["blocks"])


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    directory = tmp_path_factory.mktemp("examples")
    compile_grc(sorted(EXAMPLES.glob("*.grc")), directory)
    return {name: directory / f"{name}.py" for name in FLOWGRAPHS}


@pytest.mark.parametrize("name", sorted(FLOWGRAPHS))
def test_example_compiles(scripts, name):
    assert "dispersive." in scripts[name].read_text()


def printed_by(program, scripts, home):
    return run_offscreen(home, program, cwd=scripts["packet_link"].parent).splitlines()


def test_the_packet_example_shows_delivery_throughput_and_a_recommended_rate(scripts, tmp_path):
    lines = printed_by(RUN_PACKETS, scripts, tmp_path)
    assert lines.count("shown") == 3, lines


def test_the_train_example_shows_the_shift_turn_over_at_the_mast(scripts, tmp_path):
    shifts = list(map(float, printed_by(RUN_TRAIN, scripts, tmp_path)[-1].split()))
    assert (shifts[0], shifts[-1]) == pytest.approx((1150, -1150), abs=50)
    assert any(abs(hertz) < 900 for hertz in shifts)


@pytest.mark.parametrize(
    "name", sorted(n for n, f in FLOWGRAPHS.items() if not re.search("_(packet|wifi)_", str(f)))
)
def test_example_delivers_its_bytes(scripts, name, tmp_path):
    printed = run_offscreen(tmp_path, RUN, scripts[name], name)
    received, wrong = map(int, printed.split()[-2:])
    assert received >= 8000
    assert wrong < 160


@pytest.mark.parametrize("name", sorted(n for n, f in FLOWGRAPHS.items() if not needs_radio(f)))
def test_first_window_shows_the_plots(scripts, name, tmp_path):
    # Their least sizes depend on the fonts.
    assert float(printed_by(SHOW.format(name), scripts, tmp_path)[-1]) > 0.85


def moved_controls(flowgraph, script, directory):
    program = (TESTS / "move_controls.py").read_text()
    printed = run_offscreen(directory, program, flowgraph, script, directory)
    return json.loads(printed.splitlines()[-1])


@pytest.mark.parametrize("name", sorted(n for n, f in FLOWGRAPHS.items() if not needs_radio(f)))
def test_every_control_changes_the_signal_from_when_it_moves(scripts, name, tmp_path):
    changes = moved_controls(EXAMPLES / f"{name}.grc", scripts[name], tmp_path)
    assert changes == {control: [False, True] for control in changes}
    assert changes or "variable_qtgui" not in str(FLOWGRAPHS[name])


def test_so_do_those_of_a_released_flowgraph_with_link_dot_carriers(tmp_path):
    stored = TESTS / "stored/v1/flowgraph.grc"
    (script,) = compile_grc([stored], tmp_path)
    assert moved_controls(stored, script, tmp_path) == dict.fromkeys(
        ("doppler", "snr"), [False, True]
    )


@pytest.mark.parametrize("name", sorted(FLOWGRAPHS))
def test_rasters_of_a_channel_view_drop_no_rows(name):
    entries = {entry["name"]: entry for entry in FLOWGRAPHS[name]["blocks"]}
    for source, _, sink, _ in FLOWGRAPHS[name]["connections"]:
        if entries[source]["id"] == "dispersive_channel_view" and "raster" in entries[sink]["id"]:
            assert float(entries[sink]["parameters"].get("update_time", 0.1)) == 0
