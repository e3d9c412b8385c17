"""The channels that a burst receiver is prepared for, and what it tries on each.

Each format makes such a table. lib/kernels/burst/channel_bank.h is its other side.
"""

from dataclasses import dataclass

from .. import _kernels


@dataclass(frozen=True)
class ChannelModel:
    """The kernels that suit one kind of channel. Models may share any of them."""

    plain: _kernels.FrameKernel
    windowed: _kernels.FrameKernel
    """The demodulators; the same one if there is no window."""
    loop: _kernels.TurboLoop
    estimators: list[_kernels.Estimator]
    """For each of the loop's schemes."""
    leakage: float = 0.0
    """The interference that its detector leaves, for judging which rate a channel would carry."""


@dataclass(frozen=True)
class Attempt:
    model: int
    advance: int = 0
    """The demodulator starts this many samples earlier than the format says."""
    least_noise: float = 0.0
    """Relative to the signal."""
    keeps_dc: bool = False
    """Made only if what was taken for DC may have been a pilot."""
    interpolates: bool = False
    """Moves the paths onto whole samples. Made only if they seem to lie between."""
    heeds_errors: bool = False
    """Takes for noisy the carriers that spoilt the attempt before; made only if some did."""
    rescues: bool = False
    """Made only if the last attempt without this mark lost the channel's track."""
    trusts_noise: bool = False
    """Adds no margin to the measured noise. Made only if that is low enough for it to matter."""


@dataclass(frozen=True)
class ChannelClass:
    """A burst takes the class that its format names, or the first that holds it, or the last."""

    delay_span: float
    """In samples."""
    doppler: float
    """In cycles per sample. Past the last class's, the recommended rate allows for the excess."""
    attempts: list[Attempt]
    """Made in turn until the check passes."""
