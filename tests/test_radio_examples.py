"""The examples for radios, with a file in each radio's place, and what the transmitter logs."""

import numpy as np
import pytest
import yaml
from companion import block_entry
from flowgraphs import EXAMPLES, compile_grc, run_offscreen
from gnuradio import dispersive
from qa_packet_transmitter import LINK, burst, post, sent
from scipy import signal

# Runs each transmitter until it has sent three packets, and each receiver until it has three.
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

def transmit(top):
    bursts = blocks.vector_sink_c()
    top.connect(top.transmitter, bursts)

    def is_into_the_fourth():
        starts = [tag.offset for tag in bursts.tags() if str(tag.key) == "tx_sob"]
        written = top.file.nitems_read(0) / getattr(top, "oversampling", 1)
        return len(starts) > 3 and written > starts[3] + 500

    run(top, is_into_the_fourth)
    top.file.close()

def receive(top):
    store = blocks.message_debug()
    top.msg_connect(top.receiver, "pdus", store, "store")
    run(top, lambda: store.num_messages() >= 3)
    packets = [pmt.to_python(store.get_message(i)) for i in range(3)]
    print("received", [bytes(payload) for _, payload in packets])
    print("kilohertz", round(packets[0][0].get("carrier_offset_hz", 0) / 1e3))

for name in sys.argv[1:]:
    (transmit if name.endswith("transmit") else receive)(runpy.run_path(name + ".py")[name]())
"""
RECEIVED = f"received {[b'Hello, world'] * 3}"


def with_file_for_radio(name, directory):
    flowgraph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    (radio,) = [block for block in flowgraph["blocks"] if block["name"] == "radio"]
    file = {"type": "complex", "file": name.partition("_")[0] + "_air.cf32"}
    if radio["id"].endswith("sink"):
        # Idle zeros would fill the disk unless something paced them.
        radio.update(block_entry("radio", "blocks_throttle", samples_per_second=2e6))
        flowgraph["blocks"].append(block_entry("file", "blocks_file_sink", unbuffered=True, **file))
        flowgraph["connections"].append(["radio", "0", "file", "0"])
    else:
        radio.update(block_entry("radio", "blocks_file_source", repeat=False, **file))
        if second := [wire for wire in flowgraph["connections"] if wire[:2] == ["radio", "1"]]:
            radio["parameters"]["file"], file["file"] = "first.cf32", "second.cf32"
            flowgraph["blocks"].append(block_entry("second", radio["id"], repeat=False, **file))
            for wire in second:
                wire[:2] = "second", "0"
    path = directory / f"{name}.grc"
    path.write_text(yaml.safe_dump(flowgraph))
    return path


@pytest.fixture(scope="module")
def directory(tmp_path_factory):
    directory = tmp_path_factory.mktemp("radios")
    names = ["usrp_transmit", "usrp_receive", "soapy_transmit", "soapy_receive"]
    names.append("usrp_receive_two_antennas")
    scripts = compile_grc([with_file_for_radio(name, directory) for name in names], directory)
    assert not any(word in s.read_text() for s in scripts for word in ("uhd.", "soapy."))
    return directory


def run(directory, *names):
    return run_offscreen(directory, RUN, *names)


def test_receivers_get_what_the_transmitters_send(directory):
    output = run(directory, "usrp_transmit", "usrp_receive", "soapy_transmit", "soapy_receive")
    assert output.count(RECEIVED) == 2


def test_the_receiver_with_two_antennas_hears_both(directory):
    bursts = np.array([burst(b"Hello, world", n) for n in range(4)])
    for name, gains in ("first", [1, 0, 0.5, 0]), ("second", [0, 0.1j, 0, -2]):
        # When one file ends, the spectrum's sink ends the other too, even if none of it was read.
        air = np.r_[(bursts.T * gains).T.ravel(), np.zeros(1 << 19)]
        air.astype(np.complex64).tofile(directory / f"{name}.cf32")
    assert RECEIVED in run(directory, "usrp_receive_two_antennas")


def test_the_soapy_receiver_rejects_a_neighbour_that_would_alias(directory):
    bursts = [burst(b"Hello, world", n) for n in range(4)]
    air = signal.resample_poly(np.concatenate(bursts), 8, 1)
    turns = 2j * np.pi * np.arange(len(air)) / 8e6
    neighbour = 10 * np.roll(air, 5000) * np.exp(1.2e6 * turns)
    (air * np.exp(5e3 * turns) + neighbour).astype(np.complex64).tofile(
        directory / "soapy_air.cf32"
    )
    assert f"{RECEIVED}\nkilohertz 5\n" in run(directory, "soapy_receive")


@pytest.mark.parametrize(("length_tag_key", "warnings"), [("packet_len", 1), ("", 0)])
def test_the_log_tells_once_of_a_stale_time_and_of_a_full_queue(capfd, length_tag_key, warnings):
    transmitter = dispersive.packet_transmitter(LINK, length_tag_key=length_tag_key, max_queue=4)
    for metadata in [{}, {"tx_time": 1.5}] + [{}] * 5:
        post(transmitter, b"", **metadata)
    sent(transmitter)
    log = "".join(capfd.readouterr())
    assert (log.count("stale time"), log.count("dropping PDUs")) == (warnings, 1)
