"""Kept for copies of examples/hf_recording.py of version 0.1, which import it from here."""

from .io.textfile import read_text

__all__ = ["read_text"]
