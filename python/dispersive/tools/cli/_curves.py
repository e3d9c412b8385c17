"""The curves of one `simulate`: one for each value of --vary."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...channel.description import channel_from_table
from ...link import Link
from ...link.files import parse_value
from ...packet.transports import refuse_foreign
from ...settings import plain_key
from ._channel_options import changed_channel

Variation = dict[str, Any]
"""For each varied key, the value that one curve has."""

_PACKET_KEYS = ("mcs", "payload_bytes")
_OPENING, _CLOSING = "[{", "]}"


def _items(text: str) -> Iterator[str]:
    """Split at the commas outside brackets."""
    depth = start = 0
    for place, letter in enumerate(text + ","):
        depth += (letter in _OPENING) - (letter in _CLOSING)
        if letter == "," and (depth == 0 or place == len(text)):
            yield text[start:place].strip()
            start = place + 1


def parse_variations(assignments: Iterable[str]) -> list[dict[str, str]]:
    """Every combination of the values in texts of the form key=A,B,C, as they were typed."""
    choices: dict[str, list[str]] = {}
    for assignment in assignments:
        given, _, text = assignment.partition("=")
        key, values = plain_key(given), list(dict.fromkeys(_items(text)))
        if not key or not all(values):
            raise ValueError(f"--vary must read KEY=A,B,C, not {assignment!r}")
        if key in choices:
            raise ValueError(f"--vary names {key} twice; give all its values at once")
        if key == "snr_db":
            raise ValueError("--vary cannot take snr_db, along which each curve runs; use --snr")
        choices[key] = values
    return [dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())]


@dataclass(frozen=True)
class Curve:
    label: str
    variation: Variation
    link: Link
    options: dict[str, Any]
    """Of sweep(), or with `packets` of packet_sweep()."""


def make_curve(
    scenario: str,
    changes: dict[str, Any],
    typed: dict[str, str],
    options: dict[str, Any],
    channel_keys: dict[str, Any] | None,
) -> Curve:
    for key in map(plain_key, changes):
        if key in typed:
            raise ValueError(f"{key} is given to both --set and --vary")
    variation = {key: parse_value(text) for key, text in typed.items()}
    changes, options = changes | variation, dict(options)
    bound = changes.pop("bound", None)
    if "packets" not in options:
        options["bound"] = None if bound == "none" else bound
    elif bound:
        raise ValueError("--set bound does not go with --packets")
    for key in filter(variation.__contains__, _PACKET_KEYS):
        if "packets" not in options:
            raise ValueError(f"--vary {key} needs --packets")
        if options[key] is not None:
            raise ValueError(f"{key} is given both as an option and to --vary")
        options[key] = changes.pop(key)
    refuse_foreign(scenario)
    link = Link.load(scenario, **changes)
    if channel_keys:
        table = changed_channel(scenario, changes, link, channel_keys)
        options["channel"] = channel_from_table(table, link.sample_rate, link.carriers)
    label = ", ".join(f"{key}={text}" for key, text in typed.items())
    return Curve(label or bound or str(link.detector_part), variation, link, options)
