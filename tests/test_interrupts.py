"""Ctrl-C ends a command, wherever it lands."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from gnuradio.dispersive.tools.interrupts import interruptible

DELIVERY = Path(__file__).parents[1] / "examples/gr_ofdm_delivery.py"
PRESS_WHILE_A_FLOWGRAPH_RUNS = """
import runpy, signal, sys, threading
from gnuradio import gr
signal.signal(signal.SIGINT, signal.default_int_handler)
waiter = sys.modules["gnuradio.gr.top_block"]._top_block_waiter
run = waiter.run
def press_once_and_run(self):
    waiter.run = run
    threading.Event().wait(0.3)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    run(self)
waiter.run = press_once_and_run
"""
COMMAND = "runpy.run_module('gnuradio.dispersive')"


@pytest.fixture(autouse=True)
def handled_even_in_a_background_job():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("start", "arguments", "status"),
    [
        (COMMAND, ["demo"], 130),
        (COMMAND, ["bench", "modulator"], 130),
        (f"runpy.run_path({str(DELIVERY)!r}, run_name='__main__')", [], 1),
    ],
    ids=["demo", "bench", "example"],
)
def test_ctrl_c_in_a_flowgraph_ends_the_program(tmp_path, start, arguments, status):
    command = [sys.executable, "-c", PRESS_WHILE_A_FLOWGRAPH_RUNS + start, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=300)
    assert result.returncode == status, result.stderr
    assert not re.search("receiver|ratio|%", result.stdout)
    assert "Traceback" not in result.stderr and not list(tmp_path.iterdir())


def test_ctrl_c_that_became_another_error():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_in_a_finaliser():
    class Pressing:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    has_finished = False
    with pytest.raises(KeyboardInterrupt), interruptible():
        Pressing()
        for _ in range(3000):
            time.sleep(0.01)
        has_finished = True
    assert not has_finished


def test_the_delivery_example_prints_its_table_alone():
    result = subprocess.run([sys.executable, DELIVERY, "--packets", "10"], capture_output=True)
    assert result.stdout.count(b"%") == 12 and result.stderr == b""
    assert b":info:" not in result.stdout and len(result.stdout.splitlines()) < 10
