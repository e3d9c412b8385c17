"""The channel emulator on NumPy arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..settings import flag, number, or_auto, whole
from .description import Channel
from .fading import motion, noise_keys
from .kernel import kernel_of
from .noise import noise_variance
from .plans import gains_of, plan_of
from .tap_source import TapPlan, TapSource

MAX_ANTENNAS = 8
MAX_TAPS_PER_SAMPLE = 32768
_PULLED = 1 << 14
check_carrier_offset = number(-0.5, 0.5)
_check_signal_power = number(1e-24, 1e24)


def added_noise(snr_db: float | None, signal_power: float = 1.0) -> float:
    """The noise variance per sample; exactly 0 for None or infinity."""
    power = _check_signal_power("signal_power", signal_power)
    return 0.0 if snr_db is None or snr_db == math.inf else power * noise_variance(snr_db)


def set_snr(emulator: Any, snr_db: float | None, signal_power: float | str) -> None:
    """A signal_power of "auto" is measured as the input goes by."""
    power = or_auto(_check_signal_power)("signal_power", signal_power)
    emulator.set_noise(added_noise(snr_db, power or 1.0))
    emulator.set_noise_is_relative(power is None)


class PacedEmulator:
    """An emulator whose output may be longer or shorter than its input, with the same setters."""

    def __init__(self, kernel: _kernels.ElasticKernel) -> None:
        self.kernel = kernel

    def __getattr__(self, name: str) -> Any:
        return getattr(self.kernel, name)

    def __call__(self, *streams: ArrayLike) -> Any:
        """As much as the input so far suffices for."""
        self.kernel.push(*streams)
        return self._pulled()

    def finish(self) -> Any:
        """The rest, up to where the last input sample arrives."""
        self.kernel.end()
        return self._pulled()

    def _pulled(self) -> Any:
        pieces = [self.kernel.pull(_PULLED)[0]]
        while len(pieces[-1][0]):
            pieces.append(self.kernel.pull(_PULLED)[0])
        outputs = tuple(np.concatenate(port) for port in zip(*pieces, strict=True))
        return outputs if len(outputs) > 1 else outputs[0]


def whole_stream(emulator: Any, *streams: ArrayLike) -> Any:
    """All that an emulator gives for a stream that ends here."""
    outputs = emulator(*streams)
    if not isinstance(emulator, PacedEmulator):
        return outputs
    if isinstance(outputs, tuple):
        return tuple(map(np.concatenate, zip(outputs, emulator.finish(), strict=True)))
    return np.concatenate([outputs, emulator.finish()])


def _plan(channel: Channel | TapSource, seed: int, tx: int, rx: int) -> TapPlan:
    if isinstance(channel, TapSource):
        return channel.plan(seed, tx, rx)
    return plan_of(channel, seed, tx, rx)


def make_emulator(
    channel: Channel | TapSource,
    snr_db: float | None = None,
    *,
    seed: int = 1,
    carrier_offset: float = 0.0,
    tx_antennas: int = 1,
    rx_antennas: int = 1,
    taps_output: bool = False,
    signal_power: float | str = 1.0,
    twin: Callable[[TapPlan, np.ndarray, bool], Any] | None = None,
) -> _kernels.Emulator | _kernels.PythonKernel | PacedEmulator:
    """A stream for each tx antenna -> one for each rx antenna, [taps (samples, rx, tx, L)]

    r[n] = sum_tx sum_l h[n, l] x[n - l] + noise, where h includes the carrier offset (cycles per
    sample) and the noise variance is signal_power 10^(-snr_db / 10). Every antenna pair has a
    mean power of 1. Successive calls continue one stream.
    With `twin`, that NumPy reference runs behind the kernel's ports.
    """
    if not isinstance(channel, Channel | TapSource):
        raise ValueError(f"channel must be a dispersive.Channel, not {channel!r}")
    tx = whole(1, MAX_ANTENNAS)("tx_antennas", tx_antennas)
    rx = whole(1, MAX_ANTENNAS)("rx_antennas", rx_antennas)
    if flag("taps_output", taps_output) and tx * rx * channel.taps > MAX_TAPS_PER_SAMPLE:
        raise ValueError(f"taps_output is limited to {MAX_TAPS_PER_SAMPLE} taps over all antennas")
    seed = whole(0, 2**64 - 1)("seed", seed)
    plan, keys = _plan(channel, seed, tx, rx), noise_keys(seed, rx)
    kernel = kernel_of(plan, keys, taps_output)
    emulator: _kernels.Emulator | _kernels.PythonKernel | PacedEmulator = kernel
    if kernel.is_paced:
        emulator = PacedEmulator(
            _kernels.PythonElasticKernel(kernel, twin(plan, keys, taps_output)) if twin else kernel
        )
    elif twin:
        emulator = _kernels.PythonKernel(kernel, twin(plan, keys, taps_output))
    if isinstance(channel, Channel):
        emulator.set_motion(motion(gains_of(channel)))
    emulator.set_carrier_offset(check_carrier_offset("carrier_offset", carrier_offset))
    set_snr(emulator, snr_db, signal_power)
    return emulator
