"""IEEE 802.11a/g/p between MAC frames and samples."""

from .._blocks import BurstReceiverBlock, PacketTransmitterBlock, WifiOutput
from ..design.front_end import Tuning
from ..packet import AMPLITUDE, Wifi
from ..packet.front_end import tune
from ..packet.kernel import limit_load, receiver_kernel
from ..packet.wifi.format import RATES
from ..settings import choice, number
from .packet_tx import checked_queue

_frequency = number(0)


class wifi_transmitter(PacketTransmitterBlock):
    """MAC frames of up to 4091 bytes in on "pdus"; bursts out, with an rms of `amplitude`.

    It appends the FCS, in place of the last four bytes if the PDU's key "crc_included" is true.
    The key "mcs" names a PDU's rate; one without it has `mcs`, which set_mcs() changes. The sample
    rate is the bandwidth. Tags and the other parameters are as in packet_transmitter.
    """

    def __init__(
        self,
        mcs: str = "qpsk-1/2",
        amplitude: float = AMPLITUDE,
        length_tag_key: str = "packet_len",
        *,
        pad_to: int = 1,
        idle_zeros: bool = False,
        max_queue: int = 0,
    ) -> None:
        queue = checked_queue(length_tag_key, pad_to, idle_zeros, max_queue)
        super().__init__(Wifi.transmitter(amplitude), *queue)
        self.set_mcs(mcs)

    def set_mcs(self, mcs: str | None) -> None:
        """The rate of the PDUs that arrive from now on and name none."""
        super().set_mcs(choice(*RATES)("mcs", mcs))


class wifi_receiver(BurstReceiverBlock):
    """Samples in for each antenna; on "pdus", each MAC frame that passes, without its FCS.

    The metadata are those of gr-ieee802-11 (docs/reference/wifi.md). `frequency` (Hz) is only
    passed on there. With monitor, the port "symbols" sends the equalised data cells of every frame.

    sample_rate (Hz) is that of the input, by default the bandwidth. The channel's centre lies at
    offset_hz in the input, and with invert its spectrum is mirrored. A sample-clock error of up
    to clock_ppm is measured and taken out of each frame. threads and max_load are those of
    packet_receiver.
    """

    def __init__(
        self,
        bandwidth: float = 10e6,
        frequency: float = 5.89e9,
        rx_antennas: int = 1,
        *,
        estimator: str = Wifi.estimator,
        iterations: int = Wifi.iterations,
        monitor: bool = False,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        invert: bool = False,
        clock_ppm: float = 0.0,
        threads: int = 1,
        max_load: float | None = None,
    ) -> None:
        wifi = Wifi(bandwidth, rx_antennas, estimator, iterations, clock_ppm)
        tuning = Tuning(sample_rate, wifi.bandwidth, offset_hz, invert)
        output = WifiOutput(tuning.rates[0], wifi.bandwidth, _frequency("frequency", frequency))
        kernel = receiver_kernel(wifi, monitor, threads)
        tune(kernel, wifi, tuning)
        limit_load(kernel, max_load, tuning)
        super().__init__("wifi_receiver", kernel, output)
        self._output = output

    def set_frequency(self, frequency: float) -> None:
        """The nominal frequency of the frames delivered from now on."""
        self._output.set_frequency(_frequency("frequency", frequency))
