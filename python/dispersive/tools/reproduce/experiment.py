"""An experiment measures labelled curves, and saves them."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...sim import Point
from ..plotting import draw_rates, draw_values, new_figure

Curves = dict[str, list[Point]]


@dataclass(frozen=True)
class Effort:
    quick: bool
    seed: int
    jobs: int

    def thinned(self, values: Sequence[float]) -> list[float]:
        return list(values[::2] if self.quick else values)


def _cells(point: Point) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in point.items():
        name = key.removesuffix("_interval")
        cells |= (
            {key: value} if name == key else {f"{name}_low": value[0], f"{name}_high": value[1]}
        )
    return cells


@dataclass(frozen=True)
class Experiment:
    title: str
    against: str
    panels: Sequence[str]
    """The points' keys to plot."""
    measure: Callable[[Effort], Curves]

    def save(self, curves: Curves, stem: Path) -> None:
        """Writes stem.csv and stem.png."""
        rows = [{"curve": label, **_cells(p)} for label, points in curves.items() for p in points]
        with stem.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)

        figure = new_figure(2.6 + 4.2 * len(self.panels))
        figure.suptitle(self.title, fontsize="medium")
        self.draw(figure, curves)
        figure.savefig(stem.with_suffix(".png"))

    def draw(self, figure: Any, curves: Curves) -> None:
        for index, key in enumerate(self.panels):
            draw = draw_rates if key in ("ber", "fer") else draw_values
            draw(figure.add_subplot(1, len(self.panels), index + 1), curves, key, self.against)
