"""Between stored numbers and samples. Integers map to the range -1 to 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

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


@dataclass(frozen=True)
class Recording:
    """Where a file keeps its samples, and what it says about them."""

    path: Path
    component: np.dtype
    size: int | None
    """Bytes of samples; None for a pipe."""
    offset: int = 0
    is_real: bool = False
    sample_rate: float | None = None
    frequency: float | None = None
    metadata_path: Path | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, self.metadata_path) if self.metadata_path else (self.path,)

    @property
    def samples(self) -> int | None:
        return None if self.size is None else self.size // self._sample_bytes

    @property
    def _sample_bytes(self) -> int:
        return self.component.itemsize * (1 if self.is_real else 2)

    def check_size(self) -> None:
        if self.size is None:
            return
        missing = self.offset + self.size - self.path.stat().st_size
        if missing > 0:
            raise ValueError(f"{self.path} is truncated: {missing} bytes are missing")
        if self.size <= 0:
            raise ValueError(f"{self.path} is empty: it holds no samples")
        self._check_whole(self.size)

    def _check_whole(self, size: int) -> None:
        if size % self._sample_bytes:
            raise ValueError(
                f"{self.path} is truncated or of another type: {size} bytes are not a whole"
                f" number of {self._sample_bytes}-byte samples"
            )

    def stored_chunks(self, size: int) -> Iterator[bytes]:
        done = 0
        with self.path.open("rb") as file:
            if self.offset:
                file.seek(self.offset)
            while data := file.read(size if self.size is None else min(size, self.size - done)):
                done += len(data)
                self._check_whole(done)
                yield data
        if done < (self.size or 0):
            raise ValueError(f"{self.path} was truncated while it was read")

    def chunks(self, samples: int = 1 << 16) -> Iterator[np.ndarray]:
        """From the start: complex64, or float32 if is_real. NaN and infinity pass unchanged."""
        for data in self.stored_chunks(samples * self._sample_bytes):
            values = _to_floats(data, self.component)
            yield values if self.is_real else values.view(np.complex64)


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
