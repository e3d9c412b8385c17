"""The examples for radios, with a file in each radio's place."""

import os
import subprocess
import sys

import yaml
from companion import block_entry
from flowgraphs import EXAMPLES, compile_grc

# Runs the transmitter until it has sent three packets, then each receiver on its file.
RUN = """
import pmt, runpy, sys, time
from PyQt5 import Qt
from gnuradio import blocks

application = Qt.QApplication([])

def run(top, is_done):
    top.start()
    deadline = time.monotonic() + 60
    while not is_done() and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.02)
    top.stop()
    top.wait()

sender, *receivers = (runpy.run_path(name + ".py")[name] for name in sys.argv[1:])
top = sender()
run(top, lambda: top.radio.nitems_read(0) > 7000)
top.radio.close()
for receiver in receivers:
    top, store = receiver(), blocks.message_debug()
    top.msg_connect(top.receiver, "pdus", store, "store")
    run(top, lambda: store.num_messages() >= 3)
    print("received", [bytes(pmt.to_python(store.get_message(i))[1]) for i in range(3)])
"""


def with_file_for_radio(name, directory):
    flowgraph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    (radio,) = [block for block in flowgraph["blocks"] if block["name"] == "radio"]
    if radio["id"].endswith("sink"):
        file = {"block_id": "blocks_file_sink", "unbuffered": True}
    else:
        file = {"block_id": "blocks_file_source", "repeat": False}
    radio.update(block_entry("radio", type="complex", file="air.cf32", **file))
    path = directory / f"{name}.grc"
    path.write_text(yaml.safe_dump(flowgraph))
    return path


def test_receivers_get_what_the_transmitter_sends(tmp_path):
    names = ["usrp_transmit", "usrp_receive", "soapy_receive"]
    scripts = compile_grc([with_file_for_radio(name, tmp_path) for name in names], tmp_path)
    assert not any(word in s.read_text() for s in scripts for word in ("uhd.", "soapy."))
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 300}
    result = subprocess.run([sys.executable, "-c", RUN, *names], env=environment, **options)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count(f"received {[b'Hello, world'] * 3}") == 2
