"""The channel emulator as a block."""

import math
from typing import Any, TypeGuard

from .._blocks import ElasticBlock
from ..channel import Channel
from ..channel.emulator import PacedEmulator, check_carrier_offset, make_emulator, set_snr
from ..channel.fading import motion
from ..channel.plans import Steered
from ..channel.tap_source import TapSource
from ..link import Link
from ..parts.part import is_reference
from ..reference import emulator as twin
from ..settings import number, or_auto

Source = Channel | TapSource | Link

_RADIO_RATE = 1e6


def _channel_of(channel: Source) -> Channel | TapSource:
    if not isinstance(channel, Source):
        raise ValueError(f"channel must be a dispersive.Channel or Link, not {channel!r}")
    return channel.channel if isinstance(channel, Link) else channel


def _scales(channel: Source, sample_rate: Any, carriers: Any) -> dict[str, Any]:
    """The rate and FFT size that units refer to: as given, else the link's, else the channel's."""
    paths, rate = _channel_of(channel), or_auto(number(0, above=True))("sample_rate", sample_rate)
    if isinstance(channel, Link):
        if rate and not math.isclose(rate, channel.sample_rate or rate, rel_tol=1e-6):
            raise ValueError(
                f"link has a sample_rate of {channel.sample_rate:.10g} Hz, but the emulator has"
                f" {rate:.10g} Hz; give both the same"
            )
        rate = rate or channel.sample_rate
        if carriers is None and channel.precoder.has_carriers:
            carriers = channel.carriers
    paths.check_rate(rate, "emulator")
    return {"sample_rate": rate or paths.sample_rate, "carriers": carriers}


def moving(
    channel: Source, *, sample_rate: Any = None, carriers: Any = None, **doppler: Any
) -> Channel | TapSource:
    """The channel at a Doppler that is given by the keys of Channel.build, or else at its own."""
    scales = _scales(channel, sample_rate, carriers)
    paths = _channel_of(channel)
    if all(doppler[key] is None for key in doppler.keys() - {"carrier_hz", "wave_speed"}):
        return paths
    if not isinstance(paths, Channel):
        raise ValueError("this channel brings its own Doppler, which cannot be set")
    highest = Channel.build(delays=[0], **scales, **doppler).max_doppler
    return paths.with_doppler(highest)


def _takes_new_doppler(channel: Channel | TapSource) -> TypeGuard[Channel]:
    return isinstance(channel, Channel) and channel.trajectory is None


def _at_rest(channel: Channel | TapSource) -> Channel | TapSource:
    return channel.with_doppler(0) if isinstance(channel, Channel) else channel


class channel_emulator(ElasticBlock):
    """A stream in for each tx antenna; one out for each rx antenna, then [the true taps].

    At most one of doppler (cycles per sample), doppler_hz, doppler_spacings and speed_kmh (with
    carrier_hz) overrides the channel's Doppler. The carrier offset is in cycles per sample.
    The SNR is that of an input of power signal_power, which "auto" measures; None adds no noise.
    Antenna counts, sample_rate and carriers are by default the link's.
    Samples and tags alike come out channel.latency samples late. A wideband channel gives more or
    fewer samples than it takes, and each tag stays with its sample on the earliest path.
    """

    def __init__(
        self,
        channel: Source,
        snr_db: float | None = None,
        *,
        doppler: float | None = None,
        doppler_hz: float | None = None,
        doppler_spacings: float | None = None,
        speed_kmh: float | None = None,
        carrier_hz: float | None = None,
        wave_speed: float | None = None,
        sample_rate: float | None = None,
        carriers: int | None = None,
        seed: int = 1,
        carrier_offset: float = 0.0,
        tx_antennas: int | None = None,
        rx_antennas: int | None = None,
        taps_output: bool = False,
        signal_power: float | str = 1.0,
        backend: str = "kernel",
    ) -> None:
        tx, rx = channel.antennas if isinstance(channel, Link) else (1, 1)
        self._channel = _channel_of(channel)
        self._scales = _scales(channel, sample_rate, carriers)
        self._scales |= {"carrier_hz": carrier_hz, "wave_speed": wave_speed}
        given = {
            "doppler": doppler,
            "doppler_hz": doppler_hz,
            "doppler_spacings": doppler_spacings,
            "speed_kmh": speed_kmh,
        }
        self._first = moving(self._channel, **self._scales, **given)
        self._source = self._first
        if _takes_new_doppler(self._first):
            self._source = Steered(self._first) if self._first.wideband else self._channel
        kernel = make_emulator(
            self._source,
            snr_db,
            seed=seed,
            carrier_offset=carrier_offset,
            tx_antennas=tx if tx_antennas is None else tx_antennas,
            rx_antennas=rx if rx_antennas is None else rx_antennas,
            taps_output=taps_output,
            signal_power=signal_power,
            twin=twin.Emulator if is_reference(backend) else None,
        )
        streaming = kernel.kernel if isinstance(kernel, PacedEmulator) else kernel
        # At radio rates long buffers delay no control, and spare the scheduler most of its work.
        # Longer ones than these outgrow the cache.
        if (self._scales["sample_rate"] or 0) >= _RADIO_RATE:
            streaming.batch_frames *= 3
        super().__init__("channel emulator", streaming)
        self._kernel = kernel
        self._snr_db, self._signal_power = snr_db, signal_power
        self._move(**given)

    def _follow(self, channel: Channel | TapSource) -> None:
        if _takes_new_doppler(channel):
            self._kernel.set_motion(motion(channel))
            if isinstance(self._source, Steered):
                self._source.channel = channel
        elif channel != self._first:
            raise ValueError("the Doppler of a trajectory is fixed once its emulator is made")

    def _move(self, **doppler: float | None) -> None:
        self._follow(moving(self._channel, **self._scales, **doppler))
        self._doppler = doppler

    def set_doppler(self, doppler: float | None) -> None:
        """Scales every path's Doppler so that the highest is this; None restores the channel's."""
        self._move(doppler=doppler)

    def set_doppler_hz(self, doppler_hz: float | None) -> None:
        self._move(doppler_hz=doppler_hz)

    def set_doppler_spacings(self, doppler_spacings: float | None) -> None:
        self._move(doppler_spacings=doppler_spacings)

    def set_speed_kmh(self, speed_kmh: float | None) -> None:
        self._move(speed_kmh=speed_kmh)

    def set_carrier_hz(self, carrier_hz: float) -> None:
        """Changes the Doppler that a speed gives."""
        scales = self._scales | {"carrier_hz": number(0, above=True)("carrier_hz", carrier_hz)}
        self._follow(moving(self._channel, **scales, **self._doppler))
        self._scales = scales

    def set_channel(self, channel: Source) -> None:
        """Follows a description that differs from the first in its Doppler alone."""
        changed = _channel_of(channel)
        if _at_rest(changed) != _at_rest(self._channel):
            raise ValueError("channel may change only its Doppler while the emulator runs")
        changed.check_rate(self._scales["sample_rate"], "emulator")
        self._follow(moving(changed, **self._scales, **self._doppler))
        self._channel = changed

    def set_snr_db(self, snr_db: float | None) -> None:
        set_snr(self._kernel, snr_db, self._signal_power)
        self._snr_db = snr_db

    def set_signal_power(self, signal_power: float | str) -> None:
        set_snr(self._kernel, self._snr_db, signal_power)
        self._signal_power = signal_power

    def set_carrier_offset(self, carrier_offset: float) -> None:
        self._kernel.set_carrier_offset(check_carrier_offset("carrier_offset", carrier_offset))
