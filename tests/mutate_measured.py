"""A script: mutate_measured.py FILE COUNT. Opens damaged copies under caps on time and memory.

Prints the outcomes as JSON. Anything but a replay with finite taps, or one line, is a traceback.
"""

import json
import os
import resource
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import h5py  # noqa: F401
import numpy as np
import scipy.io  # noqa: F401
from gnuradio.dispersive.channel.measured import mat_converter
from gnuradio.dispersive.channel.measured.replay import Replay

SIZES = (0, 1, 2**15, 2**31 - 1, 2**32 - 1, 2**40, 2**63 - 1)


def mutated(data, rng):
    data, kind = bytearray(data), rng.integers(5)
    if kind == 0:
        return data[: rng.integers(len(data))]
    places = np.flatnonzero(np.frombuffer(data, np.uint8))
    for place in rng.choice(places, rng.integers(1, 4)):
        if kind == 1:
            width = int(rng.choice([4, 8]))
            size = SIZES[rng.integers(len(SIZES))] % 256**width
            data[place & ~3 : (place & ~3) + width] = size.to_bytes(width, "little")
        elif kind == 2:
            data[place] = rng.choice(list(b"0123456789-,()"))
        else:
            data[place] ^= 1 << rng.integers(8)
    return data


def forked(command, **_options):
    """The converter in a fork, which starts a hundred times sooner than a new interpreter."""
    path, taps, phase, room = command[3:]
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            mat_converter._SECONDS = 0.2
            with open(int(taps), "wb") as taps_file, open(int(phase), "wb") as phase_file:
                fields = mat_converter.convert(str(path), taps_file, phase_file, int(room))
            os.write(writing, json.dumps(fields).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        text = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return subprocess.CompletedProcess(command, status, text, b"")


def outcome(path):
    try:
        replay = Replay(path)
        plan = replay.plan(1, 1, 1)
        assert np.isfinite(next(plan.gains.blocks())).all()
        if plan.antennas:
            assert np.isfinite(next(plan.antennas.stretches()).phase).all()
    except ValueError as error:
        assert str(error) and "\n" not in str(error)
        return "crashed" if "reader ended" in str(error) else "refused"
    return "read"


def main(original, count):
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + (1 << 30),) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60 + count // 10,) * 2)
    warnings.simplefilter("error", RuntimeWarning)
    subprocess.run = forked
    outcomes = Counter()
    for seed in range(count):
        path = original.with_name(f"{seed}{original.suffix}")
        path.write_bytes(mutated(original.read_bytes(), np.random.default_rng(seed)))
        outcomes[outcome(path)] += 1
        path.unlink()
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
