"""Writes the stubs of the compiled modules from their bindings: `./run python scripts/stubs.py`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "python/dispersive"
MODULES = ("_kernels", "_blocks")
_HEADING = '"""Made by scripts/stubs.py. Do not edit."""\n\n'
_ARRAY = r"numpy\.ndarray\[[\w.]+\]"
_REWRITES = {
    r"(?m)^(__all__|from __future__).*\n": "",
    r"(?m)^import numpy\n": "import numpy\nimport numpy.typing\n",
    r"(?m)^import gnuradio.dispersive._kernels\n": "from . import _kernels\n",
    r"gnuradio\.dispersive\._kernels": "_kernels",
    r"(?m)^ +def __(eq|ne|hash|[gs]etstate|index|int|repr|str)__.*\n +\.\.\.\n": "",
    r'(?ms)^ +"""\n +Members:.*?"""\n': "",
    r"\*args\b": "*args: typing.Any",
    rf"-> {_ARRAY}": "-> numpy.ndarray",
    # The bindings convert what they are given.
    _ARRAY: "numpy.typing.ArrayLike",
    # pybind11 does not write that it takes None.
    r"(TurboReceiver.*\n.*estimator: Estimator)": r"\1 | None",
    r"(?<=: )list\[": "typing.Sequence[",
}


def stub(module: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pybind11_stubgen", f"gnuradio.dispersive.{module}"]
        subprocess.run([*command, "--exit-code", "-o", folder], check=True)
        text = next(Path(folder).rglob("*.pyi")).read_text()
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    return _HEADING + text


if __name__ == "__main__":
    paths = [PACKAGE / f"{module}.pyi" for module in MODULES]
    for path in paths:
        path.write_text(stub(path.stem))
    for step in ["check", "--fix-only"], ["format"]:
        subprocess.run([sys.executable, "-m", "ruff", *step, "-q", *paths], check=True)
