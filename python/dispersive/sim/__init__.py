"""Error rates and packet delivery by simulation, on the kernels that the blocks run."""

from .sweep import simulate
from .tally import Point

__all__ = ["Point", "simulate"]
