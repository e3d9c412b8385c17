"""The kernels of the common chain for a link, and the whole chain on NumPy arrays."""

from functools import partial
from typing import Any

import numpy as np

from .. import _kernels
from ..parts.part import on_backend
from ..reference import coding, soft, turbo
from .description import Link


def make_encoder(link: Link, backend: str = "kernel") -> _kernels.FrameKernel:
    """bytes (frames * frame_bytes) -> cells (frames * symbols, cells)"""
    kernel = _kernels.Encoder(link.air.grid_for_kernels(), link.code_part.kernel())
    return on_backend(backend, kernel, lambda: coding.Encoder(link.air))


def make_decoder(link: Link, backend: str = "kernel") -> _kernels.FrameKernel:
    """LLRs (frames * symbols, bits, cells) -> bytes, extrinsic LLRs"""
    kernel = _kernels.Decoder(link.air.grid_for_kernels(), link.code_part.kernel(link.decoder))
    return on_backend(backend, kernel, lambda: coding.Decoder(link.air, link.decoder))


def make_soft_mapper(link: Link, backend: str = "kernel") -> _kernels.FrameKernel:
    """LLRs (symbols, bits, cells) -> mean, variance"""
    air = link.air
    kernel = _kernels.SoftMapper(air.grid_for_kernels())
    return on_backend(backend, kernel, lambda: lambda llr: soft.cell_moments(air, len(llr), llr))


def make_soft_demapper(link: Link, backend: str = "kernel") -> _kernels.FrameKernel:
    """estimates, variance, [prior LLRs] -> extrinsic LLRs"""
    kernel = _kernels.SoftDemapper(link.air.grid_for_kernels())
    return on_backend(backend, kernel, lambda: partial(soft.cell_llrs, link.air))


def knows_channel(link: Link) -> bool:
    return link.estimator_part.kind == "known"


def make_turbo(
    link: Link,
    monitor: bool = False,
    backend: str = "kernel",
    detector: _kernels.Detector | None = None,
) -> _kernels.TurboReceiver | _kernels.PythonKernel:
    """windowed observations, plain ones or the known channel -> bytes

    With monitor, also the channel and then each iteration's estimates of the data cells.
    detector is a kernel to use in place of a new one.
    """
    setup, estimator = link.setup, None if knows_channel(link) else link.estimator_part
    kernel = _kernels.TurboReceiver(
        estimator.kernel(setup) if estimator else None,
        detector or link.detector_part.kernel(setup),
        setup.code.kernel(setup.decoder),
        setup.iterations,
        setup.noise,
        monitor,
    )

    def make_twin() -> turbo.TurboReceiver:
        twins = estimator and estimator.twin(setup), link.detector_part.twin(setup)
        return turbo.TurboReceiver(setup, *twins, monitor)

    return on_backend(backend, kernel, make_twin)


def counters_of(detector: Any) -> dict[str, float]:
    """A detector's running totals; empty if it keeps none."""
    return dict(detector.counters()) if hasattr(detector, "counters") else {}


def as_tuple(outputs: Any) -> tuple[np.ndarray, ...]:
    """A kernel's outputs, whether it has one or several."""
    return outputs if isinstance(outputs, tuple) else (outputs,)


def modulate(modulator: _kernels.FrameKernel, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """A whole burst for each antenna, the pulses' tails included."""
    tail = modulator.flush_frames * modulator.inputs[0].items
    silence = np.zeros((tail, cells.shape[1]), cells.dtype)
    return as_tuple(modulator(np.concatenate([cells, silence])))


def on_symbols(kernel: _kernels.FrameKernel, symbols: int, *streams: np.ndarray) -> Any:
    """Runs a demodulator or a known channel on the first symbols of longer streams."""
    port = kernel.inputs[0]
    return kernel(*(stream[: symbols * port.items + port.lookahead] for stream in streams))
