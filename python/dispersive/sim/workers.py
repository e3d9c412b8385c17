"""Where batches run: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from ..settings import whole

Work = Callable[[range], list[Any]]
"""Runs the batches with these indices. It must pickle."""
Runner = Callable[[Work, int], Generator[Any, None, None]]
"""Yields the results of that many batches, in order."""

_BATCHES_PER_TASK = 4


def _here(work: Work, count: int) -> Generator[Any, None, None]:
    for index in range(count):
        yield from work(range(index, index + 1))


def _submitted(
    submit: Callable[..., Any], workers: int, work: Work, count: int
) -> Generator[Any, None, None]:
    pending: deque[Any] = deque()
    try:
        for first in range(0, count, _BATCHES_PER_TASK):
            pending.append(submit(work, range(count)[first:][:_BATCHES_PER_TASK]))
            if len(pending) >= 2 * workers:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _prepare_process() -> None:
    # Ctrl-C reaches the whole process group, and the parent deals with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)


@contextmanager
def runner(jobs: int = 1, scheduler: str | None = None) -> Iterator[Runner]:
    """jobs = 0 takes every core. scheduler is the address of a running Dask scheduler."""
    jobs = whole(0, 1024)("jobs", jobs) or len(os.sched_getaffinity(0))
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise ImportError("a scheduler needs Dask: install gr-dispersive[cluster]") from None
        with Client(scheduler, timeout=10) as client:
            threads = sum(client.nthreads().values())
            if not threads:
                raise ValueError(f"the scheduler at {scheduler} has no workers")
            yield partial(_submitted, partial(client.submit, pure=False), threads)
    elif jobs > 1:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(jobs, context, _prepare_process) as pool:
            yield partial(_submitted, pool.submit, jobs)
    else:
        with threadpool_limits(1):
            yield _here
