"""The packet link on NumPy arrays.

burst = make_transmitter(link)(b"payload", sequence=0)
receiver = Receiver(link)
packets = receiver.push(burst) + receiver.finish()
"""

from .ends import AMPLITUDE, is_audio, make_receiver, make_transmitter
from .receiver import Packet, Receiver
from .wifi.format import Wifi

__all__ = [
    "AMPLITUDE",
    "Packet",
    "Receiver",
    "Wifi",
    "is_audio",
    "make_receiver",
    "make_transmitter",
]
