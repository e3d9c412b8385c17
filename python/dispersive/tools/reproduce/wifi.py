"""802.11p on the five vehicular profiles: the tracker beside an estimate from the preamble."""

from itertools import product
from typing import Any

from tqdm import tqdm

from ...packet import Receiver, Wifi
from ...sim.wifi import WifiTrial
from ..plotting import draw_values
from .experiment import Curves, Effort, Experiment

_PROFILES = ("rural-los", "urban-approaching-los", "crossing-nlos", "highway-los", "highway-nlos")
_FRAMES = {
    ("qpsk-1/2", 350): (1, 3, 5, 7, 10, 15, 30),
    ("16qam-1/2", 1000): (7, 9, 11, 13, 15, 20, 30),
    ("64qam-2/3", 1000): (15, 17, 19, 21, 23, 25, 30),
}
"""Rate and bytes, and the SNRs in dB."""
_ESTIMATORS = ("tracker", "preamble")


def _measure(effort: Effort) -> Curves:
    curves: Curves = {}
    frames, wifi = 2 if effort.quick else 100, Wifi(10e6)
    receivers = [Receiver(wifi.replace(estimator=estimator)) for estimator in _ESTIMATORS]
    for (mcs, length), profile in tqdm(
        list(product(_FRAMES, _PROFILES)), disable=None, leave=False
    ):
        for snr_db in _FRAMES[mcs, length][:: 6 if effort.quick else 1]:
            trial = WifiTrial(wifi, f"v2v-{profile}", snr_db, mcs, length)
            shares = trial.shares(receivers, frames, effort.seed)
            for estimator, share in zip(_ESTIMATORS, shares, strict=True):
                point = {"snr_db": snr_db, "bytes": length, "packets": frames, "share": share}
                curves.setdefault(f"{mcs}, {estimator}, {profile}", []).append(point)
    return curves


class _ByFrame(Experiment):
    def draw(self, figure: Any, curves: Curves) -> None:
        for axes, (mcs, length) in zip(figure.subplots(1, len(_FRAMES)), _FRAMES, strict=True):
            for estimator in _ESTIMATORS[::-1]:
                # The legend takes the labels of the last, solid, curves.
                hidden = "_" * (estimator == "preamble")
                own = {hidden + name: curves[f"{mcs}, {estimator}, {name}"] for name in _PROFILES}
                draw_values(axes, own, "share", self.against)
            for line in axes.lines[: len(_PROFILES)]:
                line.set(linestyle=":", markerfacecolor="none")
            axes.set_title(f"{mcs}, {length} bytes", fontsize="medium")
        for axes in figure.axes[1:]:
            axes.get_legend().remove()


WIFI = _ByFrame(
    "802.11p from IQ alone: tracked (solid), and from the preamble alone (dotted)",
    "snr_db",
    ["share"] * len(_FRAMES),
    _measure,
)
