"""Recordings through the emulator, sample for sample."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..io.iq import Recording
from .description import Channel
from .emulator import make_emulator
from .tap_source import TapSource

Stage = Callable[[np.ndarray], np.ndarray]
"""From (antennas, samples) to the same."""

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


def _side_by_side(recordings: Sequence[Recording]) -> Iterator[np.ndarray]:
    """(antennas, samples)"""
    streams = [filter(len, _finite_chunks(recording)) for recording in recordings]
    held: list[np.ndarray] = [np.zeros(0, np.float32)] * len(streams)
    while True:
        held = [old if len(old) else next(new, old) for old, new in zip(held, streams, strict=True)]
        if not (count := min(map(len, held))):
            break
        yield np.array([chunk[:count] for chunk in held])
        held = [chunk[count:] for chunk in held]
    if any(map(len, held)):
        raise ValueError("the files of the transmit antennas must have the same length")


def _analytic_signal(antennas: int, delay: int, dropped: int) -> Stage:
    """Real samples -> themselves plus j times their Hilbert transform, delay - dropped late."""
    from scipy.signal import oaconvolve

    n = np.arange(-delay, delay + 1)
    taps = np.sinc(n / 2) * 1j ** (n % 4) * np.kaiser(len(n), _HILBERT_KAISER_BETA)
    history: np.ndarray = np.zeros((antennas, 2 * delay))

    def convert(chunk: np.ndarray) -> np.ndarray:
        nonlocal history, dropped
        joined = np.hstack([history, chunk])
        history = joined[:, chunk.shape[1] :]
        first, dropped = dropped, max(0, dropped - chunk.shape[1])
        return np.array([oaconvolve(row, taps, "valid")[first:] for row in joined])

    return convert


def _in_place(stage: Stage, latency: int, recordings: Sequence[Recording]) -> Iterator[np.ndarray]:
    """The stage's output without its latency, and as long as the input: cut, or fed with silence.

    A pipe's length is not known in time to cut what a channel has stretched.
    """
    taken, given = 0, -latency

    def passed(chunk: np.ndarray, length: int | None) -> np.ndarray:
        nonlocal given
        output, first = stage(chunk), given
        given += output.shape[1]
        return output[:, max(0, -first) : None if length is None else max(0, length - first)]

    for chunk in _side_by_side(recordings):
        taken += chunk.shape[1]
        yield passed(chunk, recordings[0].samples)
    while given < taken:
        count = min(taken - given, _LONGEST_SILENCE)
        yield passed(np.zeros((len(recordings), count), np.float32), taken)


def through_channel(
    recordings: Sequence[Recording],
    channel: Channel | TapSource,
    snr_db: float | None,
    signal_power: float | None,
    seed: int,
    carrier_offset: float,
    rx_antennas: int = 1,
) -> Iterator[np.ndarray]:
    """(rx antennas, n): as many samples as each recording has, with exactly the channel's delays.

    The SNR refers to signal_power, or else to the mean of the recordings' own. Real audio fades as
    it would on a single-sideband radio, and comes out real.
    """
    first = recordings[0]
    for other in recordings[1:]:
        if (other.is_real, other.sample_rate) != (first.is_real, first.sample_rate):
            raise ValueError(f"{other.path} must have the rate and kind of samples of {first.path}")
    if signal_power is None:
        has_noise = snr_db not in (None, np.inf)
        signal_power = sum(map(active_power, recordings)) / len(recordings) if has_noise else 1.0
    emulator = make_emulator(
        channel.for_audio() if first.is_real and isinstance(channel, Channel) else channel,
        snr_db,
        seed=seed,
        carrier_offset=carrier_offset,
        tx_antennas=len(recordings),
        rx_antennas=rx_antennas,
        # An analytic signal has twice the power of its real part, and so has the noise.
        signal_power=signal_power * (2 if first.is_real else 1),
    )

    def faded(chunk: np.ndarray) -> np.ndarray:
        return np.atleast_2d(emulator(*chunk))

    if not first.is_real:
        return _in_place(faded, channel.latency, recordings)
    delay = round(_HILBERT_SECONDS * (first.sample_rate or 48000))
    delay = min(max(delay, 256), _LONGEST_HILBERT_DELAY)
    # Where time matters, the channel's clock must start with the file's first sample.
    dropped = 0 if isinstance(channel, Channel) and channel.is_stationary else delay
    analytic = _analytic_signal(len(recordings), delay, dropped)
    return _in_place(
        lambda chunk: faded(analytic(chunk)).real, delay - dropped + channel.latency, recordings
    )
