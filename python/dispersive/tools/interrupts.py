"""Making sure that Ctrl-C ends a command."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.05


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt, whatever the code inside made of it.

    GNU Radio's top_block.run() catches it, stops the flowgraph and returns as if all were done.
    Extension modules turn it into other errors, and Python drops it in a finaliser.
    """
    handler, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    was_pressed = False

    def notice(number: int, frame: FrameType | None) -> None:
        nonlocal was_pressed
        was_pressed = True
        handler(number, frame)

    def press_again(dropped: Any) -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            hook(dropped)
            return
        retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
        retries.append(retry)
        retry.start()

    retries: list[threading.Timer] = []
    signal.signal(signal.SIGINT, notice)
    sys.unraisablehook = press_again
    try:
        yield
    finally:
        for retry in retries:
            retry.cancel()
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook
        if was_pressed:
            raise KeyboardInterrupt


def run_flowgraph(top: Any) -> None:
    """top.run(), but a run that Ctrl-C cut short does not pass for a whole one."""
    with interruptible():
        top.run()
