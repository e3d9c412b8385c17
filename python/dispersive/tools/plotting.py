"""What all plots share. Figures are made without pyplot, so no display is needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.outputfile import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curves = Mapping[str, Sequence[Mapping[str, Any]]]

_LABELS = {
    "snr_db": "SNR (dB)",
    "doppler_spacings": "Doppler (carrier spacings)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "nmse_db": "Error of the channel estimate (dB)",
    "operations_per_symbol": "Operations per frame",
    "delivered": "Share of packets delivered",
    "share": "Share of packets delivered",
    "bits_per_sample": "Throughput (bits a sample, head included)",
    "sir_db": "Signal to interference (dB)",
}
_PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg")


def check_picture_path(path: Path) -> Path:
    """Fails before the work that the picture is to show, not after it."""
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(_PICTURE_TYPES)}")
    check_output(path)
    return path


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def _finish(axes: Any, key: str, against: str) -> None:
    axes.set(xlabel=_LABELS[against], ylabel=_LABELS[key])
    axes.grid(which="both", alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _styled(curves: Curves, key: str) -> Iterator[tuple[dict[str, Any], list[Mapping[str, Any]]]]:
    """A curve keeps its colour and marker in every panel, and points that lack the key go."""
    for index, (label, points) in enumerate(curves.items()):
        style = {"label": label, "color": f"C{index}", "marker": "osD^vP*X<>"[index % 10], "ms": 4}
        if having := [point for point in points if key in point]:
            yield style, having


def draw_values(axes: Any, curves: Curves, key: str, against: str) -> None:
    for style, points in _styled(curves, key):
        axes.plot([point[against] for point in points], [point[key] for point in points], **style)
    axes.set_yscale("log" if key == "operations_per_symbol" else "linear")
    _finish(axes, key, against)


def draw_rates(axes: Any, curves: Curves, rate: str = "ber", against: str = "snr_db") -> None:
    """Rates with their intervals on a log axis. A point with no errors has no place there."""
    for style, points in _styled(curves, rate):
        seen = [point for point in points if point[rate] > 0]
        rates = np.array([point[rate] for point in seen])
        bounds = np.reshape([point[f"{rate}_interval"] for point in seen], (-1, 2)).T
        axes.errorbar([point[against] for point in seen], rates, abs(bounds - rates), **style)
    if not any(point[rate] for points in curves.values() for point in points):
        axes.set_ylim(1e-7, 1)
        axes.text(0.5, 0.5, "no errors", ha="center", transform=axes.transAxes)
    axes.set_yscale("log")
    _finish(axes, rate, against)


def draw_throughput(axes: Any, curves: Curves, against: str) -> None:
    """Measured curves have their intervals. The others are bounds, and are drawn in grey."""
    dashes = cycle(["-", "--"])
    for style, points in _styled(curves, "bits_per_sample"):
        places, bits = np.transpose([(p[against], p["bits_per_sample"]) for p in points])
        if "share_interval" in points[0]:
            bounds = [np.multiply(p["share_interval"], p["sent_bits_per_sample"]) for p in points]
            axes.errorbar(places, bits, abs(np.transpose(bounds) - bits), **style)
        else:
            axes.plot(places, bits, next(dashes), color="0.4", lw=1.2, label=style["label"])
    axes.set(xlim=(0, None), ylim=(0, 6.2))
    _finish(axes, "bits_per_sample", against)


def save_rates(path: Path, curves: Curves, title: str, rate: str = "ber") -> None:
    figure = new_figure()
    draw_rates(figure.add_subplot(title=title), curves, rate)
    figure.savefig(path)


def save_delivery(path: Path, curves: Curves, title: str) -> None:
    """The share of packets delivered, with its interval, and the throughput.

    That is a second scale, or a second panel if the curves send at different rates.
    """
    in_order = {name: sorted(each, key=itemgetter("snr_db")) for name, each in curves.items()}
    rates = {round(each[0]["sent_bits_per_sample"], 9) for each in in_order.values() if each}
    panels = 2 if len(rates) > 1 else 1
    figure = new_figure(1.6 + 4.8 * panels)
    axes = figure.add_subplot(1, panels, 1, title=title, ylim=(-0.03, 1.03))
    for style, points in _styled(in_order, "share"):
        shares = np.array([point["share"] for point in points])
        bounds = np.transpose([point["share_interval"] for point in points])
        axes.errorbar([point["snr_db"] for point in points], shares, abs(bounds - shares), **style)
    _finish(axes, "share", "snr_db")
    if panels == 2:
        beside = figure.add_subplot(1, 2, 2)
        draw_throughput(beside, in_order, "snr_db")
        beside.set(xlim=axes.get_xlim(), ylim=(0, 1.1 * max(rates)))
    elif any(rates):
        ylim = max(rates) * np.array(axes.get_ylim())
        axes.twinx().set(ylim=ylim, ylabel=_LABELS["bits_per_sample"])
    figure.savefig(path)
