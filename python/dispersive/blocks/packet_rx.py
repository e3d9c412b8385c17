"""The packet link's receiver: samples to PDUs."""

from .._blocks import PacketReceiverBlock
from ..link import Link
from ..packet import make_receiver


class packet_receiver(PacketReceiverBlock):
    """Samples in; a PDU out on "pdus" for each payload that passes its CRC.

    With monitor, the port "symbols" sends the equalised data cells of every packet, failed ones
    included. docs/radio.md lists the metadata.
    """

    def __init__(self, link: Link, monitor: bool = False) -> None:
        super().__init__(make_receiver(link, monitor), link.sample_rate or 0.0)
