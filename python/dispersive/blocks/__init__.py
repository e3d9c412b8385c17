"""The GNU Radio blocks: each hands a kernel to the one C++ frame block."""

from importlib.util import find_spec
from typing import Any

from ..link import Link

if find_spec("gnuradio.gr") is None or find_spec("gnuradio.dispersive._blocks") is None:
    raise ImportError(
        "the blocks need GNU Radio 3.10, both in this Python and when gr-dispersive is built;"
        " run `gr-dispersive doctor`"
    )


def checked_link(link: Any) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be a dispersive.Link, not {link!r}")
    return link
