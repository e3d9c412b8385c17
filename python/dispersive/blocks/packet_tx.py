"""The packet link's transmitter: PDUs to bursts."""

from .._blocks import PacketTransmitterBlock
from ..link import Link
from ..packet import AMPLITUDE, make_transmitter
from ..settings import flag, whole


def _checked_name(mcs: str | None) -> str | None:
    if not isinstance(mcs, str | None):
        raise ValueError(f"mcs must be a name such as '16qam-3/4', not {mcs!r}")
    return mcs and mcs.strip()


class packet_transmitter(PacketTransmitterBlock):
    """PDUs of up to max_length bytes in on "pdus"; bursts out, with an rms of `amplitude`.

    A burst has the tags tx_sob and tx_eob, its length under length_tag_key unless that is empty,
    and the PDU's metadata. Zeros extend it to a multiple of pad_to samples, and with idle_zeros
    fill the time between bursts. At most max_queue PDUs wait, or any number if that is 0.

    On a link with LDPC, a PDU's key "mcs" names its constellation and code rate, as in 16qam-3/4.
    One without it has the rate `mcs`, which set_mcs() changes, or else the link's.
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
        mcs: str | None = None,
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
        self._kernel = kernel
        self.set_mcs(mcs)

    def set_mcs(self, mcs: str | None) -> None:
        """The rate of the PDUs that arrive from now on and name none. None is the link's."""
        super().set_mcs(_checked_name(mcs))

    def max_length_at(self, mcs: str | None) -> int:
        """The longest payload at that rate."""
        return self._kernel.max_length_at(_checked_name(mcs))
