"""The front end's stages, from a link's band and from where that lies in a stream."""

import math
from dataclasses import dataclass, replace

from ..settings import Settings, flag, number, or_auto, setting

_LARGEST_RATIO = 20_000
"""Of the two sample rates. The filter's length grows with it."""
_SAME_RATE = 1e-6
_SLOPES = 0.016, 0.06
"""The least and the most from flat to stopped, over the lower rate: 280 and 75 of its samples."""
_OFF_CENTRE = 0.01
"""A band whose middle lies further from DC is moved there to be resampled."""
_DC_SYMBOLS = 3
"""No packet is shorter, so none waits for the first measurement of DC."""
_HARMFUL_DC = 0.1
"""Of a carrier's power. At 0.5, GNU Radio's format loses a third of its packets in fast fading."""
_FEWEST_GUARDS = 4
"""The channel filter's probe spreads each carrier over two more on each side."""

_rate = or_auto(number(0, 1e12, above=True))


@dataclass(frozen=True)
class Band:
    """The carriers `lowest` to `highest` of that many, counted from DC."""

    carriers: int
    lowest: int
    highest: int
    spare: int = 0
    """Carriers on each side that a receiver must keep too, since it expects a large offset."""
    minds_dc: bool = False
    """Whether the format leaves a radio's DC to the front end."""
    centre_hz: float = 0.0
    """Where the link's DC lies in passband: in any stream but I and Q at the link's own rate."""

    @property
    def middle(self) -> float:
        """In cycles per sample, like the width."""
        return (self.lowest + self.highest) / 2 / self.carriers

    @property
    def width(self) -> float:
        return (self.highest - self.lowest + 1) / self.carriers


