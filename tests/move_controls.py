"""Runs a Qt flowgraph once for each control, which it moves midway, and once untouched.

    python move_controls.py FLOWGRAPH.grc SCRIPT.py DIRECTORY

Prints, for each control, whether the streams of our blocks changed before and after the move.
"""

import json
import runpy
import sys
import time
from pathlib import Path

import numpy as np
import yaml
from gnuradio import blocks
from PyQt5 import Qt

SAMPLES = 40_000
OTHER_VALUES = {
    "variable_qtgui_check_box": lambda now, _: not now,
    "variable_qtgui_chooser": lambda now, options: next(o for o in options if o != now),
}


def move(top, control):
    name = control["name"]
    if control["id"] == "variable_qtgui_range":
        slider = getattr(top, f"_{name}_win").findChild(Qt.QAbstractSlider)
        is_high = 2 * slider.value() > slider.minimum() + slider.maximum()
        slider.setValue(slider.minimum() if is_high else slider.maximum())
    else:
        options = getattr(top, f"_{name}_options", None)
        getattr(top, f"set_{name}")(OTHER_VALUES[control["id"]](getattr(top, name), options))


def record(make, entries, control, least, directory):
    """{block: its first output}, the bytes of each before the move, and the most samples."""
    np.random.seed(1)
    top, sinks = make(), {}
    for entry in entries:
        block = getattr(top, entry["name"], None)
        is_ours = entry["id"].startswith("dispersive_") and hasattr(block, "output_signature")
        if is_ours and block.output_signature().max_streams():
            size = block.output_signature().sizeof_stream_item(0)
            sinks[entry["name"]] = blocks.file_sink(size, str(directory / entry["name"]))
            top.connect(block, sinks[entry["name"]])

    def samples():
        return max(sink.nitems_read(0) for sink in sinks.values())

    def run_to(count):
        deadline = time.monotonic() + 100
        while samples() < count:
            assert time.monotonic() < deadline, "the flowgraph stalled"
            Qt.QApplication.processEvents()
            time.sleep(0.01)

    top.start()
    run_to(SAMPLES // 4)
    before = {name: (directory / name).stat().st_size for name in sinks}
    if control:
        move(top, control)
    else:
        for plain in (entry["name"] for entry in entries if entry["id"] == "variable"):
            getattr(top, f"set_{plain}")(getattr(top, plain))
    run_to(max(least, samples() + 3 * SAMPLES))
    top.stop()
    top.wait()
    for sink in sinks.values():
        sink.close()
        sink.do_update()
    return {name: (directory / name).read_bytes() for name in sinks}, before, samples()


def main(flowgraph, script, directory):
    entries = yaml.safe_load(flowgraph.read_text())["blocks"]
    sys.path.insert(0, str(script.parent))  # for its embedded blocks
    make = runpy.run_path(script)[script.stem]
    controls = [
        entry
        for entry in entries
        if entry["id"].startswith("variable_qtgui_") and entry["id"] != "variable_qtgui_label"
    ]
    runs = {control["name"]: record(make, entries, control, 0, directory) for control in controls}
    longest = max((samples for _, _, samples in runs.values()), default=0)
    untouched, _, _ = record(make, entries, None, longest, directory)

    def differ(streams, ends):
        ends = {name: min(end, len(untouched[name])) for name, end in ends.items()}
        return any(streams[name][:end] != untouched[name][:end] for name, end in ends.items())

    changes = {
        name: [differ(streams, before), differ(streams, {k: len(v) for k, v in streams.items()})]
        for name, (streams, before, _) in runs.items()
    }
    print(json.dumps(changes))


if __name__ == "__main__":
    application = Qt.QApplication([])
    main(*map(Path, sys.argv[1:]))
