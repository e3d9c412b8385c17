"""Five waveforms with the same channel, band, bit rate and energy, the channel estimated."""

import time
from typing import Any

import numpy as np

from ...link import Link, chain
from ...sim import Point, simulate
from ...sim.burst import Sender
from ..plotting import draw_rates
from .experiment import Curves, Effort, Experiment

_COMMON: dict[str, Any] = {
    "channel": {"taps": 8, "doppler_spacings": 0.25},
    "carriers": 256,
    "guard_carriers": (16, 15),
    "waveform": {"kind": "cp-ofdm", "guard": 16},
    "symbols": 32,
    "iterations": 6,
}
_WAVEFORMS: dict[str, dict[str, Any]] = {
    "OFDM": {},
    "designed pulses": {"waveform": {"kind": "joint", "period": 272, "design_snr_db": 20}},
    "single carrier": {"precoder": "single-carrier", "detector": "ep", "estimator": "spread-kl"},
    "OTFS": {"precoder": {"kind": "otfs", "doppler_bins": 16}},
    "AFDM": {"precoder": "afdm"},
}
_PILOTS: dict[str, tuple[dict[str, Any], ...]] = {
    "none": (
        {"kind": "comb", "spacing": 5, "stagger": 2},
        {"kind": "comb", "spacing": 9, "stagger": 2},
    ),
    "afdm": ({"kind": "embedded", "guard": 22}, {"kind": "embedded", "guard": 12}),
    "impulses": ({"kind": "embedded", "count": 3, "guard": 7}, {"kind": "embedded", "guard": 12}),
}
"""Of the 225 cells they take 45 without a code, and 25 with LDPC, which needs fewer."""
_CODES: dict[str, dict[str, Any]] = {
    "uncoded": {"constellation": "qpsk", "code": "none"},
    "LDPC": {"constellation": "16qam", "code": "ldpc"},
}
_SNRS_DB: dict[str, list[float]] = {
    "uncoded": [8, 11, 14, 17, 20, 23],
    "LDPC": [8, 8.5, 9, 9.5, 10, 10.5],
}
_FRAMES, _QUICK_FRAMES, _TIMED_FRAMES = 200, 3, 8
_ERRORS = {"uncoded": 2000, "LDPC": 60_000}
_TIMED_SNR_DB, _TIMINGS = 12, 5
_OVERSAMPLING, _PEAK_QUANTILE = 4, 0.999


def link_of(waveform: str, code: str) -> Link:
    link = Link(**_COMMON | _WAVEFORMS[waveform] | _CODES[code])
    return link.replace(pilots=_PILOTS.get(link.precoder.kind, _PILOTS["impulses"])[code == "LDPC"])


def _peak_db(samples: np.ndarray) -> float:
    """The envelope's power, between the samples too, that one instant in 1,000 passes."""
    from scipy.signal import resample

    power = abs(resample(samples, _OVERSAMPLING * len(samples))) ** 2
    return float(10 * np.log10(np.quantile(power, _PEAK_QUANTILE) / power.mean()))


def _costs(link: Link, effort: Effort) -> Point:
    """The transmitter's peaks, and the receiver's CPU time from samples to bytes."""
    frames, rng = 1 if effort.quick else _TIMED_FRAMES, np.random.default_rng(effort.seed)
    link, symbols = link.replace(snr_db=_TIMED_SNR_DB), frames * link.symbols
    burst, samples = Sender(link)(frames, rng), symbols * link.period
    bare = Sender(link.replace(pilots="none"))(frames, rng)
    demodulators = [link.precoder.demodulator(link.setup, windowed) for windowed in (True, False)]
    turbo, seconds = chain.make_turbo(link), []
    for _ in range(_TIMINGS):
        start = time.process_time()
        turbo(*(chain.on_symbols(each, symbols, *burst.received) for each in demodulators))
        seconds.append(time.process_time() - start)
    return {
        "peak_db": _peak_db(burst.sent[0][:samples]),
        "peak_without_pilots_db": _peak_db(bare.sent[0][:samples]),
        "mean_power": float(np.sum(abs(burst.sent[0]) ** 2) / samples),
        "cpu_ns_per_sample": 1e9 * min(seconds) / samples,
    }


def _measure(effort: Effort) -> Curves:
    curves: Curves = {}
    for waveform in _WAVEFORMS:
        points = curves[waveform] = []
        for code, snrs in _SNRS_DB.items():
            link = link_of(waveform, code)
            facts = {"code": code, "frame_bytes": link.frame_bytes} | _costs(link, effort)
            for snr_db in snrs[3:4] if effort.quick else snrs:
                (point,) = simulate(
                    link,
                    [snr_db],
                    bits=8 * link.frame_bytes * (_QUICK_FRAMES if effort.quick else _FRAMES),
                    errors=_ERRORS[code],
                    seed=effort.seed,
                    jobs=effort.jobs,
                    progress=True,
                )
                points.append(facts | point)
                if not point["bit_errors"]:
                    break
    return curves


def _draw_bars(axes: Any, points: dict[str, Point], keys: dict[str, str], label: str) -> None:
    places, height = np.arange(len(points)), 0.8 / len(keys)
    for index, (name, key) in enumerate(keys.items()):
        values = [point[key] for point in points.values()]
        bars = axes.barh(places + index * height, values, height, color=f"{0.35 + 0.4 * index}")
        bars.set_label(name)
        axes.bar_label(bars, fmt="%.3g", padding=2, fontsize="small")
    axes.set_yticks(places + 0.4 - height / 2, list(points))
    axes.set(xlabel=label, ylim=(len(points) - 0.2, -1.1 if len(keys) > 1 else -0.6))
    axes.margins(x=0.12)
    if len(keys) > 1:
        axes.legend(fontsize="small", ncols=2, loc="upper center")


class _Waveforms(Experiment):
    def draw(self, figure: Any, curves: Curves) -> None:
        figure.set_figheight(7.2)
        (uncoded, coded), (peaks, cpu) = figure.subplots(2, 2, height_ratios=[3, 2])
        for axes, code, rate, title in (
            (uncoded, "uncoded", "ber", "Uncoded QPSK"),
            (coded, "LDPC", "fer", "16-QAM with LDPC of rate 1/2"),
        ):
            shown = {name: [p for p in own if p["code"] == code] for name, own in curves.items()}
            draw_rates(axes, shown, rate)
            axes.set_title(title, fontsize="medium")
        last = {name: points[-1] for name, points in curves.items()}
        both = {"as sent": "peak_db", "without pilots": "peak_without_pilots_db"}
        _draw_bars(peaks, last, both, "Peak over mean, passed 0.1% of the time (dB), with LDPC")
        label = f"Receiver's CPU time a sample (ns), with LDPC at {_TIMED_SNR_DB} dB"
        _draw_bars(cpu, last, {"": "cpu_ns_per_sample"}, label)


WAVEFORMS = _Waveforms(
    "The same band, bit rate and energy; 8 Rayleigh taps, fd/Δf = 0.25, channel estimated",
    "snr_db",
    ["ber", "fer"],
    _measure,
)
