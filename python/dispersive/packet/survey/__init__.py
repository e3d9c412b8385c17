"""Why a stream gave no packets, found by trying other settings on excerpts of it."""

from .excerpts import Excerpts
from .search import Options, likely_cause

__all__ = ["Excerpts", "Options", "likely_cause"]
