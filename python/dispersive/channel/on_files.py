"""A recording through the emulator, sample for sample."""

from collections.abc import Callable, Iterator

import numpy as np

from ..io.iq import Recording
from .description import Channel
from .emulator import make_emulator
from .tap_source import TapSource

Stage = Callable[[np.ndarray], np.ndarray]

_HILBERT_SECONDS = 0.05
_HILBERT_KAISER_BETA = 8.0
_LONGEST_HILBERT_DELAY = 8192
_LONGEST_SILENCE = 1 << 16


def _finite_chunks(recording: Recording) -> Iterator[np.ndarray]:
    done = 0
    for chunk in recording.chunks():
        is_finite = np.isfinite(chunk)
        if not is_finite.all():
            index = done + int(np.argmin(is_finite))
            raise ValueError(f"{recording.path} holds NaN or infinity at sample {index}")
        done += len(chunk)
        yield chunk


def active_power(recording: Recording) -> float:
    """The mean power of the samples that are not zero, so that gaps do not count; 1 if all are."""
    if recording.samples is None:
        raise ValueError(f"{recording.path} is a pipe, so the SNR needs a given signal power")
    energy, count = 0.0, 0
    for chunk in _finite_chunks(recording):
        energy += float(np.square(chunk.view(np.float32), dtype=float).sum())
        count += np.count_nonzero(chunk)
    return energy / count if count else 1.0


def _analytic_signal(delay: int) -> Stage:
    """Real samples -> themselves plus j times their Hilbert transform, `delay` samples late."""
    from scipy.signal import oaconvolve

    n = np.arange(-delay, delay + 1)
    taps = np.sinc(n / 2) * 1j ** (n % 4) * np.kaiser(len(n), _HILBERT_KAISER_BETA)
    history = np.zeros(2 * delay)

    def convert(chunk: np.ndarray) -> np.ndarray:
        nonlocal history
        joined = np.concatenate([history, chunk])
        history = joined[len(chunk) :]
        return oaconvolve(joined, taps, "valid")

    return convert


def _in_place(stage: Stage, latency: int, recording: Recording) -> Iterator[np.ndarray]:
    """The stage's output without its latency, and as long as the input: cut, or fed with silence.

    A pipe's length is not known in time to cut what a channel has stretched.
    """
    taken, given = 0, -latency

    def passed(chunk: np.ndarray, length: int | None) -> np.ndarray:
        nonlocal given
        output, first = stage(chunk), given
        given += len(output)
        return output[max(0, -first) : None if length is None else max(0, length - first)]

    for chunk in _finite_chunks(recording):
        taken += len(chunk)
        yield passed(chunk, recording.samples)
    while given < taken:
        yield passed(np.zeros(min(taken - given, _LONGEST_SILENCE), np.float32), taken)


def through_channel(
    recording: Recording,
    channel: Channel | TapSource,
    snr_db: float | None,
    signal_power: float | None,
    seed: int,
    carrier_offset: float,
) -> Iterator[np.ndarray]:
    """As many samples as the recording has, with exactly the channel's delays.

    The SNR refers to signal_power, or else to the recording's own. Real audio fades as it would
    on a single-sideband radio, and comes out real.
    """
    if signal_power is None:
        signal_power = 1.0 if snr_db in (None, np.inf) else active_power(recording)
    # An analytic signal has twice the power of its real part, and so has the noise.
    power = signal_power * (2 if recording.is_real else 1)
    emulator = make_emulator(
        channel, snr_db, seed=seed, carrier_offset=carrier_offset, signal_power=power
    )
    if not recording.is_real:
        return _in_place(emulator, channel.latency, recording)
    delay = round(_HILBERT_SECONDS * (recording.sample_rate or 48000))
    delay = min(max(delay, 256), _LONGEST_HILBERT_DELAY)
    analytic = _analytic_signal(delay)
    return _in_place(
        lambda chunk: emulator(analytic(chunk)).real, delay + channel.latency, recording
    )
