"""A file that keeps a sweep's finished points, so that it can go on after an interruption."""

import json
from contextlib import suppress
from pathlib import Path

from ..io.outputfile import replacing
from .tally import Point

VERSION = 1


class Journal:
    def __init__(self, path: Path | None, sweep: str) -> None:
        """sweep describes all that the points depend on, apart from their SNR."""
        self.path, self.sweep = path, sweep
        self.points: dict[float, Point] = {}
        if path and path.exists():
            self.points = {point["snr_db"]: point for point in self._read(path)}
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
        saved = {"version": VERSION, "sweep": self.sweep, "points": list(self.points.values())}
        with replacing(self.path) as file:
            file.write(json.dumps(saved, indent=1).encode())

    def add(self, point: Point) -> None:
        self.points[point["snr_db"]] = point
        self._write()
