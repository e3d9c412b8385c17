"""The picture of a sounded channel."""

from pathlib import Path

import numpy as np

from ...channel.sounding.sounder import Sounding
from ...io.rows import take
from ...levels import below_peak_db
from ..plotting import new_figure

_FLOOR_DB = -40
_MOST_ROWS = 600


def save_scattering(path: Path, sounding: Sounding, title: str) -> None:
    """Power against delay and Doppler, and beside it against delay and time."""
    measured, scattering, figures = sounding.measurement, sounding.scattering, sounding.figures
    assert measured.tap_rate and measured.snapshot_rate
    delays = (measured.first_tap + np.arange(measured.h.shape[-1])) / measured.tap_rate
    unit, scale = ("ms", 1e3) if delays[-1] > 1e-3 else ("µs", 1e6)
    frequencies = scattering.frequencies * measured.snapshot_rate
    rows = np.unique(np.linspace(0, len(measured.h) - 1, _MOST_ROWS).astype(int))
    history = abs(take(measured.h, rows)[:, 0, 0].astype(complex)) ** 2

    figure = new_figure(10, 4.4)
    figure.suptitle(title)
    left, right = figure.subplots(1, 2, sharex=True)
    style = {"vmin": _FLOOR_DB, "vmax": 0, "shading": "nearest", "rasterized": True}
    left.pcolormesh(
        delays * scale, frequencies, below_peak_db(scattering.power, _FLOOR_DB), **style
    )
    shown = min(2 * figures["doppler_hz"] + 4 * (frequencies[1] - frequencies[0]), frequencies[-1])
    left.set(xlabel=f"Delay ({unit})", ylabel="Doppler (Hz)", ylim=(-shown, shown))
    times = rows / measured.snapshot_rate
    mesh = right.pcolormesh(delays * scale, times, below_peak_db(history, _FLOOR_DB), **style)
    right.set(xlabel=f"Delay ({unit})", ylabel="Time (s)")
    figure.colorbar(mesh, ax=[left, right], label="Power (dB)")
    figure.savefig(path)
