"""GNU Radio blocks for links whose channel changes within one symbol."""

from importlib import import_module
from typing import Any

from .channel import Channel, Path
from .channel.measured.replay import Replay
from .link import Link

__version__ = "0.2.0"  # CMake and the wheel read it here.

# Blocks load on first use, so that everything else works without GNU Radio.
_BLOCK_MODULES = {
    "transmitter": "link_ends",
    "turbo_receiver": "link_ends",
    "channel_view": "view",
    "grid_view": "view",
    "encoder": "coding",
    "decoder": "coding",
    "soft_mapper": "coding",
    "soft_demapper": "coding",
    "modulator": "modem",
    "demodulator": "modem",
    "channel_emulator": "emulator",
    "ofdm_rx": "gr_ofdm",
    "known_channel": "estimation",
    "estimator": "estimation",
    "detector": "detection",
    "packet_transmitter": "packet_tx",
    "packet_receiver": "packet_rx",
    "wifi_transmitter": "wifi",
    "wifi_receiver": "wifi",
}

_MODULES = ("arrays", "packet", "pulses", "sim")

__all__ = ["Channel", "Link", "Path", "Replay", *_MODULES, *_BLOCK_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name == "_grc":
        return import_module(".tools.descriptors", __name__)
    if name not in _BLOCK_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".blocks.{_BLOCK_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
