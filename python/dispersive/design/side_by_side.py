"""Independent designs on several cores: NumPy's linear algebra lets other threads run.

concurrent.futures would refuse to work in a program whose main thread has ended.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

Given = TypeVar("Given")
Made = TypeVar("Made")

_MOST_THREADS = 4
"""Each holds a design in memory, and all share the interpreter's lock."""


def side_by_side(design: Callable[[Given], Made], inputs: Sequence[Given]) -> list[Made]:
    """[design(each) for each in inputs], with the same error too. The last are begun first."""
    waiting, made, helpers = list(enumerate(inputs)), {}, []

    def work() -> None:
        # This ends when none is left, or with a design that fails and is repeated below.
        with suppress(Exception):
            while True:
                index, given = waiting.pop()
                made[index] = design(given)
        waiting.clear()

    try:
        with suppress(RuntimeError):  # The system allows no more threads.
            for _ in range(min(len(os.sched_getaffinity(0)), _MOST_THREADS) - 1):
                (helper := threading.Thread(target=work)).start()
                helpers.append(helper)
        work()
    finally:
        waiting.clear()
        for helper in helpers:
            helper.join()
    return [made[index] if index in made else design(each) for index, each in enumerate(inputs)]
