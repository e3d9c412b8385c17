"""The packet transmitter and the synchroniser's passes over samples, as the format defines them."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..design.head import Head
from ..design.resolved import Air
from . import bcjr, coding


def _head(head: Head, fields: bytes) -> np.ndarray:
    """Of unit power."""
    header = fields + struct.pack(">H", zlib.crc32(fields) & 0xFFFF)
    generators = [0o25, 0o33, 0o37] if head.version == 1 else [0o133, 0o171, 0o165]
    bits = np.unpackbits(np.frombuffer(header, np.uint8), count=76 if head.version == 1 else 46)
    signs = np.ones(head.steps.shape)
    coded = bcjr.encode(generators, bits).ravel()
    signs[head.training_symbols :] = np.where(head.slots < 0, 1, 1 - 2 * coded[head.slots])
    cells = np.cumprod(head.steps, axis=0) * (
        np.cumprod(signs, axis=0) if head.version == 1 else signs
    )
    times = np.arange(-head.carriers // 4, head.carriers) / head.carriers
    waves = np.exp(2j * np.pi * np.outer(head.bins, times)) / np.sqrt(len(head.bins))
    return (cells @ waves).ravel()


def _body(air: Air, modulator: Callable[[np.ndarray], np.ndarray], content: bytes) -> np.ndarray:
    """Of unit mean power, tails included."""
    lengths = range(min(4, air.symbols), air.symbols + 1)
    frames = (replace(air, symbols=symbols) for symbols in lengths)
    frame = next(frame for frame in frames if frame.frame_bytes >= len(content))
    cells = coding.Encoder(frame)(np.frombuffer(content.ljust(frame.frame_bytes, b"\0"), np.uint8))
    tail = (max(len(air.pulses.tx), len(air.pulses.rx)) - 1) // air.period
    power = np.mean(air.layout.is_data + abs(air.layout.pilots) ** 2) * air.layout.cells
    cells = np.pad(cells, [(0, tail), (0, 0)]).astype(np.complex64)
    return modulator(cells) / np.sqrt(power / air.carriers)


def burst(
    air: Air,
    modulator: Callable[[np.ndarray], np.ndarray],
    head: Head,
    payload: bytes,
    sequence: int,
    remaining: int | None,
    amplitude: float,
    mcs: int = 0,
) -> np.ndarray:
    """In version 2, mcs is the header's number for the constellation and code of `air`."""
    content = struct.pack(">I", 0xFFFFFFFF if remaining is None else remaining) + payload
    if head.version == 1:
        fields = struct.pack(">BHI", 1, len(payload), sequence)
    else:
        fields, content = (
            struct.pack(">BH", mcs, len(payload)),
            struct.pack(">I", sequence) + content,
        )
    content += struct.pack(">I", zlib.crc32(fields + content))
    samples = np.r_[
        _head(head, fields), _body(air, modulator, content), np.zeros(head.carriers // 2)
    ]
    return samples * min(amplitude, 0.999 / abs(samples).max())


def period_search(head: Head, samples: np.ndarray) -> np.ndarray:
    """The coherence of each run of blocks of M samples with itself one block later."""
    window = np.sin(np.pi * np.arange(head.carriers) / head.carriers) ** 2
    spectra = np.fft.fft(samples.reshape(-1, head.carriers) * (window if head.version == 1 else 1))
    spectra = spectra[:, head.bins[abs(head.bins) > (head.version == 1)]]
    runs = np.lib.stride_tricks.sliding_window_view(
        spectra, 5 * head.training_symbols // 4 - 1, axis=0
    )
    earlier, later = runs[..., :-1], runs[..., 1:]
    power = (abs(earlier) ** 2 + abs(later) ** 2).sum(axis=-1) / 2
    return ((later * earlier.conj()).sum(axis=-1) / (power + 1e-30)).mean(axis=1)


def centred(samples: np.ndarray, frequency: float, gain: float) -> np.ndarray:
    """Without unusable samples, DC and carrier offset."""
    usable = np.where((abs(samples.real) < 1e12) & (abs(samples.imag) < 1e12), samples, 0)
    turns = frequency * np.arange(len(samples))
    return gain * (usable - usable.mean(dtype=complex)) * np.exp(-2j * np.pi * turns)
