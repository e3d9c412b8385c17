"""The packet link's receiver: samples to PDUs."""

import math

from .._blocks import BurstReceiverBlock, PduOutput
from ..link import Link
from ..packet import make_receiver
from ..settings import number


class packet_receiver(BurstReceiverBlock):
    """Samples in; a PDU out on "pdus" for each payload that passes its CRC.

    There is an input for each of the link's receive antennas. Tags are read from the first, and
    the stream ends with the shortest.

    With monitor, the port "symbols" sends the equalised data cells of every packet, failed ones
    included. docs/radio.md lists the metadata. sample_rate (Hz) is that of the input, for a link
    that has none. Either rate overrules rx_rate tags, which decimators leave stale.
    """

    def __init__(self, link: Link, monitor: bool = False, sample_rate: float | None = None) -> None:
        kernel = make_receiver(link, monitor)
        if sample_rate is not None:
            sample_rate = number(0, 1e12, above=True)("sample_rate", sample_rate)
            if link.sample_rate and not math.isclose(sample_rate, link.sample_rate, rel_tol=1e-6):
                raise ValueError(
                    f"sample_rate must be the link's {link.sample_rate:g} Hz, not {sample_rate:g}:"
                    " resample in front of the receiver"
                )
        output = PduOutput(link.sample_rate or sample_rate or 0.0)
        super().__init__("packet_receiver", kernel, output)
