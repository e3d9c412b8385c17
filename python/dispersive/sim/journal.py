"""A file that keeps a sweep's finished points, so that it can go on after an interruption."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..io.outputfile import replacing
from .tally import Point

VERSION = 1


class Journal:
    def __init__(self, path: Path | None, sweep: str) -> None:
        """sweep describes all that the points depend on, apart from their SNR and variation."""
        self.path, self.sweep = path, sweep
        self._points = self._read(path) if path and path.exists() else []
        self._write()

    def _read(self, path: Path) -> list[Point]:
        with suppress(ValueError, KeyError, TypeError):
            saved = json.loads(path.read_bytes())
            if (saved["version"], saved["sweep"]) == (VERSION, self.sweep):
                return list(saved["points"])
        raise ValueError(f"{path} exists and does not hold this sweep; choose another file")

    def _write(self) -> None:
        if not self.path:
            return
        saved = {"version": VERSION, "sweep": self.sweep, "points": self._points}
        with replacing(self.path) as file:
            file.write(json.dumps(saved, indent=1).encode())

    def add(self, point: Point) -> None:
        self._points.append(point)
        self._write()

    def points(self, variation: Mapping[str, Any], snrs: Iterable[float]) -> list[Point]:
        """The finished ones of these SNRs, in their order, that have the variation's values."""
        alike = [point for point in self._points if variation.items() <= point.items()]
        by_snr = {point.get("snr_db"): point for point in alike}
        return [by_snr[snr] for snr in snrs if snr in by_snr]
