"""Files of samples, read and written as streams. The name's ending gives the format.

recording = open_recording("in.wav")
with writing("out.cf32", recording.sample_rate, inputs=recording.files) as writer:
    for chunk in recording.chunks():
        writer.write(chunk)

A reader gives every sample of a file, or else warns or raises.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...settings import choice, number, or_auto
from ..outputfile import FileName, is_stdout, open_output
from . import raw, sigmf_files, wav
from .samples import Recording, Writer
from .storage import STDIN

__all__ = ["FORMATS", "Recording", "Writer", "format_of", "open_recording", "writing"]

FORMATS = (*raw.COMPONENTS, "wav", *sigmf_files.ARCHIVES)
_ENDINGS = (*FORMATS, *sigmf_files.PAIR)
_check_rate = or_auto(number(0, above=True))


def format_of(name: FileName, given: str | None = None, option: str = "--format") -> str:
    """The format that is given, or else the name's ending without its dot. - is cf32."""
    ending = next((end for end in _ENDINGS if os.fspath(name).lower().endswith(f".{end}")), None)
    if given is not None:
        given = choice(*FORMATS)(option, given.lstrip("."))
        return ending if given == "sigmf" and ending in sigmf_files.PAIR else given
    if ending is None and os.fspath(name) != "-":
        raise ValueError(
            f"{name}: give the format with {option}, or by ending in .{', .'.join(_ENDINGS)}"
        )
    return ending or "cf32"


def open_recording(
    name: FileName, sample_rate: float | None = None, file_format: str | None = None
) -> Recording:
    """Checks the file, or stdin for -, and describes it.

    A sample_rate (Hz) must agree with the file's own, and may be more exact than it.
    """
    if not os.path.isfile(name) and os.path.isfile(f"{name}.sigmf-meta") and name != "-":
        name = f"{name}.sigmf-meta"
    path = STDIN if name == "-" else Path(name)
    path.stat()
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file of samples")
    kind = format_of(name, file_format)
    if kind in raw.COMPONENTS:
        recording = raw.describe(path, kind)
    else:
        recording = wav.describe(path) if kind == "wav" else sigmf_files.describe(path, kind)
    recording.check_size(recording.storage.size)
    given, own = _check_rate("sample_rate", sample_rate), recording.sample_rate
    # A WAV header holds whole hertz only, rounded or cut off.
    if given and own and abs(given - own) >= max(1, 1e-6 * given):
        raise ValueError(f"{path} is sampled at {own:.10g} Hz, not {given:.10g} Hz")
    return replace(recording, sample_rate=given or own)


@contextmanager
def writing(
    name: FileName,
    sample_rate: float | None = None,
    *,
    is_real: bool = False,
    frequency: float | None = None,
    metadata: dict[str, Any] | None = None,
    file_format: str | None = None,
    inputs: Iterable[FileName] = (),
) -> Iterator[Writer]:
    """The file appears only if the block ends without an error, and never over one of `inputs`.

    The name - is stdout. Real samples make a mono WAV and complex ones a stereo WAV. SigMF records
    the centre `frequency` (Hz), or the `metadata` of a Recording whose samples keep their places.
    """
    path, rate = Path(name), _check_rate("sample_rate", sample_rate)
    kind = file_format if file_format in sigmf_files.PAIR else format_of(name, file_format)
    if is_stdout(name) and os.isatty(1):
        raise ValueError("stdout is a terminal; send the samples to a pipe or a file")
    if kind.startswith("sigmf"):
        with sigmf_files.writing(
            name, kind, rate, is_real, frequency, metadata, tuple(inputs)
        ) as writer:
            yield writer
        return
    if is_real and kind != "wav":
        raise ValueError(f"{path} would hold I and Q; write real audio as .wav or .sigmf-data")
    with open_output(name, inputs) as file:
        if kind == "wav":
            is_stream = is_stdout(name) or not file.seekable()
            with wav.writing(file, path, rate, is_real, is_stream) as writer:
                yield writer
        else:
            yield Writer(file.write, raw.COMPONENTS[kind], False)
    if metadata and (len(metadata["captures"]) > 1 or metadata["annotations"]):
        warnings.warn(f"{path} cannot keep the captures and annotations; SigMF does", stacklevel=2)
