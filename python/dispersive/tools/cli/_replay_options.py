"""The options that replay a measured channel."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from ...channel.measured.replay import Replay
from ...link.files import parse_assignments
from ...settings import known_keys

_KEYS = [p.name for p in inspect.signature(Replay).parameters.values() if p.kind == p.KEYWORD_ONLY]


def replay_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets replay and replay_keys."""
    command = click.option(
        "--replay-set",
        "replay_keys",
        multiple=True,
        metavar="KEY=VALUE",
        callback=lambda _context, _option, texts: known_keys(
            parse_assignments(texts), _KEYS, "--replay-set"
        ),
        help=f"As in end=stop; the keys are {', '.join(_KEYS)}. Repeatable.",
    )(command)
    return click.option(
        "--replay",
        metavar="FILE",
        help="A measured channel: from `sound`, Watermark, uwa-channels or NumPy.",
    )(command)


def replayed(
    file: str | None,
    keys: dict[str, Any],
    sample_rate: float | None,
    centre_hz: float | None,
    rivals: dict[str, Any],
) -> Replay | None:
    """None without --replay. rivals are the values of the options that describe another channel."""
    if file is None:
        if keys:
            raise ValueError("--replay-set needs --replay")
        return None
    for name, value in rivals.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not go with --replay")
    settings: dict[str, Any] = {"centre_hz": centre_hz} | keys
    return Replay(file, sample_rate, **settings)
