"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or both in a .sigmf archive."""

import hashlib
import json
import re
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...settings import number, suggestion, whole
from ..outputfile import FileName, replacing
from ..textfile import MAX_BYTES, decode_text, read_text
from .samples import Recording, Writer

_ARCHIVE, _META, _DATA = ENDINGS = (".sigmf", ".sigmf-meta", ".sigmf-data")
_DATATYPE = re.compile(r"[cr]((f32|f64|[iu]32|[iu]16)(_le|_be)?|[iu]8(_le|_be)?)")
_byte_count = whole(0, 1 << 62)


def _beside(path: Path, ending: str) -> Path:
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def _section(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a JSON object")
    return {key.strip().lower(): item for key, item in value.items() if item is not None}


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    seen: dict[str, Any] = {}
    for key, value in pairs:
        if seen.setdefault(key.strip().lower(), value) not in (value,):
            raise ValueError(f"{key} is given twice")
    return seen


def _numeric(fields: dict[str, Any], key: str, default: Any = None) -> Any:
    """Numbers are often saved in quotes."""
    value = fields.get(key, default)
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _parse(text: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global fields, and those of each capture."""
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
    captures = top.get("captures", [])
    listed = captures if isinstance(captures, list) else [captures]
    return fields, [_section(capture, "a capture") for capture in listed]


def _recording(
    fields: dict[str, Any], captures: list[dict[str, Any]], stored: Recording
) -> Recording:
    from sigmf.sigmffile import dtype_info

    datatype = str(fields.get("core:datatype")).strip().lower()
    if not _DATATYPE.fullmatch(datatype):
        given = fields.get("core:datatype")
        raise ValueError(f"core:datatype must be a type such as cf32_le or ci16_le, not {given!r}")
    if _numeric(fields, "core:num_channels", 1) != 1:
        raise ValueError(f"core:num_channels must be 1, not {fields['core:num_channels']!r}")
    if any(_numeric(capture, "core:header_bytes") for capture in captures[1:]):
        raise ValueError("only the first capture may have core:header_bytes")
    first = captures[0] if captures else {}
    header = _byte_count("core:header_bytes", _numeric(first, "core:header_bytes", 0))
    trailer = _byte_count("core:trailing_bytes", _numeric(fields, "core:trailing_bytes", 0))
    rate, frequency = _numeric(fields, "core:sample_rate"), _numeric(first, "core:frequency")
    info = dtype_info(datatype)
    return replace(
        stored,
        component=info["component_dtype"],
        size=(stored.size or 0) - header - trailer,
        offset=stored.offset + header,
        is_real=not info["is_complex"],
        sample_rate=None if rate is None else number(0, above=True)("core:sample_rate", rate),
        frequency=None if frequency is None else number()("core:frequency", frequency),
    )


def _open_archive(path: Path) -> tuple[str, Recording]:
    """The metadata's text, and the data as plain bytes. Nothing is unpacked."""
    try:
        with tarfile.open(path, "r:") as archive:
            files = [member for member in archive if member.isfile() and not member.issparse()]
            # macOS adds a ._ twin of each file.
            files = [member for member in files if not Path(member.name).name.startswith("._")]
            metas, datas = ([m for m in files if m.name.endswith(end)] for end in (_META, _DATA))
            file = archive.extractfile(metas[0]) if len(metas) == len(datas) == 1 else None
            if file is None:
                raise ValueError(f"{path} must hold one {_META} and one {_DATA}; is it truncated?")
            text = decode_text(file.read(min(metas[0].size, MAX_BYTES + 1)), path)
    except tarfile.TarError as error:
        raise ValueError(f"{path} is truncated or not a plain SigMF archive: {error}") from None
    return text, Recording(path, np.dtype("u1"), datas[0].size, datas[0].offset_data, True)


def _data_of(meta: Path, fields: dict[str, Any]) -> Recording:
    name = fields.get("core:dataset")
    path = _beside(meta, _DATA) if name is None else meta.parent / Path(str(name)).name
    return Recording(path, np.dtype("u1"), path.stat().st_size, is_real=True, metadata_path=meta)


def describe(path: Path) -> Recording:
    stored = None
    if path.suffix.lower() == _ARCHIVE:
        text, stored = _open_archive(path)
    else:
        path = _beside(path, _META)
        text = read_text(path)
    try:
        fields, captures = _parse(text)
        stored = stored or _data_of(path, fields)
        recording = _recording(fields, captures, stored)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    recording.check_size()
    if fields.get("core:sha512"):
        digest = hashlib.sha512()
        for data in stored.stored_chunks(1 << 20):
            digest.update(data)
        if digest.hexdigest() != str(fields["core:sha512"]).strip().lower():
            raise ValueError(f"{stored.path} is truncated or changed: it fails its core:sha512")
    return recording


@contextmanager
def _writing_pair(
    path: Path,
    rate: float | None,
    is_real: bool,
    frequency: float | None,
    inputs: tuple[FileName, ...],
) -> Iterator[Writer]:
    from sigmf import SigMFFile

    digest = hashlib.sha512()
    with (
        replacing(_beside(path, _META), inputs) as meta_file,
        replacing(_beside(path, _DATA), inputs) as data_file,
    ):

        def append(data: bytes) -> None:
            digest.update(data)
            data_file.write(data)

        yield Writer(append, np.dtype("<f4"), is_real)
        fields = {
            "core:datatype": "rf32_le" if is_real else "cf32_le",
            "core:recorder": "gr-dispersive",
            "core:sha512": digest.hexdigest(),
        }
        metadata = SigMFFile(global_info=fields | ({"core:sample_rate": rate} if rate else {}))
        metadata.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
        meta_file.write(f"{metadata.dumps()}\n".encode())
        meta_file.flush()


@contextmanager
def writing(
    path: Path,
    rate: float | None,
    is_real: bool,
    frequency: float | None,
    inputs: tuple[FileName, ...],
) -> Iterator[Writer]:
    if path.suffix.lower() != _ARCHIVE:
        with _writing_pair(path, rate, is_real, frequency, inputs) as writer:
            yield writer
        return
    with (
        replacing(path, inputs) as file,
        tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder,
    ):
        with _writing_pair(Path(folder, path.stem + _DATA), rate, is_real, frequency, ()) as writer:
            yield writer
        with tarfile.open(fileobj=file, mode="w|", format=tarfile.PAX_FORMAT) as archive:
            archive.add(folder, path.stem)
