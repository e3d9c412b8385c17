"""A link's grid and spectrum."""

from pathlib import Path
from typing import Any

import numpy as np

from ...link import Link, chain
from ...packet import make_transmitter
from ...packet.limits import packet_link, sends_packets
from ..plotting import new_figure

_KINDS = {"empty": "white", "data": "#9ecae1", "pilot": "#d62728"}
_SHOWN_SYMBOLS, _SAMPLES = 16, 1 << 18


def _draw_grid(axes: Any, link: Link) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    layout = link.layout
    rows = layout.rows_of(min(link.symbols, max(_SHOWN_SYMBOLS, len(layout.is_data))))
    kinds = (layout.is_data + 2 * (layout.pilots != 0))[rows]
    is_plain = link.precoder.kind == "none"
    first = -(layout.cells // 2) if is_plain else 0
    extent = first - 0.5, first + layout.cells - 0.5, len(rows) - 0.5, -0.5
    colours = ListedColormap(list(_KINDS.values()))
    axes.imshow(kinds, colours, vmin=0, vmax=2, aspect="auto", extent=extent, interpolation="none")
    axes.set(xlabel="Carrier" if is_plain else "Cell", ylabel="Symbol")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    keys = [Patch(facecolor=colour, edgecolor="0.5", label=name) for name, colour in _KINDS.items()]
    axes.legend(handles=keys, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), fontsize="small")


def _signal(link: Link) -> np.ndarray:
    """Random data at the first antenna: packets if it has them, since a limiter acts on those."""
    rng = np.random.default_rng(1)
    if sends_packets(link):
        transmit = make_transmitter(link)
        bursts = [transmit(rng.bytes(transmit.max_length))]
        bursts += [
            transmit(rng.bytes(transmit.max_length)) for _ in range(_SAMPLES // len(bursts[0]))
        ]
        return np.concatenate(bursts)
    frames = 1 + _SAMPLES // (link.symbols * link.period)
    cells = chain.make_encoder(link)(rng.integers(0, 256, frames * link.frame_bytes, np.uint8))
    return chain.modulate(link.precoder.modulator(link.air), cells)[0]


def _draw_spectrum(axes: Any, link: Link) -> None:
    from matplotlib.ticker import EngFormatter
    from scipy.signal import welch

    size = min(max(4 * link.carriers, 512), 8192)
    places, power = welch(_signal(link), nperseg=size, detrend=False, return_onesided=False)
    places, power = np.fft.fftshift(places), np.fft.fftshift(power)
    if link.sample_rate:
        places = places * link.sample_rate + (link.centre_hz or 0)
        axes.xaxis.set_major_formatter(EngFormatter())
    typical = np.median(power[power > power.mean()])
    axes.plot(places, 10 * np.log10(np.maximum(power / typical, 1e-7)), lw=0.8)
    unit = "Hz" if link.sample_rate else "cycles a sample"
    axes.set(xlabel=f"Frequency ({unit})", ylabel="Power density (dB)", xlim=places[[0, -1]])
    axes.grid(alpha=0.25)


def save_picture(path: Path, link: Link, title: str) -> None:
    figure = new_figure(9, 6)
    grid, spectrum = figure.subplots(2)
    grid.set_title(title, loc="left")
    _draw_grid(grid, packet_link(link) if sends_packets(link) else link)
    _draw_spectrum(spectrum, link)
    figure.savefig(path)
