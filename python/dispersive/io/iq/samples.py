"""Between stored numbers and samples. Integers map to the range -1 to 1."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .storage import Storage

PACKED_24_BITS = np.dtype("V3")


def _scale_and_zero(component: np.dtype) -> tuple[int, int]:
    scale = 1 << (8 * component.itemsize - 1)
    return scale, scale if component.kind == "u" else 0


def _to_floats(data: bytes, component: np.dtype) -> np.ndarray:
    if component == PACKED_24_BITS:
        widened = np.zeros((len(data) // 3, 4), np.uint8)
        widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return _to_floats(widened.tobytes(), np.dtype("<i4"))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.frombuffer(data, component).astype(np.float32)
    if component.kind == "f":
        return values
    scale, zero = _scale_and_zero(component)
    return (values - np.float32(zero)) / np.float32(scale)


@dataclass(frozen=True, eq=False)
class Recording:
    """Where a file keeps its samples, and what it says about them."""

    storage: Storage
    component: np.dtype
    is_real: bool = False
    sample_rate: float | None = None
    frequencies: tuple[float, ...] = ()
    """The distinct centre frequencies in Hz: several if the radio was retuned."""
    metadata: dict[str, Any] | None = None
    """SigMF's, without what describes the storage."""
    metadata_path: Path | None = None

    @property
    def path(self) -> Path:
        return self.storage.path

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, self.metadata_path) if self.metadata_path else (self.path,)

    @property
    def frequency(self) -> float | None:
        """At the start."""
        return self.frequencies[0] if self.frequencies else None

    @property
    def start_nanoseconds(self) -> int | None:
        """Since 1970, if SigMF's first capture has a readable time."""
        captures = (self.metadata or {}).get("captures") or [{}]
        text = str(captures[0].get("core:datetime"))
        try:
            whole = datetime.fromisoformat(text).replace(microsecond=0)
        except ValueError:
            return None
        seconds = int(whole.replace(tzinfo=whole.tzinfo or UTC).timestamp())
        fraction = re.search(r"\.(\d{1,9})", text)
        return seconds * 10**9 + (int(fraction[1].ljust(9, "0")) if fraction else 0)

    @property
    def samples(self) -> int | None:
        """None for a pipe."""
        return None if self.storage.size is None else self.storage.size // self.sample_bytes

    @property
    def sample_bytes(self) -> int:
        return self.component.itemsize * (1 if self.is_real else 2)

    def check_size(self, size: int | None) -> None:
        if size == 0:
            raise ValueError(f"{self.path} is empty: it holds no samples")
        if size and size % self.sample_bytes:
            raise ValueError(
                f"{self.path} is truncated or of another type: {size} bytes are not a whole"
                f" number of {self.sample_bytes}-byte samples"
            )

    def chunks(self, samples: int = 1 << 16) -> Iterator[np.ndarray]:
        """From the start: complex64, or float32 if is_real. NaN and infinity pass unchanged."""
        done = 0
        for data in self.storage.read(samples * self.sample_bytes):
            done += len(data)
            self.check_size(done)
            values = _to_floats(data, self.component)
            yield values if self.is_real else values.view(np.complex64)
        self.check_size(done)


class Writer:
    def __init__(self, sink: Callable[[bytes], object], component: np.dtype, is_real: bool) -> None:
        self._sink, self._component, self._is_real = sink, component, is_real
        self.samples = 0
        self.clipped = 0
        """Samples that did not fit an integer format's range."""

    def write(self, samples: ArrayLike) -> None:
        if self._is_real and np.iscomplexobj(samples):
            raise ValueError("samples must be real for a file of real samples")
        flat = np.ascontiguousarray(samples, np.float32 if self._is_real else np.complex64).ravel()
        values = flat.view(np.float32)
        if self._component.kind != "f":
            fits = abs(values) <= 1
            self.clipped += np.count_nonzero(~(fits if self._is_real else fits[::2] & fits[1::2]))
            scale, zero = _scale_and_zero(self._component)
            values = np.rint(np.nan_to_num(values).clip(-1, 1 - 1 / scale) * scale) + zero
        self._sink(values.astype(self._component, copy=False).tobytes())
        self.samples += len(flat)
