"""The demo's built-in file, its measurements and its picture."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from ...link import Link
from ...packet import Receiver
from ..plotting import new_figure
from .transfer import Outcome

_IMAGE_SHAPE = (400, 600)
_IMAGE_HEADER = b"P5 %d %d 255\n" % _IMAGE_SHAPE[::-1]
_PIECE = 1 << 16
_SYMBOL_REACH, _SYMBOL_BINS = 1.6, 128


def built_in_file() -> bytes:
    """A grey PGM picture of the waves around a source that moves at 0.6 of their speed."""
    y, x = np.indices(_IMAGE_SHAPE) - np.array([200, 380])[:, None, None]
    age = (0.6 * x + np.sqrt(x**2 + 0.64 * y**2)) / 0.64
    waves = 128 + 120 * np.cos(age / 7) * np.exp(-age / 900)
    return _IMAGE_HEADER + waves.astype(np.uint8).tobytes()


def samples_per_cpu_second(link: Link, samples: np.ndarray) -> float:
    """Of the receiver alone, which a flowgraph's clock could not tell from the other blocks."""
    receiver = Receiver(link)
    pieces = np.array_split(samples, 1 + len(samples) // _PIECE)
    start = time.process_time()
    list(receiver.packets(pieces))
    return len(samples) / max(time.process_time() - start, 1e-9)


def _draw_file(axes: Any, outcome: Outcome, arrived: dict[int, bytes]) -> None:
    from matplotlib import colormaps

    values = np.concatenate(
        [
            np.frombuffer(arrived[n], np.uint8) if n in arrived else np.full(len(payload), np.nan)
            for n, payload in enumerate(outcome.sent[:1000])
        ]
    ).astype(float)
    if outcome.sent[0].startswith(_IMAGE_HEADER):
        values, width = values[len(_IMAGE_HEADER) :], _IMAGE_SHAPE[1]
    else:
        width = int(np.sqrt(1.5 * len(values))) + 1
    rows = np.pad(values, (0, -len(values) % width)).reshape(-1, width)
    colours = colormaps["gray"].with_extremes(bad="tab:red")
    axes.imshow(rows, cmap=colours, vmin=0, vmax=255, interpolation="nearest")
    axes.set_axis_off()


def _draw_symbols(axes: Any, link: Link, samples: np.ndarray) -> None:
    packets = Receiver(link, monitor=True).packets([samples[: 4 * _PIECE]])
    symbols = np.concatenate([np.zeros(0), *(packet.symbols for packet in packets)])
    edges = np.linspace(-_SYMBOL_REACH, _SYMBOL_REACH, _SYMBOL_BINS + 1)
    axes.hist2d(symbols.real, symbols.imag, edges, cmap="Blues", vmin=0, rasterized=True)
    axes.set(aspect="equal", title="Equalised symbols")


def save_picture(path: Path, title: str, links: dict[str, Link], outcome: Outcome) -> None:
    figure = new_figure(9, 7)
    figure.suptitle(title)
    grid = figure.subplots(len(links), 2, width_ratios=(1.5, 1))
    for (file_axes, symbol_axes), (name, link) in zip(grid, links.items(), strict=True):
        arrived = outcome.first_try[name]
        _draw_file(file_axes, outcome, arrived)
        lost = len(outcome.sent) - len(arrived)
        file_axes.set_title(f"{name}: {lost} of {len(outcome.sent)} packets lost (red)")
        _draw_symbols(symbol_axes, link, outcome.samples)
    figure.savefig(path)
