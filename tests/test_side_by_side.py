"""Designs on several threads give what one thread would."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.design.side_by_side import side_by_side
from gnuradio.dispersive.packet.classes import Classes
from support import gaussian
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4))


def test_designs_run_at_once_and_return_in_order():
    all_four = threading.Barrier(4)

    def design(number):
        all_four.wait(60)
        return -number

    assert side_by_side(design, range(8)) == [-number for number in range(8)]


def test_error_is_that_of_the_first_design_that_fails():
    def design(number):
        if number >= 3:
            raise ValueError(f"not {number}")

    with pytest.raises(ValueError, match="not 3"):
        side_by_side(design, range(12))


def test_designs_go_on_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert side_by_side(str, range(3)) == ["0", "1", "2"]


def test_classes_get_the_bits_that_one_thread_gives(tmp_path, monkeypatch):
    channel = {"profile": "exponential", "taps": 8, "doppler_spacings": 0.1}
    link = Link(channel=channel, carriers=64, guard_carriers=4, symbols=4, waveform="zp-ofdm")
    part, setups = link.estimator_part, Classes(link).setups
    with threadpool_limits(1):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "together"))
        together = part.kept_kernels(setups)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "in turn"))
        in_turn = [part.kept_kernel(setup) for setup in setups]
    seen = gaussian(np.random.default_rng(1), 4, 64)
    for one, other in zip(together, in_turn, strict=True):
        assert np.array_equal(one(seen)[0], other(seen)[0])
    assert not np.array_equal(together[0](seen)[0], together[-1](seen)[0])


def test_receiver_is_made_after_the_main_thread_has_ended():
    program = """
import threading
from gnuradio import dispersive as d

def later():
    threading.main_thread().join()
    print(d.packet.Receiver(d.Link.load("hf")).headers)

threading.Thread(target=later).start()
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "0\n"
