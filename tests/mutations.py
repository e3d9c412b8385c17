"""Seeded damage for parsers, under caps on time and memory.

DISPERSIVE_MUTATIONS=20 tries twenty times as many cases.
"""

import faulthandler
import os
import re
import resource
import signal
import sys
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np

SIZES = (0, 1, 2**15, 2**31 - 1, 2**32 - 1, 2**40, 2**63 - 1)
NUMBERS = ("0", "-1", "1", "2", "3", "0.5", "-0.0", "4096", "65536", "1e9", "1e-9", "1e308")
NUMBERS += ("-1e308", "5e-324", "1e999", "9" * 19, "9" * 400, "9" * 5000, "nan", "inf", "NaN")
VALUES = ("true", "null", '""', '"x"', '"\\u0000"', '"\\n"', '"/"', "[]", "{}", "[[]]", "[1, 2]")
VALUES += ("[{}]", '{"a": 1}', "{ a = 1 }", "1979-05-27", "[" * 2000 + "]" * 2000)
_TOKEN = re.compile(r'"[^"\n]*"|\[[^][\n]*\]|[\w.+-]+')
_CPU_SECONDS, _BYTES = 20, 1 << 30


def mutated(data, rng):
    """Cut, or with sizes, digits or bits changed."""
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


def one_of(choices, rng):
    return choices[rng.integers(len(choices))]


def mutated_text(text, rng):
    """Bytes. Most cases keep the syntax and change values or lines, so as to get past it."""
    if rng.integers(6) == 0:
        return mutated(text.encode(), rng)
    for kind in rng.integers(6, size=rng.integers(1, 3)):
        if kind == 0:
            lines = text.splitlines(keepends=True)
            lines[rng.integers(len(lines))] = one_of(lines, rng) * rng.integers(3)
            text = "".join(lines)
            continue
        tokens = list(_TOKEN.finditer(text))
        values = [token for token in tokens if not re.match(" *[=:]", text[token.end() :])]
        start, end = one_of(tokens if kind == 1 else values or tokens, rng).span()
        others = [token[0] for token in tokens] if kind == 1 else VALUES if kind == 2 else NUMBERS
        text = text[:start] + one_of(others, rng) + text[end:]
    return text.encode()


class TooSlow(BaseException):
    """No parser can take it for an error of its own."""


@contextmanager
def _capped():
    def interrupt(*_):
        raise TooSlow

    limits = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    handler = signal.signal(signal.SIGPROF, interrupt)
    resource.setrlimit(resource.RLIMIT_AS, (used + _BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS)
    # A loop in C++ never sees the signal.
    faulthandler.dump_traceback_later(20 * _CPU_SECONDS, exit=True, file=sys.__stderr__)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        faulthandler.cancel_dump_traceback_later()
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)


def outcomes(attempt, count):
    """Counts what attempt(rng) returns for each seed. Fails with the first seed of each fault."""
    counts, faults = Counter(), {}
    for seed in range(count * int(os.environ.get("DISPERSIVE_MUTATIONS", 1))):
        try:
            with _capped():
                counts[attempt(np.random.default_rng(seed))] += 1
        except (Exception, TooSlow) as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "/dispersive/" in frame.filename] or frames
            place = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            faults.setdefault(place, f"seed {seed}: {place}: {error!r:.200}")
    assert not faults, "\n".join(faults.values())
    return counts


def read_or_refused(read, path):
    """A refusal is one line that names a file of this folder, or that we worded ourselves."""
    try:
        read(path)
    except (ValueError, OSError) as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = "/dispersive/" in last.filename and last.line.startswith("raise ")
        if "\n" in str(error) or not (is_ours or str(path.parent) in str(error)):
            raise
        return "refused"
    return "read"
