"""Channel estimators. Kernel and twin are called alike, on whole frames of S symbols:

    channel, noise, error = estimator(observations, mean=None, variance=None, [carrier_noise])

observations (S, N) come without the receive window; mean and variance (S, cells) default to the
pilots alone. channel (S, 2 radius + 1, N) includes the window. error (S) is the power that the
estimate's error adds to an observation, and noise (S) is that plus set_noise()'s variance.
With several receive antennas, all but mean and variance have them as their second axis.
carrier_noise has the shape of the observations; only kernels with a port for it are given it.
"""

from dataclasses import dataclass
from typing import ClassVar

from ... import _kernels
from ...design.resolved import Setup
from ...reference.antennas import EachAntenna
from ..part import KernelPart, Twin


@dataclass(frozen=True)
class EstimatorPart(KernelPart[_kernels.Estimator]):
    usual_modules: ClassVar[tuple[str, ...]] = ("kl",)
    precoder: ClassVar[str | tuple[str, ...] | None] = "none"
    """The kinds of precoder whose links it can take; None for any."""
    several_antennas: ClassVar[bool] = False
    """Whether it takes a link with more than one receive antenna."""

    def kept_kernel(self, setup: Setup) -> _kernels.Estimator:
        """kernel(), for a receiver that is made again and again: its design may be kept on disk."""
        return self.kernel(setup)

    def kept_kernels(self, setups: list[Setup]) -> list[_kernels.Estimator]:
        """One for each of a receiver's classes, of which the widest come last."""
        return [self.kept_kernel(setup) for setup in setups]


def kernel_on_each_antenna(kernel: _kernels.Estimator, setup: Setup) -> _kernels.Estimator:
    """The estimator for all of a link's antennas, from a kernel for one."""
    return _kernels.estimate_each_antenna(kernel, setup.rx_antennas, setup.noise)


def twin_on_each_antenna(twin: Twin, setup: Setup) -> Twin:
    return EachAntenna(twin, setup.rx_antennas) if setup.rx_antennas > 1 else twin
