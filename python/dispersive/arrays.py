"""The frame link on NumPy arrays, without GNU Radio.

samples = transmit(link, b"payload")
payload = receive(link, fade(link, samples, snr_db=20))

Samples are complex64: (n) for one antenna, and (antennas, n) for several.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .channel.emulator import make_emulator, whole_stream
from .channel.noise import noise_variance
from .link import Link, chain
from .link.description import checked_link, unlimited_link
from .settings import each

__all__ = ["fade", "receive", "transmit"]


def _streams(samples: ArrayLike) -> np.ndarray:
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "cfiu":
        raise ValueError(
            f"samples must be numbers, (n) or (antennas, n), not {array.dtype} {array.shape}"
        )
    return np.atleast_2d(array)


def _stacked(streams: Any) -> np.ndarray:
    return streams[0] if len(streams) == 1 else np.stack(streams)


def transmit(link: Link, payload: bytes | np.ndarray) -> np.ndarray:
    """Frames of mean power 1, and the pulses' tails. Zeros fill the last frame's bytes."""
    is_bytes = isinstance(payload, bytes | bytearray | memoryview)
    data = np.frombuffer(payload, np.uint8) if is_bytes else payload
    if not (isinstance(data, np.ndarray) and data.dtype == np.uint8 and data.ndim == 1):
        raise ValueError("payload must be bytes, or a vector of uint8")
    cells = chain.make_encoder(unlimited_link(link))(
        np.pad(data, (0, -len(data) % link.frame_bytes))
    )
    return _stacked(chain.modulate(link.precoder.modulator(link.air), cells))


def fade(
    channel: Channel | Link,
    samples: ArrayLike,
    snr_db: float | None = None,
    *,
    seed: int = 1,
    carrier_offset: float = 0.0,
    rx_antennas: int | None = None,
    signal_power: float = 1.0,
    taps_output: bool = False,
) -> Any:
    """As many samples as came in, as the block channel_emulator gives them.

    r[n] = sum_tx sum_l h[n, l] x[n - l] + noise of variance signal_power 10^(-snr_db / 10); None
    adds none. With taps_output, returns also h (n, rx antennas, tx antennas, taps).
    """
    streams = _streams(samples)
    if rx_antennas is None:
        rx_antennas = channel.receive_antennas if isinstance(channel, Link) else 1
    emulator = make_emulator(
        channel.channel if isinstance(channel, Link) else channel,
        snr_db,
        seed=seed,
        carrier_offset=carrier_offset,
        tx_antennas=len(streams),
        rx_antennas=rx_antennas,
        signal_power=signal_power,
        taps_output=taps_output,
    )
    outputs = chain.as_tuple(whole_stream(emulator, *streams))
    return (_stacked(outputs[:-1]), outputs[-1]) if taps_output else _stacked(outputs)


def receive(
    link: Link,
    samples: ArrayLike,
    snr_db: ArrayLike | None = None,
    *,
    taps: ArrayLike | None = None,
) -> bytes:
    """link.frame_bytes for each whole frame, of samples that start on one.

    snr_db is what the receiver assumes, for all antennas or for each; None is the link's. taps are
    fade()'s, for the estimator "known".
    """
    streams, setup = _streams(samples), checked_link(link).setup
    if len(streams) != link.receive_antennas:
        raise ValueError(
            f"samples must have a row for each of the link's {link.receive_antennas} receive"
            f" antennas, not the shape {np.shape(samples)}"
        )
    if chain.knows_channel(link) != (taps is not None):
        raise ValueError("taps must be given if the link's estimator is 'known', and only then")
    windowed = link.precoder.demodulator(setup, windowed=True)
    frame, count = link.symbols * link.period, streams.shape[1]
    frames = max(count - windowed.inputs[0].lookahead, 0) // frame
    tail = link.precoder.modulator(link.air).flush_frames * link.air.block * link.period
    if (left := count - frames * frame) > tail:
        warnings.warn(f"the last {left} samples are no whole frame, and are left out", stacklevel=2)

    symbols, turbo = frames * link.symbols, chain.make_turbo(link)
    if symbols == 0:
        return b""
    if taps is None:
        second = chain.on_symbols(link.precoder.demodulator(setup, False), symbols, *streams)
    else:
        second, _ = chain.on_symbols(link.precoder.known_channel(setup), symbols, np.asarray(taps))
    if snr_db is not None:
        turbo.set_noise(each(lambda _, value: noise_variance(value))("snr_db", snr_db))
    return bytes(turbo(chain.on_symbols(windowed, symbols, *streams), second))