@dataclass(frozen=True)
class Tuning(Settings):
    """How a link's signal s lies in a stream: as exp(j 2 pi offset_hz t) s(t), or with conj(s).

    Real audio is the real part of that. Its spectrum is symmetric, so there `invert` turns the band
    over where it lies. A rate (Hz) that is not given equals the other.
    """

    sample_rate: float | None = setting(None, _rate)
    link_rate: float | None = setting(None, _rate)
    offset_hz: float = setting(0.0, number())
    invert: bool = setting(False, flag)
    real_audio: bool = setting(False, flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 / _LARGEST_RATIO <= self.step <= _LARGEST_RATIO:
            raise ValueError(
                f"sample rates of {self.sample_rate:g} and {self.link_rate:g} Hz are over"
                f" {_LARGEST_RATIO} times apart"
            )

    @property
    def rates(self) -> tuple[float, float]:
        """The stream's and the link's; 1 if neither is known."""
        return self.sample_rate or self.link_rate or 1.0, self.link_rate or self.sample_rate or 1.0

    @property
    def step(self) -> float:
        """The stream's samples to one of the link's."""
        step = self.rates[0] / self.rates[1]
        return 1.0 if abs(step - 1) <= _SAME_RATE else step

    @property
    def sign(self) -> int:
        return -1 if self.invert else 1

    def shift_hz(self, band: Band) -> float:
        """The offset, and in passband the link's centre too."""
        return self.offset_hz + (band.centre_hz if self.real_audio or self.step != 1 else 0.0)

    def middle_hz(self, band: Band) -> float:
        """Of the band, in the stream."""
        sign = 1 if self.real_audio else self.sign
        return self.shift_hz(band) + sign * band.middle * self.rates[1]

    def check(self, band: Band, *, sends: bool = False) -> None:
        """Refuses a stream that cannot hold the band. A received one may wrap round its edge."""
        if self.offset_hz and not (self.sample_rate or self.link_rate):
            raise ValueError("an offset in hertz needs a sample rate, and the link has none")
        rate, link_rate = self.rates
        middle, width = self.middle_hz(band), band.width * link_rate
        if self.real_audio and middle < width / 2:
            raise ValueError(
                f"real audio has no frequencies below 0, but the link's band would start at"
                f" {middle - width / 2:.6g} Hz: it needs I and Q, or a higher offset"
            )
        must_fit = self.real_audio or (sends and self.shift_hz(band) != 0)
        lowest = 2 * abs(middle) + width if must_fit else max(width, 2 * abs(middle))
        # A WAV header holds whole hertz only.
        if rate < lowest - min(0.5, 1e-3 * lowest):
            raise ValueError(
                f"the sample rate must be at least {math.ceil(lowest)} Hz for this link"
                + (f" at an offset of {self.offset_hz:.10g} Hz" if self.offset_hz else "")
                + f", not {rate:.10g}"
            )


@dataclass(frozen=True)
class Plan:
    """The stages in their order, each in the samples of its input. The defaults leave each out."""

    dc_block: int = 0
    harmful_dc: float = 0.0
    mirrors: bool = False
    shift_before: float = 0.0
    step: float = 1.0
    flat: float = 0.0
    stop: float = 0.0
    shift_after: float = 0.0
    carriers: int = 0
    """With lowest and highest, the band that the channel filter keeps."""
    lowest: int = 0
    highest: int = 0


def _pivot(band: Band, tuning: Tuning) -> float:
    """The link's frequency that lies at DC during resampling, in cycles per sample."""
    return band.middle if tuning.step != 1 and abs(band.middle) > _OFF_CENTRE else 0.0


def _origin_hz(band: Band, tuning: Tuning) -> float:
    """Where the link's DC lies in the stream."""
    return tuning.middle_hz(band) - tuning.sign * band.middle * tuning.rates[1]


def _resampling(band: Band, tuning: Tuning, sends: bool) -> Plan:
    """Aliases and images stay out of the band."""
    if tuning.step == 1:
        return Plan()
    step = 1 / tuning.step if sends else tuning.step
    reach = abs(band.middle - _pivot(band, tuning)) + band.width / 2 + band.spare / band.carriers
    edge = reach / min(tuning.step, 1)
    slope = min(max(1 - 2 * edge, _SLOPES[0]), _SLOPES[1])
    flat, stop = (1 - slope) / 2, (1 + slope) / 2
    if step > 1 and not sends:
        # Aliases may fall on the guard band. That keeps it flat, for a signal with an offset.
        stop = max(1 - edge, stop)
        flat = min(stop - slope, 0.5)
    return Plan(step=step, flat=flat / max(step, 1), stop=stop / max(step, 1))


def receive_plan(band: Band, tuning: Tuning) -> Plan:
    """From the stream to the link's own samples."""
    tuning.check(band)
    pivot, origin = _pivot(band, tuning), _origin_hz(band, tuning)
    plan = replace(
        _resampling(band, tuning, sends=False),
        mirrors=tuning.invert,
        shift_before=-tuning.sign * origin / tuning.rates[0] - pivot / tuning.step,
        shift_after=pivot,
    )
    # An offset would turn DC into a tone.
    if band.minds_dc or tuning.shift_hz(band):
        block = min(math.ceil(_DC_SYMBOLS * band.carriers * tuning.step), 1 << 24)
        plan = replace(plan, dc_block=block, harmful_dc=_HARMFUL_DC / (band.width * band.carriers))
    half = band.carriers // 2
    lowest, highest = max(band.lowest - band.spare, -half), min(band.highest + band.spare, half)
    if highest - lowest + 1 + _FEWEST_GUARDS <= band.carriers:
        plan = replace(plan, carriers=band.carriers, lowest=lowest, highest=highest)
    return plan


def transmit_plan(band: Band, tuning: Tuning) -> Plan:
    """From the link's own samples to the stream, of which real audio is the real part."""
    tuning.check(band, sends=True)
    pivot = tuning.sign * _pivot(band, tuning)
    return replace(
        _resampling(replace(band, spare=0), tuning, sends=True),
        mirrors=tuning.invert,
        shift_before=-pivot,
        shift_after=_origin_hz(band, tuning) / tuning.rates[0] + pivot / tuning.step,
    )
