"""Helpers for tests that run flowgraphs."""

import importlib.util
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from shutil import which

import numpy as np
import pmt
from gnuradio import blocks, dispersive, gr

EXAMPLES = Path(__file__).parents[1] / "examples"
_SUFFIXES = {"complex64": "c", "float32": "f", "uint8": "b"}


def source(array, tags=(), repeat=False):
    """Streams an array (items, ...), one item a row."""
    make = getattr(blocks, f"vector_source_{_SUFFIXES[array.dtype.name]}")
    return make(array.ravel().tolist(), repeat, int(np.prod(array.shape[1:])), list(tags))


def sink(block, port=0, dtype="complex64"):
    item_bytes = block.output_signature().sizeof_stream_item(port)
    make = getattr(blocks, f"vector_sink_{_SUFFIXES[dtype]}")
    return make(item_bytes // np.dtype(dtype).itemsize)


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def time_of(seconds, fraction=0.0):
    """As a radio's tags give it."""
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def stored(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def run_to_end(top, max_noutput_items=10_000_000, timeout=120):
    """Fails, where top.run() would hang."""
    top.start(max_noutput_items)
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(timeout)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph did not finish")


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph did not get there"
        time.sleep(0.005)


def run_block(block, *arrays, dtypes=("complex64",), **options):
    """One array into each input. Returns a flat array for each output named in dtypes."""
    top = gr.top_block()
    for port, array in enumerate(arrays):
        top.connect(source(array), (block, port))
    sinks = [sink(block, port, dtype) for port, dtype in enumerate(dtypes)]
    for port, collector in enumerate(sinks):
        top.connect((block, port), collector)
    run_to_end(top, **options)
    return [np.array(s.data(), dtype) for s, dtype in zip(sinks, dtypes, strict=True)]


def compile_grc(paths, directory):
    """Compiles flowgraphs with one run of grcc. Returns the Python files that it wrote."""
    command = [sys.executable, which("grcc"), "-o", str(directory), *map(str, paths)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    return sorted(Path(directory).glob("*.py"))


def run_offscreen(home, program, *arguments, cwd=None):
    """What a Python program with Qt windows prints. Qt keeps its settings in `home`."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(home)}
    options = {"cwd": cwd or home, "capture_output": True, "text": True, "timeout": 300}
    # Python's last collection may destroy the application before its windows, and crash Qt.
    program += "\nimport os, sys\nsys.stdout.flush()\nos._exit(0)"
    result = subprocess.run([sys.executable, "-c", program, *arguments], env=environment, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def load_flowgraph(script):
    """The top block's class from a file that grcc wrote."""
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, script.stem)


def over_the_air(link, payload, **options):
    """The bytes after transmitter, emulator and a turbo receiver with those options."""
    known, (tx, rx) = link.estimator_part.kind == "known", link.antennas
    top, transmitter = gr.top_block(), dispersive.transmitter(link)
    emulator = dispersive.channel_emulator(link, link.snr_db, taps_output=known)
    receiver = dispersive.turbo_receiver(link, **options)
    collector = sink(receiver, 0, "uint8")
    top.connect(source(payload), transmitter)
    for port in range(tx):
        top.connect((transmitter, port), (emulator, port))
    for port in range(rx + known):
        top.connect((emulator, port), (receiver, port))
    top.connect(receiver, collector)
    run_to_end(top)
    return collector.data()
