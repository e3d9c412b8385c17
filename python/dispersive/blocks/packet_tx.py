"""The packet link's transmitter: PDUs to bursts."""

from .._blocks import PacketTransmitterBlock
from ..link import Link
from ..packet import AMPLITUDE, make_transmitter


class packet_transmitter(PacketTransmitterBlock):
    """PDUs of up to max_length bytes in on "pdus"; bursts out, with an rms of `amplitude`.

    A burst has the tags tx_sob and tx_eob, its length under length_tag_key unless that is empty,
    and the PDU's tx_time if it has one.
    """

    def __init__(
        self, link: Link, amplitude: float = AMPLITUDE, length_tag_key: str = "packet_len"
    ) -> None:
        if not isinstance(length_tag_key, str):
            raise ValueError(f"length_tag_key must be a string, not {length_tag_key!r}")
        kernel = make_transmitter(link, amplitude)
        super().__init__(kernel, length_tag_key)
        self.max_length: int = kernel.max_length
