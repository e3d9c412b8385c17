"""SigMF's JSON, as programs and people write it."""

import json
import re
from typing import Any

from ...settings import suggestion

Fields = dict[str, Any]

_DESCRIPTIVE_EXTENSIONS = ("adsb", "antenna", "capture_details", "signal", "traceability", "wifi")
"""These say what was recorded, and change nothing about how samples are read."""
_NOT_INHERITED = {
    f"core:{name}"
    for name in ("datatype", "sample_rate", "num_channels", "sha512", "version", "recorder")
    + ("dataset", "header_bytes", "trailing_bytes", "metadata_only")
    + ("collection", "data_doi", "meta_doi")
}
"""True of one file only, and not of a copy that went through a channel."""


def _plain_key(key: str) -> str:
    """An extension's keys keep their letter case."""
    plain = key.strip().lower()
    return key if ":" in plain and not plain.startswith("core:") else plain


def _section(value: Any, name: str) -> Fields:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a JSON object")
    fields = _unique_keys([(_plain_key(key), item) for key, item in value.items()])
    return {key: item for key, item in fields.items() if item is not None}


def _sections(value: Any, name: str) -> list[Fields]:
    return [_section(item, name) for item in (value if isinstance(value, list) else [value])]


def _unique_keys(pairs: list[tuple[str, Any]]) -> Fields:
    seen: Fields = {}
    for key, value in pairs:
        if seen.setdefault(key, value) not in (value,):
            raise ValueError(f"{key} is given twice")
    return seen


def numeric(fields: Fields, key: str, default: Any = None) -> Any:
    """Numbers are often saved in quotes."""
    value = fields.get(key, default)
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _check_extensions(fields: Fields) -> None:
    listed = fields.get("core:extensions", [])
    if isinstance(listed, dict) and "name" not in listed:
        # Before SigMF 1.0, each name stood with "optional" or with the version required.
        listed = [{"name": name, "optional": value == "optional"} for name, value in listed.items()]
    for extension in listed if isinstance(listed, list) else [listed]:
        if not isinstance(extension, dict):
            continue
        entry = _section(extension, "an extension")
        is_required = str(entry.get("optional")).strip().lower() in ("false", "0")
        if is_required and entry.get("name") not in _DESCRIPTIVE_EXTENSIONS:
            raise ValueError(
                f"it requires the SigMF extension {entry.get('name')!r}, which is not supported;"
                ' if the samples can be read without it, mark it "optional": true'
            )


def parse(text: str) -> Fields:
    """With "global", and "captures" and "annotations" as lists."""
    from sigmf import SigMFFile

    try:
        top = _section(json.loads(text, object_pairs_hook=_unique_keys), "the metadata")
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
    fields = _section(top.get("global"), "global")
    known = SigMFFile().get_schema()["properties"]["global"]["properties"]
    for key in fields:
        plain = "core:" + re.sub(r"^core:|[-_ ]", "", key)
        is_ours = any(plain == name.replace("_", "") for name in known)
        if key not in known and (is_ours or key.startswith("core:sample")):
            raise ValueError(f"global has no field {key!r}; {suggestion(key, known)}")
    _check_extensions(fields)
    return top | {
        "global": fields,
        "captures": _sections(top.get("captures", []), "a capture"),
        "annotations": _sections(top.get("annotations", []), "an annotation"),
    }


def inherited(metadata: Fields) -> Fields:
    """What stays true of another file with the same samples at the same places."""

    def kept(fields: Fields) -> Fields:
        counts = ("core:sample_start", "core:sample_count", "core:global_index", "core:offset")
        numbers = {key: numeric(fields, key) for key in (*counts, "core:frequency")}
        for key in counts:
            if isinstance(numbers[key], float) and numbers[key].is_integer():
                numbers[key] = int(numbers[key])
        return {k: numbers.get(k, value) for k, value in fields.items() if k not in _NOT_INHERITED}

    return metadata | {
        "global": kept(metadata["global"]),
        "captures": [{"core:sample_start": 0} | kept(fields) for fields in metadata["captures"]],
        "annotations": [kept(fields) for fields in metadata["annotations"]],
    }


def compose(metadata: Fields, own_fields: Fields) -> str:
    """The text of inherited metadata, with the global fields of the new file."""
    from sigmf import SigMFFile

    fields = SigMFFile(global_info=metadata["global"] | own_fields).get_global_info()
    return json.dumps(metadata | {"global": fields}, indent=4) + "\n"
