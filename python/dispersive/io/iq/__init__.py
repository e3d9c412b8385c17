"""Files of samples, read and written in constant memory. The name's ending gives the format.

recording = open_recording("in.wav")
with writing("out.cf32", recording.sample_rate, inputs=recording.files) as writer:
    for chunk in recording.chunks():
        writer.write(chunk)
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...settings import number, or_auto
from ..outputfile import FileName
from . import raw, sigmf_files, wav
from .samples import Recording, Writer

__all__ = ["Recording", "Writer", "open_recording", "writing"]

_check_rate = or_auto(number(0, above=True))


def _ending(path: Path) -> str:
    endings = [*raw.COMPONENTS, *sigmf_files.ENDINGS, ".wav"]
    if path.suffix.lower() not in endings:
        raise ValueError(f"{path}: the name must give the format by ending in {', '.join(endings)}")
    return path.suffix.lower()


def open_recording(name: FileName, sample_rate: float | None = None) -> Recording:
    """Checks the file and describes it. A sample_rate (Hz) must agree with the file's own."""
    path = Path(name)
    if not path.is_file() and Path(f"{path}.sigmf-meta").is_file():
        path = Path(f"{path}.sigmf-meta")
    path.stat()
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file of samples")
    ending = _ending(path)
    describe = {".wav": wav.describe, **dict.fromkeys(raw.COMPONENTS, raw.describe)}
    recording = describe.get(ending, sigmf_files.describe)(path)
    recording.check_size()
    given = _check_rate("sample_rate", sample_rate)
    if recording.sample_rate is None:
        return replace(recording, sample_rate=given)
    # A WAV header holds whole hertz only.
    if given is not None and abs(given - recording.sample_rate) > max(0.5, 1e-6 * given):
        raise ValueError(f"{path} is sampled at {recording.sample_rate:g} Hz, not {given:g} Hz")
    return recording


@contextmanager
def writing(
    name: FileName,
    sample_rate: float | None = None,
    *,
    is_real: bool = False,
    frequency: float | None = None,
    inputs: Iterable[FileName] = (),
) -> Iterator[Writer]:
    """The file appears only if the block ends without an error, and never over one of `inputs`.

    Real samples make a mono WAV and complex ones a stereo WAV. `frequency` (Hz) is the centre
    frequency, which SigMF records.
    """
    path, rate = Path(name), _check_rate("sample_rate", sample_rate)
    ending = _ending(path)
    if ending == ".wav":
        opened = wav.writing(path, rate, is_real, tuple(inputs))
    elif ending in raw.COMPONENTS:
        opened = raw.writing(path, is_real, tuple(inputs))
    else:
        opened = sigmf_files.writing(path, rate, is_real, frequency, tuple(inputs))
    with opened as writer:
        yield writer
