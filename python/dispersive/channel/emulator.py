"""The channel emulator on NumPy arrays."""

import math
from collections.abc import Callable
from typing import Any

from .. import _kernels
from ..settings import flag, number, or_auto, whole
from .description import Channel
from .fading import FadingPlan, fading_plan, motion
from .noise import noise_variance

MAX_ANTENNAS = 8
MAX_RAYS = 4096
MAX_TAPS_PER_SAMPLE = 32768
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


def make_emulator(
    channel: Channel,
    snr_db: float | None = None,
    *,
    seed: int = 1,
    carrier_offset: float = 0.0,
    tx_antennas: int = 1,
    rx_antennas: int = 1,
    taps_output: bool = False,
    signal_power: float | str = 1.0,
    twin: Callable[[FadingPlan, bool], Any] | None = None,
) -> _kernels.Emulator | _kernels.PythonKernel:
    """A stream for each tx antenna -> one for each rx antenna, [taps (samples, rx, tx, L)]

    r[n] = sum_tx sum_l h[n, l] x[n - l] + noise, where h includes the carrier offset (cycles per
    sample) and the noise variance is signal_power 10^(-snr_db / 10). Every antenna pair fades on
    its own, with mean power 1. Successive calls continue one stream.
    With `twin`, that NumPy reference runs behind the kernel's ports.
    """
    if not isinstance(channel, Channel):
        raise ValueError(f"channel must be a dispersive.Channel, not {channel!r}")
    tx = whole(1, MAX_ANTENNAS)("tx_antennas", tx_antennas)
    rx = whole(1, MAX_ANTENNAS)("rx_antennas", rx_antennas)
    if tx * rx * len(channel.paths) > MAX_RAYS:
        raise ValueError(f"tx_antennas times rx_antennas times paths must not exceed {MAX_RAYS}")
    if flag("taps_output", taps_output) and tx * rx * channel.taps > MAX_TAPS_PER_SAMPLE:
        raise ValueError(f"taps_output is limited to {MAX_TAPS_PER_SAMPLE} taps over all antennas")
    plan = fading_plan(channel, whole(0, 2**64 - 1)("seed", seed), tx, rx)
    kernel = _kernels.Emulator(plan, taps_output, channel.latency)
    emulator = _kernels.PythonKernel(kernel, twin(plan, taps_output)) if twin else kernel
    emulator.set_motion(motion(channel))
    emulator.set_carrier_offset(check_carrier_offset("carrier_offset", carrier_offset))
    set_snr(emulator, snr_db, signal_power)
    return emulator
