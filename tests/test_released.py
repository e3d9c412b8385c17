"""Every released name, default, derived air format and header keeps working.

Never remake the files in released/: a later release adds its own.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest
from gnuradio.dispersive import _kernels
from released import surface

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests/released/0.1.0.json").read_text())


@pytest.mark.parametrize("listing", surface.FACTS, ids=lambda listing: listing.__name__)
def test_nothing_released_is_gone_or_changed(listing):
    assert not set(RELEASED[listing.__name__]) - set(listing())


def test_links_send_the_same_samples():
    now = surface.air()
    for name, sketch in RELEASED["air"].items():
        assert now[name] == pytest.approx(sketch, rel=1e-5, abs=1e-3), name


def test_a_program_against_the_released_headers_runs(tmp_path):
    libraries = Path(_kernels.__file__).parents[3] / "lib"
    command = [os.environ.get("CXX", "c++"), "-std=c++17", "-Wall", "-Wextra", "-Werror"]
    command += [f"-I{ROOT / 'include'}", ROOT / "tests/released/own_parts.cc", f"-L{libraries}"]
    command += ["-lgnuradio-dispersive-kernels", f"-Wl,-rpath,{libraries}", "-o", tmp_path / "own"]
    subprocess.run(command, check=True)
    subprocess.run([tmp_path / "own"], check=True)
