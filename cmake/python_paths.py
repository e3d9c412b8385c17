"""Prints "interpreter;directory": where below a prefix the system's Python looks for packages."""

import os
import subprocess
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
# An installation must outlive a virtual environment that it was built from, unless it goes there.
python = sys.executable if prefix == Path(sys.prefix) else os.path.realpath(sys.executable)
ask = "import site; print(*site.getsitepackages(), site.getusersitepackages(), sep='\\n')"
searched = map(Path, subprocess.check_output([python, "-c", ask], text=True).splitlines())
below = [path.relative_to(prefix) for path in searched if path.is_relative_to(prefix / "lib")]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(python, below[0] if below else usual, sep=";", end="")
