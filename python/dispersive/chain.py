"""The kernels of the common chain for a link, and the whole chain on NumPy arrays."""

from functools import partial
from typing import Any

import numpy as np

from . import _kernels
from .link import Link
from .parts import on_backend
from .reference import coding, soft, turbo


def make_encoder(link: Link, backend: str = "kernel") -> Any:
    """bytes (frames * frame_bytes) -> cells (frames * symbols, cells)"""
    kernel = _kernels.Encoder(link.grid_for_kernels(), link.generators)
    return on_backend(backend, kernel, lambda: coding.Encoder(link))


def make_decoder(link: Link, backend: str = "kernel") -> Any:
    """LLRs (frames * symbols, bits, cells) -> bytes, extrinsic LLRs"""
    kernel = _kernels.Decoder(link.grid_for_kernels(), link.generators, link.decoder == "log-map")
    return on_backend(backend, kernel, lambda: coding.Decoder(link))


def make_soft_mapper(link: Link, backend: str = "kernel") -> Any:
    """LLRs (symbols, bits, cells) -> mean, variance"""
    kernel = _kernels.SoftMapper(link.grid_for_kernels())
    return on_backend(backend, kernel, lambda: lambda llr: soft.cell_moments(link, len(llr), llr))


def make_soft_demapper(link: Link, backend: str = "kernel") -> Any:
    """estimates, variance, [prior LLRs] -> extrinsic LLRs"""
    kernel = _kernels.SoftDemapper(link.grid_for_kernels())
    return on_backend(backend, kernel, lambda: partial(soft.cell_llrs, link))


def knows_channel(link: Link) -> bool:
    return link.estimator_part.kind == "known"


def make_turbo(
    link: Link, monitor: bool = False, backend: str = "kernel", detector: Any = None
) -> Any:
    """windowed observations, plain ones or the known channel -> bytes

    With monitor, also the channel and then each iteration's estimates of the data cells.
    detector is a kernel to use in place of a new one.
    """
    kernel = _kernels.TurboReceiver(
        None if knows_channel(link) else link.estimator_part.kernel(link),
        detector or link.detector_part.kernel(link),
        link.generators,
        link.decoder == "log-map",
        link.iterations,
        link.noise,
        monitor,
    )
    return on_backend(backend, kernel, lambda: turbo.TurboReceiver(link, monitor))


def counters_of(detector: Any) -> dict[str, float]:
    """A detector's running totals; empty if it keeps none."""
    return dict(detector.counters()) if hasattr(detector, "counters") else {}


def as_tuple(outputs: Any) -> tuple[np.ndarray, ...]:
    """A kernel's outputs, whether it has one or several."""
    return outputs if isinstance(outputs, tuple) else (outputs,)


def modulate(modulator: Any, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """A whole burst for each antenna, the pulses' tails included."""
    silence = np.zeros((modulator.flush_frames, cells.shape[1]), cells.dtype)
    return as_tuple(modulator(np.concatenate([cells, silence])))


def on_symbols(kernel: Any, symbols: int, *streams: np.ndarray) -> Any:
    """Runs a demodulator or a known channel on the first symbols of longer streams."""
    port = kernel.inputs[0]
    return kernel(*(stream[: symbols * port.items + port.lookahead] for stream in streams))
