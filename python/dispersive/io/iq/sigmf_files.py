"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or both in an archive."""

import hashlib
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...settings import number, whole
from ..outputfile import FileName, is_stdout, open_output, replacing
from ..textfile import read_text
from .samples import Recording, Writer
from .sigmf_archive import DATA, META, open_archive, write_archive
from .sigmf_metadata import Fields, compose, inherited, numeric, parse
from .storage import STDIN, Storage

ARCHIVES = ("sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip")
PAIR = ("sigmf-meta", "sigmf-data")
_DATATYPE = re.compile(r"[cr]((f32|f64|[iu]32|[iu]16)(_le|_be)?|[iu]8(_le|_be)?)")


def _beside(path: Path, ending: str) -> Path:
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def _count(fields: Fields, key: str) -> int:
    return int(whole(0, (1 << 63) - 1)(key, numeric(fields, key, 0)))


def _capture_starts(metadata: Fields) -> list[int]:
    """In samples from the start of the data. Programs differ on whether they add core:offset."""
    starts = [_count(capture, "core:sample_start") for capture in metadata["captures"]]
    offset = _count(metadata["global"], "core:offset")
    return [start - offset for start in starts] if min(starts, default=0) >= offset else starts


def _spans(metadata: Fields, size: int, sample_bytes: int) -> list[tuple[int, int]]:
    """Of the samples in `size` bytes of data, between the captures' headers and the trailer."""
    spans, position, samples = [], 0, 0
    starts = [0, *_capture_starts(metadata)[1:]]
    for capture, start in zip(metadata["captures"], starts, strict=False):
        if header := _count(capture, "core:header_bytes"):
            if start < samples:
                raise ValueError("captures must be in the order of their core:sample_start")
            spans.append((position, (start - samples) * sample_bytes))
            position, samples = sum(spans[-1]) + header, start
    rest = size - position - _count(metadata["global"], "core:trailing_bytes")
    if rest < 0:
        raise ValueError(f"its data is truncated: at least {-rest} bytes are missing")
    return [*spans, (position, rest)]


def _recording(metadata: Fields, data: Storage) -> Recording:
    from sigmf.sigmffile import dtype_info

    fields = metadata["global"]
    datatype = str(fields.get("core:datatype")).strip().lower()
    if not _DATATYPE.fullmatch(datatype):
        given = fields.get("core:datatype")
        raise ValueError(f"core:datatype must be a type such as cf32_le or ci16_le, not {given!r}")
    if numeric(fields, "core:num_channels", 1) != 1:
        raise ValueError(f"core:num_channels must be 1, not {fields['core:num_channels']!r}")
    rate, info = numeric(fields, "core:sample_rate"), dtype_info(datatype)
    tunings = (numeric(capture, "core:frequency") for capture in metadata["captures"])
    frequencies = (number()("core:frequency", hertz) for hertz in tunings if hertz is not None)
    recording = Recording(
        data,
        info["component_dtype"],
        is_real=not info["is_complex"],
        sample_rate=None if rate is None else number(0, above=True)("core:sample_rate", rate),
        frequencies=tuple(dict.fromkeys(frequencies)),
        metadata=inherited(metadata),
    )
    spans = _spans(metadata, data.size or 0, recording.sample_bytes)
    return replace(recording, storage=data.part(spans))


def _data_of(meta: Path, fields: Fields) -> Storage:
    name = fields.get("core:dataset")
    path = _beside(meta, DATA) if name is None else meta.parent / Path(str(name)).name
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is no plain file; name a pipe itself, with a raw format")
    return Storage.whole(path)


def _check_digest(data: Storage, expected: str) -> None:
    digest = hashlib.sha512()
    for piece in data.read(1 << 20):
        digest.update(piece)
    if digest.hexdigest() != expected.strip().lower():
        raise ValueError(f"{data.path} is truncated or changed: it fails its core:sha512")


def describe(path: Path, kind: str) -> Recording:
    if kind in PAIR:
        path = _beside(path, META)
        text, data = read_text(path), None
    elif path == STDIN or not path.is_file():
        raise ValueError(f"{path} is a pipe or device, from which only raw samples can be read")
    else:
        text, data = open_archive(path)
    try:
        metadata = parse(text)
        data = data or _data_of(path, metadata["global"])
        recording = _recording(metadata, data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    recording.check_size(recording.storage.size)
    if expected := metadata["global"].get("core:sha512"):
        _check_digest(data, str(expected))
    if (last := max(_capture_starts(metadata), default=0)) > (recording.samples or 0):
        warnings.warn(
            f"{data.path} may be truncated: it holds {recording.samples} samples, but a capture"
            f" starts at {last}",
            stacklevel=2,
        )
    return replace(recording, metadata_path=path if kind in PAIR else None)


@contextmanager
def _writing_pair(
    path: Path, rate: float | None, is_real: bool, metadata: Fields, inputs: tuple[FileName, ...]
) -> Iterator[Writer]:
    digest = hashlib.sha512()
    with (
        replacing(_beside(path, META), inputs) as meta_file,
        replacing(_beside(path, DATA), inputs) as data_file,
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
        text = compose(metadata, fields | ({"core:sample_rate": rate} if rate else {}))
        meta_file.write(text.encode())
        meta_file.flush()


@contextmanager
def writing(
    name: FileName,
    kind: str,
    rate: float | None,
    is_real: bool,
    frequency: float | None,
    metadata: Fields | None,
    inputs: tuple[FileName, ...],
) -> Iterator[Writer]:
    path, metadata = Path(name), dict(metadata or {"global": {}, "captures": [], "annotations": []})
    tuning = {} if frequency is None else {"core:frequency": frequency}
    metadata["captures"] = metadata["captures"] or [{"core:sample_start": 0} | tuning]
    if kind in PAIR:
        with _writing_pair(path, rate, is_real, metadata, inputs) as writer:
            yield writer
        return
    stem = re.sub(r"(\.sigmf)?\.\w+$", "", path.name, flags=re.I)
    stem, beside = ("recording", None) if is_stdout(name) else (stem, path.parent)
    with (
        open_output(name, inputs) as file,
        tempfile.TemporaryDirectory(prefix=".", dir=beside) as folder,
    ):
        with _writing_pair(Path(folder, stem + DATA), rate, is_real, metadata, ()) as writer:
            yield writer
        write_archive(file, kind, Path(folder), stem)
