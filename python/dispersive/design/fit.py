"""What the likelihood fit knows of each channel class. kernels/burst/fit/design.h is the same."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels

BLOCK = 16
"""The Doppler fit takes a tap's responses in blocks of at most this many."""
SNRS = 10 ** (np.arange(-5, 35, 5) / 10)
"""It knows a tap's SNR to the nearest of these."""


@dataclass(frozen=True, eq=False)
class Probe:
    """One way of measuring impulse responses: by the head, or by the body's pilots."""

    spacing: int
    """Samples from one response to the next."""
    weight: float
    """The independent values in a tap."""
    profiles: np.ndarray
    """(shapes, 6 reach + 1) around delay 0: each tap's mean power under a channel of unit power."""
    strays: np.ndarray
    """The part of that which comes from data or other delays, and so is no fading."""
    fading: np.ndarray
    """(spectra, BLOCK, BLOCK) the correlation of a tap's responses."""

    def for_kernels(self) -> _kernels.Probe:
        is_within = np.maximum(*np.indices((BLOCK, BLOCK))) <= np.arange(BLOCK)[:, None, None]
        fading = self.fading[:, None, None] * is_within
        covariances = SNRS[:, None, None, None] * fading + np.eye(BLOCK)
        return _kernels.Probe(
            self.spacing,
            self.weight,
            self.profiles,
            self.strays,
            precisions=np.linalg.inv(covariances),
            log_determinants=np.linalg.slogdet(covariances)[1],
        )


@dataclass(frozen=True, eq=False)
class FitDesign:
    reach: int
    """The shapes lie within this many samples of delay 0, which is sought as far."""
    offsets: list[list[float]]
    """For each spectrum, the carrier offsets to try."""
    head: Probe
    pilots: Probe
    path_modes: np.ndarray
    """(modes, the head's bins) that the link's very paths can make, each at its Wiener gain."""

    def for_kernels(self) -> _kernels.FitDesign:
        probes = self.head.for_kernels(), self.pilots.for_kernels()
        shapes = len(self.head.profiles)
        return _kernels.FitDesign(shapes, self.reach, self.offsets, *probes, self.path_modes)
