"""A picture of a pair of pulses: in time, in frequency, and as an ambiguity function."""

from pathlib import Path
from typing import Any

import numpy as np

from ...design.analysis import ambiguity
from ...design.pulses import Pulses
from ...levels import below_peak_db
from ..plotting import new_figure

_SPACINGS = 10
_FLOOR_DB = -60


def _decibels(values: np.ndarray) -> np.ndarray:
    return below_peak_db(abs(values) ** 2, 3 * _FLOOR_DB)


def _draw_pulses(axes: Any, pair: Pulses) -> None:
    for label, pulse in ("transmit", pair.tx), ("receive", pair.rx):
        time = np.arange(len(pulse)) / pair.period
        (line,) = axes.plot(time, pulse.real, label=label)
        if pulse.imag.any():
            axes.plot(time, pulse.imag, ":", color=line.get_color(), label=f"{label}, imaginary")
    axes.set(title="Pulses", xlabel="Time (symbol periods)")


def _draw_spectra(axes: Any, pair: Pulses, peer: Pulses) -> None:
    size = 64 * pair.carriers
    spacings = np.fft.fftshift(np.fft.fftfreq(size, 1 / pair.carriers))
    near = abs(spacings) <= _SPACINGS
    curves = ("CP-OFDM", peer.tx, "0.75"), ("transmit", pair.tx, "C0"), ("receive", pair.rx, "C1--")
    for label, pulse, style in curves:
        levels = _decibels(np.fft.fftshift(np.fft.fft(pulse, size)))
        axes.plot(spacings[near], levels[near], style, label=label)
    axes.set(title="Spectra (dB)", xlabel="Frequency (carrier spacings)", ylim=(_FLOOR_DB - 10, 3))


def _draw_ambiguity(axes: Any, pair: Pulses) -> None:
    centre = np.ptp(
        [np.average(np.arange(len(p)), weights=abs(p) ** 2) for p in (pair.tx, pair.rx)]
    )
    delays = np.unique(np.round(centre + np.linspace(-2.5, 2.5, 401) * pair.period))
    spacings = np.linspace(-3.5, 3.5, 211)
    levels = _decibels(ambiguity(pair, delays, spacings / pair.carriers))
    extent = (*delays[[0, -1]] / pair.period, *spacings[[0, -1]])
    image = axes.imshow(levels, origin="lower", extent=extent, aspect="auto", vmin=_FLOOR_DB)
    axes.figure.colorbar(image)
    lattice = np.meshgrid(centre / pair.period + np.arange(-2, 3), np.arange(-3, 4))
    axes.scatter(*lattice, s=14, c="red", marker="+", linewidths=0.8)
    axes.set(title="Cross-ambiguity (dB) and lattice", xlabel="Delay (symbol periods)")
    axes.set_ylabel("Doppler (carrier spacings)")


def save_pulse_plot(path: Path, title: str, pair: Pulses, peer: Pulses) -> None:
    figure = new_figure(13, 4)
    time, frequency, plane = figure.subplots(1, 3)
    _draw_pulses(time, pair)
    _draw_spectra(frequency, pair, peer)
    _draw_ambiguity(plane, pair)
    for axes in time, frequency:
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.suptitle(f"{title}: {pair.carriers} carriers, period {pair.period}")
    figure.savefig(path)
