"""What the process shares stays as we found it. Each case has a process and a home of its own."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import ctypes, ctypes.util, hashlib, numpy as np
from gnuradio import fft

fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f_threads"))
fftw.fftwf_export_wisdom_to_string.restype = ctypes.c_char_p

def wisdom():
    return sorted(fftw.fftwf_export_wisdom_to_string().splitlines())

def our_samples():
    from gnuradio.dispersive import Link
    link = Link(channel={}, carriers=360)
    cells = np.exp(1j * np.arange(720.0) ** 2).astype(np.complex64).reshape(2, 360)
    return hashlib.sha256(link.precoder.modulator(link.air)(cells)).hexdigest()
"""


@pytest.fixture
def run(tmp_path):
    def run(script):
        home = {name: str(tmp_path) for name in ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME")}
        command, environment = [sys.executable, "-c", PRELUDE + script], os.environ | home
        options = {"capture_output": True, "text": True, "timeout": 300}
        result = subprocess.run(command, env=environment, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    return run


def test_fftw_s_threads_and_wisdom_are_neither_used_nor_changed(run):
    script = """
from gnuradio import dispersive
stock = [fft.fft_vcc(360, forward, [], False, threads) for forward, threads in [(0, 1), (1, 4)]]
before = wisdom()
assert len(before) > 2
ours = our_samples()
dispersive.demodulator(dispersive.Link(channel={}, carriers=128))
assert wisdom() == before and fftw.fftwf_planner_nthreads() == 4

# FFTW hands the loops of a threaded plan to this.
loops = []
callback = ctypes.CFUNCTYPE(None)(lambda: loops.append(1))
fftw.fftwf_threads_set_callback(callback, None)
our_samples()
assert not loops
print(ours)
"""
    assert run(script).split()[0] == run("print(our_samples())").split()[0]


def test_gnu_radio_still_reads_its_wisdom_when_we_plan_first(run, tmp_path):
    run("fft.fft_vcc(96, True, [])")
    (file,) = (path for path in tmp_path.rglob("*fftw_wisdom"))
    before = set(file.read_text().splitlines())
    log = run("our_samples(); assert len(wisdom()) == 2; fft.fft_vcc(96, True, [])")
    assert "wisdom" not in log
    assert set(file.read_text().splitlines()) == before


def test_signals_floating_point_modes_and_blas_threads_stay(run):
    script = """
import os, signal, scipy.linalg, threadpoolctl
from gnuradio import blocks, gr

def state():
    status = [line for line in open("/proc/self/status") if line[:6] in ("SigBlk", "SigIgn")]
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    denormal = np.float32(1e-38) / np.float32(16) * np.float32(16) > 0
    pools = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    rounding = ctypes.CDLL(ctypes.util.find_library("m")).fegetround()
    return status, handlers, denormal, rounding, np.geterr(), pools, dict(os.environ)

threadpoolctl.threadpool_limits(3)
before = state()
from gnuradio import dispersive
from gnuradio.dispersive.sim.delivery import delivery
link = dispersive.Link.load("mobile")
assert delivery(link, link.channel, 30, packets=1).rate == 1
dispersive.packet_receiver(link), dispersive.turbo_receiver(link, threads=2)
assert state() == before, (state(), before)
"""
    run(script)


@pytest.mark.parametrize("threads", [1, 4])
def test_a_monitored_receiver_takes_little_memory(run, threads):
    script = f"""
from gnuradio import blocks, dispersive, gr

def megabytes(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) / 1024

link, top = dispersive.Link.load("ofdm-coded"), gr.top_block()
before = megabytes("VmRSS")
receiver = dispersive.turbo_receiver(link, monitor=True, threads={threads})
top.connect(blocks.null_source(8), blocks.head(8, 80 * link.symbols * link.period), receiver)
outputs = receiver.output_signature()
for port in range(outputs.max_streams()):
    top.connect((receiver, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
top.run()
assert not receiver.error()
assert megabytes("VmHWM") - before < 100, megabytes("VmHWM") - before
"""
    run(script)
