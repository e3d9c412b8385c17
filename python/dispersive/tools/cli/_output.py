"""Keeping stdout for a command's result."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click


def print_json(result: Any) -> None:
    click.echo(json.dumps(result, indent=1))


@contextmanager
def logs_on_stderr() -> Iterator[None]:
    """GNU Radio's logger writes to the process's stdout, from C++."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
