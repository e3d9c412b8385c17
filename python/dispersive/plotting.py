"""What all plots share. Figures are made without pyplot, so no display is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg")


def check_picture_path(path: Path) -> Path:
    """Fails before the work that the picture is to show, not after it."""
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(_PICTURE_TYPES)}")
    if not path.parent.is_dir():
        raise ValueError(f"{path}: there is no directory {path.parent}")
    return path


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def draw_rates(
    axes: Any,
    curves: Mapping[str, Sequence[Mapping[str, Any]]],
    rate: str = "ber",
    against: str = "snr_db",
) -> None:
    """Rates with their intervals on a log axis. A point with no errors has no place there."""
    for (label, points), marker in zip(curves.items(), cycle("osD^vP*X"), strict=False):
        seen = [point for point in points if point[rate] > 0]
        rates = np.array([point[rate] for point in seen])
        bounds = np.reshape([point[f"{rate}_interval"] for point in seen], (-1, 2)).T
        positions = [point[against] for point in seen]
        axes.errorbar(positions, rates, abs(bounds - rates), marker=marker, ms=4, label=label)
    if not any(point[rate] for points in curves.values() for point in points):
        axes.set_ylim(1e-7, 1)
        axes.text(0.5, 0.5, "no errors", ha="center", transform=axes.transAxes)
    axes.set(yscale="log", xlabel="SNR (dB)")
    axes.set_ylabel("Bit error rate" if rate == "ber" else "Frame error rate")
    axes.grid(which="both", alpha=0.25)
    axes.legend(fontsize="small")


def save_rates(
    path: Path, curves: Mapping[str, Sequence[Mapping[str, Any]]], title: str, rate: str = "ber"
) -> None:
    figure = new_figure()
    draw_rates(figure.add_subplot(title=title), curves, rate)
    figure.savefig(path)
