"""The channel emulator as a block."""

from .._blocks import FrameBlock
from ..channel import Channel
from ..channel.emulator import added_noise, check_carrier_offset, make_emulator
from ..channel.fading import motion
from ..link import Link
from ..parts.part import is_reference
from ..reference import emulator as twin


def _channel_of(channel: Channel | Link) -> Channel:
    if not isinstance(channel, Channel | Link):
        raise ValueError(f"channel must be a dispersive.Channel or Link, not {channel!r}")
    return channel.channel if isinstance(channel, Link) else channel


class channel_emulator(FrameBlock):
    """A stream in for each tx antenna; one out for each rx antenna, then [the true taps].

    Doppler and carrier offset are in cycles per sample. The SNR is that of an input of power
    signal_power; None adds no noise. Given a link, the antenna counts are by default the link's.
    Samples and tags alike come out channel.latency samples late.
    """

    def __init__(
        self,
        channel: Channel | Link,
        snr_db: float | None = None,
        *,
        doppler: float | None = None,
        seed: int = 1,
        carrier_offset: float = 0.0,
        tx_antennas: int | None = None,
        rx_antennas: int | None = None,
        taps_output: bool = False,
        signal_power: float = 1.0,
        backend: str = "kernel",
    ) -> None:
        tx, rx = channel.antennas if isinstance(channel, Link) else (1, 1)
        kernel = make_emulator(
            _channel_of(channel),
            snr_db,
            seed=seed,
            carrier_offset=carrier_offset,
            tx_antennas=tx if tx_antennas is None else tx_antennas,
            rx_antennas=rx if rx_antennas is None else rx_antennas,
            taps_output=taps_output,
            signal_power=signal_power,
            twin=twin.Emulator if is_reference(backend) else None,
        )
        super().__init__("channel emulator", kernel)
        self._kernel, self._channel, self._signal_power = kernel, _channel_of(channel), signal_power
        self.set_doppler(doppler)

    def set_doppler(self, doppler: float | None) -> None:
        """Scales every path's Doppler so that the highest is this; None restores the channel's."""
        moving = self._channel if doppler is None else self._channel.with_doppler(doppler)
        self._kernel.set_motion(motion(moving))
        self._doppler = doppler

    def set_channel(self, channel: Channel | Link) -> None:
        """Follows a description that differs from the first in its Doppler alone."""
        changed = _channel_of(channel)
        if changed.with_doppler(0) != self._channel.with_doppler(0):
            raise ValueError("channel may change only its Doppler while the emulator runs")
        self._channel = changed
        self.set_doppler(self._doppler)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._kernel.set_noise(added_noise(snr_db, self._signal_power))

    def set_carrier_offset(self, carrier_offset: float) -> None:
        self._kernel.set_carrier_offset(check_carrier_offset("carrier_offset", carrier_offset))
