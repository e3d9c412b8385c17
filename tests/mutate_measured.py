"""A script: mutate_measured.py FILE COUNT. Opens damaged copies under caps on time and memory.

Prints the outcomes as JSON. Anything but a replay with finite taps, or one line, is a traceback.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import h5py  # noqa: F401
import numpy as np
import scipy.io  # noqa: F401
from gnuradio.dispersive.channel.measured import mat_converter
from gnuradio.dispersive.channel.measured.replay import Replay
from mutations import mutated, outcomes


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
    subprocess.run = forked
    path = original.with_stem("damaged")

    def attempt(rng):
        path.write_bytes(mutated(original.read_bytes(), rng))
        return outcome(path)

    print(json.dumps(outcomes(attempt, count)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
