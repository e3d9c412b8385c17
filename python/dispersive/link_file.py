"""Link files: TOML whose keys are the settings of Link."""

import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from .channel_table import DOPPLER_KEYS
from .link import Link
from .settings import plain_key, suggestion
from .textfile import read_text

VERSION = 1
_BUILT_IN = Path(__file__).parent / "links"
_FILE_KEYS = ("file", "table")
"""Settings that name another file, which is then found beside the link file."""


def built_in_links() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def _find(source: str | PathLike[str]) -> Path:
    name = str(source).lower()
    if name in built_in_links():
        return _BUILT_IN / f"{name}.toml"
    if not Path(source).exists():
        raise ValueError(
            f"{source} is neither a file nor a built-in link; {suggestion(name, built_in_links())}"
        )
    return Path(source)


def _plain(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for given, value in table.items():
        key = plain_key(given)
        if key in plain:
            raise ValueError(f"{path} sets {key!r} twice")
        if key in _FILE_KEYS and isinstance(value, str):
            value = str(path.parent / value)
        plain[key] = _plain(value, path) if isinstance(value, Mapping) else value
    return plain


def read_table(source: str | PathLike[str]) -> dict[str, Any]:
    """The settings in a link file, or in the built-in link of that name."""
    path = _find(source)
    try:
        table = _plain(tomllib.loads(read_text(path)), path)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    version = table.pop("version", VERSION)
    if version != VERSION:
        raise ValueError(f"{path} has version {version!r}, but this release reads {VERSION}")
    return table


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Texts of the form key=value. A value is TOML, or else a plain word or comma list."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"a setting must read key=value, not {assignment!r}")
        changes[key] = text.strip()
        for toml in (text, f"[{text}]"):
            try:
                changes[key] = tomllib.loads(f"value = {toml}")["value"]
                break
            except tomllib.TOMLDecodeError:
                continue
    return changes


def with_changes(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A key replaces a whole setting, and a dotted key such as detector.variant one part of it."""
    changed = dict(table)
    for key, value in changes.items():
        name, _, inner = plain_key(key).partition(".")
        if not inner:
            changed[name] = value
            continue
        old = changed.get(name, {})
        lone_key = "profile" if name == "channel" else "kind"
        part = dict(old) if isinstance(old, Mapping) else {lone_key: old}
        if name == "channel" and inner in DOPPLER_KEYS:
            part = {other: item for other, item in part.items() if other not in DOPPLER_KEYS}
        changed[name] = part | {inner: value}
    return changed


def load_link(source: str | PathLike[str], changes: Mapping[str, Any]) -> Link:
    return Link.from_table(with_changes(read_table(source), changes), f"link {source}")
