"""Checks of the installation. Imports run in other processes, since a mismatch can crash one."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .. import _kernels
from . import companion

_PACKAGES = ("scipy", "matplotlib", "tqdm", "threadpoolctl")
_VENV_CURE = "make a virtual environment with `{} -m venv --system-site-packages` and install there"
_FLOWGRAPH = """
from gnuradio import blocks, dispersive, gr
link = dispersive.Link(channel={"taps": 1}, carriers=64, symbols=4)
data = [n % 256 for n in range(link.frame_bytes)]
top, sink = gr.top_block(), blocks.vector_sink_b()
ends = dispersive.transmitter(link), dispersive.turbo_receiver(link)
top.connect(blocks.vector_source_b(data), *ends, sink)
top.run()
assert list(sink.data()) == data, "a loopback changed the bytes"
"""


@dataclass(frozen=True)
class Finding:
    subject: str
    state: str
    cure: str | None = None
    """None if all is well."""


def _attempt(code: str, python: list[str] | None = None, **variables: str) -> tuple[bool, str]:
    """Whether the code ran, and the last line that it printed."""
    if python is None:
        python, variables = [sys.executable], {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        result = subprocess.run(
            [*python, "-c", code],
            capture_output=True,
            text=True,
            timeout=60,
            env=os.environ | variables,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (result.stderr if result.returncode else result.stdout).strip().splitlines()
    return result.returncode == 0, lines[-1] if lines else f"exit status {result.returncode}"


def _wrong_python() -> Finding:
    candidates = [Path(directory, "python3") for directory in ("/usr/bin", *os.get_exec_path())]
    for python in dict.fromkeys(filter(Path.exists, candidates)):
        if _attempt("from gnuradio import gr", [str(python)], PYTHONPATH="")[0]:
            state = f"wrong Python: {sys.executable} does not have it, but {python} does"
            return Finding("GNU Radio", state, _VENV_CURE.format(python))
    cure = "for the blocks, install GNU Radio 3.10 (apt install gnuradio gnuradio-dev) and rebuild"
    return Finding("GNU Radio", "no Python here has it; simulate and pulse work without", cure)


def _numpy(gnuradio: Path) -> Finding:
    import numpy

    beside = [path.name.split("-")[1] for path in gnuradio.parent.glob("numpy-*-info")]
    wanted = beside[0].removesuffix(".egg").removesuffix(".dist") if beside else numpy.__version__
    if wanted.split(".")[0] == numpy.__version__.split(".")[0]:
        return Finding("NumPy", numpy.__version__)
    state = f"mismatch: {numpy.__version__} hides the {wanted} that GNU Radio was built with"
    return Finding("NumPy", state, f"{sys.executable} -m pip uninstall numpy scipy matplotlib")


def explain_block_failure(message: str) -> Finding:
    if "unknown base type" in message:
        state = "pybind11 mismatch: built with another pybind11 or compiler than GNU Radio was"
        cure = "pip uninstall pybind11, apt install pybind11-dev, then rebuild from scratch"
    elif "need GNU Radio" in message:
        state, cure = "built without GNU Radio", "apt install gnuradio-dev, then rebuild"
    else:
        state, cure = message, "rebuild against the GNU Radio that is installed now"
    return Finding("Blocks", state, cure)


def _companion() -> Finding:
    cure = "run `gr-dispersive grc --register`, or start it as `gr-dispersive grc`"
    try:
        python, (_, searched) = companion.own_python(), companion.search_paths()
    except (OSError, ImportError) as error:
        return Finding("Companion", str(error), "apt install gnuradio")
    if not any((path / "dispersive_link.block.yml").exists() for path in searched):
        state = f"cannot see the blocks, which are in {companion.descriptor_directory()}"
        return Finding("Companion", state, cure)
    works, message = _attempt("import scipy; from gnuradio.dispersive import transmitter", python)
    if works:
        return Finding("Companion", "sees the blocks")
    cure = "apt install python3-scipy" if "scipy" in message else cure
    return Finding("Companion", f"lists the blocks, but {python[0]} says: {message}", cure)


def _packages() -> Finding:
    if missing := [name for name in _PACKAGES if not find_spec(name)]:
        in_venv = sys.prefix != sys.base_prefix
        how = f"{sys.executable} -m pip install" if in_venv else "apt install"
        names = " ".join(name if in_venv else f"python3-{name}" for name in missing)
        return Finding("Packages", f"missing: {', '.join(missing)}", f"{how} {names}")
    rest = "" if find_spec("sigmf") else " but sigmf (from PyPI), which only SigMF files need"
    return Finding("Packages", f"all present{rest}")


def findings() -> Iterator[Finding]:
    yield Finding("Python", f"{sys.executable} {sys.version.split()[0]}")
    yield Finding("Kernels", f"SIMD targets {', '.join(_kernels.simd_targets())}")
    yield _packages()

    runtime = find_spec("gnuradio.gr")
    if runtime is None or runtime.origin is None:
        yield _wrong_python()
        return
    yield (numpy := _numpy(Path(runtime.origin).parents[1]))
    if numpy.cure:
        return
    works, version = _attempt("from gnuradio import gr; print(gr.version())")
    if not works or not version.lstrip("v").startswith("3.10"):
        yield Finding("GNU Radio", version, "install GNU Radio 3.10, then rebuild")
        return
    yield Finding("GNU Radio", version)
    works, message = _attempt(_FLOWGRAPH)
    yield (
        Finding("Blocks", "a loopback flowgraph runs") if works else explain_block_failure(message)
    )
    yield _companion()
