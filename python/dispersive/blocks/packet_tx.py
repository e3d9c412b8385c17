"""The packet link's transmitter: PDUs to bursts."""

from .._blocks import PacketTransmitterBlock
from ..design.front_end import Tuning, transmit_plan
from ..link import Link
from ..packet import AMPLITUDE, make_transmitter
from ..packet.front_end import band_of, with_link_rate
from ..settings import flag, whole


def _checked_name(mcs: str | None) -> str | None:
    if not isinstance(mcs, str | None):
        raise ValueError(f"mcs must be a name such as '16qam-3/4', not {mcs!r}")
    return mcs and mcs.strip()


def checked_queue(
    length_tag_key: str, pad_to: int, idle_zeros: bool, max_queue: int
) -> tuple[str, int, bool, int]:
    """The settings that every transmitter of bursts has, in the block's order."""
    if not isinstance(length_tag_key, str):
        raise ValueError(f"length_tag_key must be a string, not {length_tag_key!r}")
    return (
        length_tag_key,
        whole(1, 2**24)("pad_to", pad_to),
        flag("idle_zeros", idle_zeros),
        whole(0, 2**31)("max_queue", max_queue),
    )


class packet_transmitter(PacketTransmitterBlock):
    """PDUs of up to max_length bytes in on "pdus"; bursts out, with an rms of `amplitude`.

    A burst has the tags tx_sob and tx_eob, its length under length_tag_key unless that is empty,
    and the PDU's metadata. Zeros extend it to a multiple of pad_to samples, and with idle_zeros
    fill the time between bursts. At most max_queue PDUs wait, or any number if that is 0.

    On a link with LDPC, a PDU's key "mcs" names its constellation and code rate, as in 16qam-3/4.
    One without it has the rate `mcs`, which set_mcs() changes, or else the link's.

    Bursts are resampled to sample_rate (Hz) from the link's rate, or from link_rate if the link has
    none; lengths and pad_to count the output's samples. The link's 0 Hz goes to offset_hz, and with
    invert its spectrum is mirrored. With real_audio the output is the real part, as floats.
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
        sample_rate: float | None = None,
        link_rate: float | None = None,
        offset_hz: float = 0.0,
        invert: bool = False,
        real_audio: bool = False,
    ) -> None:
        queue = checked_queue(length_tag_key, pad_to, idle_zeros, max_queue)
        kernel = make_transmitter(link, amplitude)
        tuning = with_link_rate(Tuning(sample_rate, link_rate, offset_hz, invert, real_audio), link)
        super().__init__(
            kernel,
            *queue,
            transmit_plan(band_of(link), tuning),
            tuning.rates[0],
            tuning.real_audio,
        )
        self._kernel = kernel
        self.set_mcs(mcs)

    def set_mcs(self, mcs: str | None) -> None:
        """The rate of the PDUs that arrive from now on and name none. None is the link's."""
        super().set_mcs(_checked_name(mcs))

    def max_length_at(self, mcs: str | None) -> int:
        """The longest payload at that rate."""
        return self._kernel.max_length_at(_checked_name(mcs))
