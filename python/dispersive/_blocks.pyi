"""Made by scripts/stubs.py. Do not edit."""

import typing

import gnuradio.gr.gr_python

from . import _kernels

class FrameBlock(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(self, name: str, kernel: _kernels.FrameKernel) -> None: ...
    def error(self) -> str: ...

class PacketOutput:
    pass

class WifiOutput(PacketOutput):
    def __init__(self, sample_rate: float, bandwidth: float, frequency: float) -> None: ...
    def set_frequency(self, frequency: float) -> None: ...

class BurstReceiverBlock(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self, name: str, kernel: _kernels.BurstReceiver, output: PacketOutput, logs: bool = False
    ) -> None: ...
    def cut_short(self) -> int:
        """
        Packets that failed with less than the full effort.
        """
    def delivered(self) -> int:
        """
        Payloads that passed theirs.
        """
    def error(self) -> str:
        """
        Why the block stopped early, or an empty string.
        """
    def headers(self) -> int:
        """
        Headers that passed their CRC.
        """

class ElasticBlock(FrameBlock):
    def __init__(self, name: str, kernel: _kernels.FrameKernel) -> None: ...
    def error(self) -> str: ...

class PacketTransmitterBlock(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    def __init__(
        self,
        kernel: _kernels.BurstTransmitter,
        length_tag_key: str,
        pad_to: int = 1,
        idle_zeros: bool = False,
        max_queue: int = 0,
        plan: typing.Any = None,
        sample_rate: float = 0.0,
        is_real: bool = False,
    ) -> None: ...
    def dropped(self) -> int:
        """
        PDUs that found the queue full.
        """
    def error(self) -> str:
        """
        Why the block stopped early, or an empty string.
        """
    def refused(self) -> int:
        """
        PDUs that were too long, not bytes, or had a bad tx_time or mcs.
        """
    def set_mcs(self, mcs: str | None) -> None:
        """
        The rate of the PDUs that arrive from now on and name none. None is the link's.
        """
    @property
    def max_length(self) -> int:
        """
        The longest payload of a PDU that names no rate.
        """

def PduOutput(
    sample_rate: float, step: float = 1.0, speed_per_offset: float = 0.0
) -> PacketOutput: ...
def StreamOutput(
    length_key: str, number_key: str, frame_length_key: str, carriers: int
) -> PacketOutput: ...
