"""The packet link's receiver: samples to PDUs."""

from .._blocks import BurstReceiverBlock, PduOutput
from ..design.front_end import Tuning
from ..link import Link
from ..link.description import checked_link
from ..packet.front_end import tune, with_link_rate
from ..packet.kernel import limit_load, receiver_kernel
from ..packet.shift import speed_per_offset


class packet_receiver(BurstReceiverBlock):
    """Samples in; a PDU out on "pdus" for each payload that passes its CRC.

    There is an input for each of the link's receive antennas. Tags are read from the first, and
    the stream ends with the shortest.

    With monitor, the port "symbols" sends the equalised data cells of every packet, failed ones
    included. docs/reference/radio.md lists the metadata.

    sample_rate (Hz) is that of the input, which is resampled to the link's rate, or to link_rate if
    the link has none. Any of these overrules rx_rate tags, which decimators leave stale. The link's
    0 Hz lies at offset_hz in the input, and with invert its spectrum is mirrored. real_audio says
    that the input has no Q, so that its band is mirrored in place.

    The output does not depend on `threads`. Behind a live radio, give max_load: while the block
    takes more than that share of real time it spends less on each packet, and cut_short() counts
    those that fail then.
    """

    def __init__(
        self,
        link: Link,
        monitor: bool = False,
        sample_rate: float | None = None,
        *,
        link_rate: float | None = None,
        offset_hz: float = 0.0,
        invert: bool = False,
        real_audio: bool = False,
        threads: int = 1,
        max_load: float | None = None,
    ) -> None:
        kernel = receiver_kernel(checked_link(link), monitor, threads)
        tuning = with_link_rate(Tuning(sample_rate, link_rate, offset_hz, invert, real_audio), link)
        tune(kernel, link, tuning)
        limit_load(kernel, max_load, tuning)
        rate = tuning.sample_rate or tuning.link_rate or 0.0
        output = PduOutput(rate, tuning.step, speed_per_offset(link))
        super().__init__("packet_receiver", kernel, output)
