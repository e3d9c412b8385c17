"""The link description, its files, and the chain of kernels that it makes."""

from .description import Link

__all__ = ["Link"]
