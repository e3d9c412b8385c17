"""The packet link's transmitter: PDUs to bursts."""

from .._blocks import PacketTransmitterBlock
from ..link import Link
from ..packet import AMPLITUDE, make_transmitter
from ..settings import flag, whole


class packet_transmitter(PacketTransmitterBlock):
    """PDUs of up to max_length bytes in on "pdus"; bursts out, with an rms of `amplitude`.

    A burst has the tags tx_sob and tx_eob, its length under length_tag_key unless that is empty,
    and the PDU's metadata. Zeros extend it to a multiple of pad_to samples, and with idle_zeros
    fill the time between bursts. At most max_queue PDUs wait, or any number if that is 0.
    """

    def __init__(
        self,
        link: Link,
        amplitude: float = AMPLITUDE,
        length_tag_key: str = "packet_len",
        *,
        pad_to: int = 1,
        idle_zeros: bool = False,
        max_queue: int = 0,
    ) -> None:
        if not isinstance(length_tag_key, str):
            raise ValueError(f"length_tag_key must be a string, not {length_tag_key!r}")
        kernel = make_transmitter(link, amplitude)
        super().__init__(
            kernel,
            length_tag_key,
            whole(1, 2**24)("pad_to", pad_to),
            flag("idle_zeros", idle_zeros),
            whole(0, 2**31)("max_queue", max_queue),
        )
        self.max_length: int = kernel.max_length
