"""The burst receiver's kernel for any format, with its threads and its limit on effort."""

from .. import _kernels
from ..design.front_end import Tuning
from ..link import Link
from ..settings import flag, number, whole
from . import ends
from .gr_ofdm import models as gr_ofdm
from .gr_ofdm.format import Format
from .wifi import models as wifi
from .wifi.format import Wifi

MAX_THREADS = 64


def _one(link: Link | Format | Wifi, monitor: bool) -> _kernels.BurstReceiver:
    if isinstance(link, Format):
        return gr_ofdm.make_receiver(link, monitor)
    if isinstance(link, Wifi):
        return wifi.make_receiver(link, monitor)
    return ends.make_receiver(link, monitor)


def receiver_kernel(
    link: Link | Format | Wifi, monitor: bool, threads: int = 1
) -> _kernels.BurstReceiver:
    monitor, threads = flag("monitor", monitor), whole(1, MAX_THREADS)("threads", threads)
    if threads > 1 and isinstance(link, Link):
        for part in link.code_part, link.estimator_part, link.detector_part:
            if hasattr(part, "function"):
                raise ValueError(f"threads must be 1 with the Python function {part}")
    kernel = _one(link, monitor)
    kernel.use_helpers([_one(link, monitor) for _ in range(threads - 1)])
    return kernel


def limit_load(kernel: _kernels.BurstReceiver, max_load: float | None, tuning: Tuning) -> None:
    """max_load is the share of real time that the kernel may take, or None for no limit."""
    if max_load is None:
        return
    share = number(0, 1, above=True)("max_load", max_load)
    if not (rate := tuning.sample_rate or tuning.link_rate):
        raise ValueError("max_load needs sample_rate, to tell how long the samples last")
    kernel.limit_effort(share / rate)
