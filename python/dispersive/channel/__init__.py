"""Channels: their description, its tables and files, and the emulator."""

from .description import Channel
from .paths import Path

__all__ = ["Channel", "Path"]
