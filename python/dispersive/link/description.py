"""The one link description, which transmitter and receiver share."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from .. import _kernels
from ..channel import Channel
from ..channel.description import channel_from_table
from ..channel.noise import check_snr_db, noise_variance
from ..design.band import BandModel, spread
from ..design.constellations import POINTS
from ..design.head import check_head_carriers
from ..design.layout import Layout
from ..design.pulses import Pulses
from ..design.resolved import Air, Setup
from ..design.windows import WINDOWS
from ..parts.codes import CodePart, check_code, code_part
from ..parts.detectors import DetectorPart
from ..parts.estimators import EstimatorPart
from ..parts.pilots import PilotPart
from ..parts.precoders import PrecoderPart
from ..parts.waveforms import WaveformPart
from ..settings import (
    Check,
    Settings,
    choice,
    each,
    flag,
    number,
    or_auto,
    plain_key,
    setting,
    whole,
)
from .files import as_table, read_table, with_changes

MAX_CARRIERS = 32768
MAX_RADIUS = 128
MAX_BAND_VALUES = 1 << 20
MAX_FRAME_CELLS = 1 << 22
MAX_ANTENNAS = 4
MAX_CLOCK_PPM = 10_000

_TOLERATED_LEAKAGE = 0.05
"""A derived radius leaves outside the band at most this share of the other impairments."""


def _guard_carriers(name: str, value: Any) -> tuple[int, int]:
    counts = each(whole(0, MAX_CARRIERS))(name, value)
    if len(counts) not in (1, 2):
        raise ValueError(f"{name} must be a count for each edge or [lower, upper], not {value!r}")
    return counts[0], counts[-1]


def _or_none(check: Check) -> Check:
    def optional(name: str, value: Any) -> Any:
        is_none = value is None or (isinstance(value, str) and value.strip().lower() == "none")
        return None if is_none else check(name, value)

    return optional


@dataclass(frozen=True, kw_only=True)
class Link(Settings):
    """Immutable. Settings left at None ("auto") are derived from the channel and the SNR.

    Parts are given as "kind" or {"kind": ..., setting: value}, and the channel as a Channel or
    as the keys of Channel.build. docs/reference/link-files.md lists every setting.
    """

    channel: Channel = setting(None, lambda _, value: value)
    sample_rate: float | None = setting(None, or_auto(number(0, above=True)))
    snr_db: float = setting(20.0, check_snr_db)

    carriers: int = setting(256, whole(2, MAX_CARRIERS))
    guard_carriers: tuple[int, int] = setting(0, _guard_carriers)
    dc_null: bool = setting(False, flag)
    waveform: WaveformPart = setting("cp-ofdm", WaveformPart.parse)
    precoder: PrecoderPart = setting("none", PrecoderPart.parse)
    pilots: PilotPart | None = setting(None, or_auto(PilotPart.parse))
    constellation: str = setting("qpsk", choice(*POINTS))
    code: tuple[str, ...] | CodePart = setting("7,5", check_code)
    symbols: int = setting(32, whole(1, 4096))

    window: str | None = setting(None, or_auto(choice("none", *WINDOWS)))
    radius: int | None = setting(None, or_auto(whole(0, MAX_RADIUS)))
    estimator: EstimatorPart | None = setting(None, or_auto(EstimatorPart.parse))
    detector: DetectorPart | None = setting(None, or_auto(DetectorPart.parse))
    decoder: str = setting("log-map", choice("log-map", "max-log"))
    iterations: int = setting(3, whole(1, 64))
    rx_antennas: int | None = setting(None, or_auto(whole(1, MAX_ANTENNAS)))
    peak_db: float | None = setting(None, _or_none(number(4, 20)))
    clock_ppm: float = setting(0.0, number(0, MAX_CLOCK_PPM))
    centre_hz: float | None = setting(None, _or_none(number(0, 1e9, above=True)))
    wave_speed: float | None = setting(None, _or_none(number(0, above=True)))
    head_carriers: int | None = setting(None, or_auto(whole(32, 65536)))

    def __post_init__(self) -> None:
        super().__post_init__()
        table = None
        if not isinstance(self.channel, Channel):
            table = {"profile": self.channel} if isinstance(self.channel, str) else self.channel
            if table is None:
                raise ValueError("channel must be given: a Channel, a profile name or a table")
            carriers = self.carriers if self.precoder.has_carriers else None
            channel = channel_from_table(table, self.sample_rate, carriers)
            object.__setattr__(self, "channel", channel)
        object.__setattr__(self, "_channel_table", table and dict(table))
        self.channel.check_rate(self.sample_rate, "link")
        if sum(self.guard_carriers) + self.dc_null >= self.carriers:
            raise ValueError(f"guard_carriers must leave some of the {self.carriers} carriers")
        self._check_passband()
        if self.head_carriers is not None:
            check_head_carriers(self.head_carriers, self.active_carriers)
        if self.radius is not None and self.radius > self.widest_radius:
            raise ValueError(
                f"radius must be 0 to {self.widest_radius}, not {self.radius}: 2 radius + 1 must"
                f" not exceed carriers, nor carriers times that {MAX_BAND_VALUES}"
            )
        if self.symbols * self.layout.cells > MAX_FRAME_CELLS:
            raise ValueError(f"symbols times cells must not exceed {MAX_FRAME_CELLS}")
        if self.precoder.antenna_counts()[1] not in (1, self.receive_antennas):
            raise ValueError("rx_antennas must be given once: for the link or for its precoder")
        if self.frame_bytes < 1:
            raise ValueError("symbols must be large enough for a frame to carry one byte")
        for name in ("estimator", "detector"):
            part = getattr(self, name)
            kinds = part and part.precoder
            kinds = (kinds,) if isinstance(kinds, str) else kinds
            if kinds and self.precoder.kind not in kinds:
                raise ValueError(
                    f"{name} {part.kind!r} needs precoder {' or '.join(map(repr, kinds))},"
                    f" not {self.precoder.kind!r}"
                )
            if part is not None and self.receive_antennas > 1 and not part.several_antennas:
                raise ValueError(
                    f"{name} {part.kind!r} takes one receive antenna, not {self.receive_antennas};"
                    f" use {self.precoder.defaults(self)[name]!r}"
                )

    def _check_passband(self) -> None:
        if self.centre_hz is None:
            if self.wave_speed is not None:
                raise ValueError("wave_speed needs centre_hz, whose shift tells the speed")
            return
        if self.sample_rate is None:
            raise ValueError("centre_hz needs the link's sample_rate")
        below = (self.carriers // 2 - self.guard_carriers[0] + 0.5) / self.carriers
        if self.centre_hz < below * self.sample_rate:
            raise ValueError(
                f"centre_hz must be at least {math.ceil(below * self.sample_rate)}, for the band to"
                f" lie above 0 Hz, not {self.centre_hz:g}"
            )

    def __str__(self) -> str:
        """Short, since Companion writes it on each block."""
        return f"{self.layout.cells} × {self.constellation.upper()}"

    def __repr__(self) -> str:
        """Saved sweeps are known by it, so settings newer than they are show only when given."""
        names = [field.name for field in dataclasses.fields(self)]
        shown = [
            n
            for n in names
            if names.index(n) <= names.index("iterations") or not self.is_default(n)
        ]
        return f"Link({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @staticmethod
    def load(source: str | PathLike[str], /, **changes: Any) -> Link:
        """A built-in link by name, or a TOML file, with some settings changed."""
        table, where = with_changes(read_table(source), changes), f"link {source}"
        return Link.from_table(_with_default_kinds(table, where), where)

    @property
    def noise(self) -> float:
        """The noise variance per sample that the receiver assumes."""
        return noise_variance(self.snr_db)

    @property
    def points(self) -> np.ndarray:
        return POINTS[self.constellation]

    @property
    def bits_per_cell(self) -> int:
        return len(self.points).bit_length() - 1

    @property
    def generators(self) -> list[int]:
        """Of a convolutional code; empty for any other."""
        return [int(digits, 8) for digits in getattr(self.code_part, "generators", ())]

    @property
    def period(self) -> int:
        """Samples per symbol."""
        return self.air.period

    @cached_property
    def observation_size(self) -> int:
        """Values in one symbol's observations."""
        return math.prod(self.precoder.demodulator(self.setup, windowed=False).outputs[0].shape)

    @cached_property
    def channel_size(self) -> int:
        """Values in one symbol's channel, as estimators give it to detectors."""
        return math.prod(self.precoder.known_channel(self.setup).outputs[0].shape)

    @property
    def data_cells(self) -> int:
        """In one frame."""
        return self.layout.data_cells(self.symbols)

    @property
    def frame_bytes(self) -> int:
        """The payload of one frame."""
        return self.code_part.payload_bytes(self.data_cells * self.bits_per_cell)

    @property
    def active_carriers(self) -> np.ndarray:
        """(N) in ascending frequency: false on the guard carriers and the DC null."""
        active = np.zeros(self.carriers, bool)
        active[self.guard_carriers[0] : self.carriers - self.guard_carriers[1]] = True
        active[self.carriers // 2] &= not self.dc_null
        return active

    @cached_property
    def layout(self) -> Layout:
        pattern = self.pilot_part.layout(self, self.precoder.active_cells(self))
        return self.precoder.arranged(self, pattern)

    @property
    def antennas(self) -> tuple[int, int]:
        """(transmit, receive)"""
        return self.precoder.antenna_counts()[0], self.receive_antennas

    @property
    def receive_antennas(self) -> int:
        return self.rx_antennas or self.precoder.antenna_counts()[1]

    @cached_property
    def code_part(self) -> CodePart:
        return code_part(self.code)

    @cached_property
    def pilot_part(self) -> PilotPart:
        return self.pilots or PilotPart.parse("pilots", self.precoder.defaults(self)["pilots"])

    @cached_property
    def estimator_part(self) -> EstimatorPart:
        default = self.precoder.defaults(self)["estimator"]
        return self.estimator or EstimatorPart.parse("estimator", default)

    @cached_property
    def detector_part(self) -> DetectorPart:
        default = self.precoder.defaults(self)["detector"]
        return self.detector or DetectorPart.parse("detector", default)

    @cached_property
    def pulses(self) -> Pulses:
        """Without the receive window: what the estimator's observations come through."""
        return self.waveform.pulses(self)

    @cached_property
    def windowed_pulses(self) -> Pulses:
        """What the detector's observations come through; `pulses` itself if there is no window."""
        return self.setup.windowed_pulses

    @cached_property
    def band_radius(self) -> int:
        if not self.detector_part.uses_band:
            return 0
        given = self.waveform.default_radius(self) if self.radius is None else self.radius
        if given is None:
            given = self.detector_part.default_radius(self)
        if given is not None:
            return given
        spacings = self.channel.max_doppler * self.carriers
        if spacings > self.widest_radius + 1:
            raise ValueError(
                f"channel has a Doppler of {spacings:g} carrier spacings, but radius can be at most"
                f" {self.widest_radius}; use fewer carriers"
            )
        widest = min(math.ceil(spacings) + 3, self.widest_radius)
        for radius in range(widest):
            powers = spread(self.pulses.windowed(self._window(radius)), self.channel)
            if powers.outside(radius) <= _TOLERATED_LEAKAGE * (self.noise + powers.other_symbols):
                return radius
        return widest

    @cached_property
    def band(self) -> BandModel:
        return self.setup.band

    def grid_for_kernels(self) -> _kernels.Grid:
        return self.air.grid_for_kernels()

    @cached_property
    def air(self) -> Air:
        return Air(
            carriers=self.carriers,
            guard_carriers=self.guard_carriers,
            active_carriers=self.active_carriers,
            modem=self.precoder.modem(self),
            layout=self.layout,
            symbols=self.symbols,
            constellation=self.constellation,
            code=self.code_part,
            head_carriers=self.head_carriers,
            spreading=self.precoder.spreading(self),
        )

    @cached_property
    def setup(self) -> Setup:
        radius = self.band_radius if self.precoder.has_carriers else 0
        return Setup(
            **{field.name: getattr(self.air, field.name) for field in dataclasses.fields(Air)},
            channel=self.channel,
            noise=self.noise,
            rx_antennas=self.receive_antennas,
            band_radius=radius,
            window=self._window(radius),
            decoder=self.decoder,
            iterations=self.iterations,
            origin=self,
        )

    @property
    def widest_radius(self) -> int:
        return min((min(self.carriers, MAX_BAND_VALUES // self.carriers) - 1) // 2, MAX_RADIUS)

    def _window(self, radius: int) -> np.ndarray | None:
        name = self.window or (self.detector_part.window if self.waveform.takes_window else "none")
        if name == "none" or radius == 0:
            return None
        return WINDOWS[name](self.channel, self.carriers, radius)


def as_given(link: Link) -> dict[str, Any]:
    """Its settings, with the channel in the user's own keys and units if it was given so."""
    table = {field.name: getattr(link, field.name) for field in dataclasses.fields(link)}
    return table | {"channel": vars(link)["_channel_table"] or link.channel}


def checked_link(link: Any) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be a dispersive.Link, not {link!r}")
    return link


def unlimited_link(link: Any) -> Link:
    """For transmitters of frames, which have no burst whose mean power a peak could be held to."""
    if checked_link(link).peak_db is not None:
        raise ValueError(
            "peak_db limits packets only: use packet_transmitter, or link.replace(peak_db=None)"
        )
    return checked_link(link)


def _with_default_kinds(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """A part that has settings but no kind is of the kind that the link would choose."""
    kindless = {
        name: part
        for name in ("waveform", "pilots", "code", "estimator", "detector")
        if isinstance(part := table.get(name), Mapping) and "kind" not in map(plain_key, part)
    }
    if not kindless:
        return dict(table)
    link = Link.from_table({key: table[key] for key in table if key not in kindless}, where)
    defaults = {"waveform": link.waveform.kind, "code": link.code} | link.precoder.defaults(link)
    return {**table} | {
        name: as_table(name, defaults[name]) | {**kindless[name]} for name in kindless
    }
