"""Link files: TOML whose keys are the settings of Link."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from ..channel.table import DOPPLER_KEYS
from ..io.textfile import read_text
from ..parts.codes import names_generators
from ..parts.user_function import names_function
from ..settings import plain_key, suggestion

VERSION = 1
_BUILT_IN = Path(__file__).parent / "built_in"
FILE_KEYS = ("file", "table", "trajectory")
"""Settings that name another file, which is then found beside the link file."""


def built_in_links() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def find_link(source: str | PathLike[str], other_names: Iterable[str] = ()) -> Path:
    """other_names are those that the caller takes besides, for the message."""
    name = str(source).lower()
    if name in built_in_links():
        return _BUILT_IN / f"{name}.toml"
    if not Path(source).exists():
        hint = suggestion(name, [*built_in_links(), *other_names])
        raise ValueError(f"{source} is neither a file nor a built-in link; {hint}")
    return Path(source)


def _plain(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for given, value in table.items():
        key = plain_key(given)
        if key in plain:
            raise ValueError(f"{path} sets {key!r} twice")
        if key in FILE_KEYS and isinstance(value, str):
            value = str(path.parent / value)
        plain[key] = _plain(value, path) if isinstance(value, Mapping) else value
    return plain


def read_table(source: str | PathLike[str]) -> dict[str, Any]:
    """The settings in a link file, or in the built-in link of that name."""
    path = find_link(source)
    text = read_text(path)
    try:
        parsed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    table = _plain(parsed, path)
    version = table.pop("version", VERSION)
    if version != VERSION:
        raise ValueError(f"{path} has version {version!r}, but this release reads {VERSION}")
    for name in ("code", "estimator", "detector"):
        part = as_table(name, table.get(name))
        if "function" in part or names_function(part.get("kind")):
            raise ValueError(
                f"{path} names a Python function as its {name}, but opening a link file never runs"
                f" code; give it with --set {name}=module:name, or to Link.load"
            )
    return table


def parse_value(text: str) -> Any:
    """TOML, or else a comma list or a plain word."""
    for toml in (text, f"[{text}]"):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {toml}")["value"]
    return text.strip()


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Texts of the form key=value. Of a key that is given twice, the last value holds."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"a setting must read key=value, not {assignment!r}")
        for earlier in changes:
            if plain_key(earlier) == plain_key(key):
                warn(f"{earlier} is set twice, and only {assignment} holds", stacklevel=2)
        changes[key] = parse_value(text)
    return changes


def toml_value(value: Any) -> str:
    """On one line. A complex number becomes text, which is how link files hold one."""
    if isinstance(value, Mapping):
        pairs = (f"{key} = {toml_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, complex):
        value = repr(complex(value)).strip("()")
    return json.dumps(value, ensure_ascii=False)


def as_table(name: str, value: Any) -> dict[str, Any]:
    """A lone word names a channel's profile, or a part's kind."""
    if isinstance(value, Mapping):
        return dict(value)
    if value is None or str(value).strip().lower() == "auto":
        return {}
    if name == "code" and names_generators(value):
        return {"kind": "convolutional", "generators": value}
    return {"profile" if name == "channel" else "kind": value}


def with_changes(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A key replaces a whole setting, and a dotted key such as detector.variant one part of it."""
    changed = dict(table)
    for key, value in changes.items():
        name, _, inner = plain_key(key).partition(".")
        if not inner:
            changed[name] = value
            continue
        part = as_table(name, changed.get(name, {}))
        if name == "channel" and inner in DOPPLER_KEYS:
            part = {other: item for other, item in part.items() if other not in DOPPLER_KEYS}
        changed[name] = part | {inner: value}
    return changed
