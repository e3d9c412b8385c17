"""One batch of frames: the unit of work, which depends on its seed and index alone."""

import threading
from dataclasses import dataclass

import numpy as np

from ..link import Link
from .bounds import BOUNDS
from .burst import Receiver, Sender
from .tally import Batch

_BATCH_SAMPLES = 1 << 15
_BATCH_TAP_VALUES = 1 << 22
_MAX_TAP_VALUES = 1 << 28
"""A frame's true taps are held at once, and then take 2 GiB."""
_this_thread = threading.local()


@dataclass(frozen=True)
class Job:
    link: Link
    bound: str | None
    seed: int
    frames: int
    channel_apart: bool = False


def frames_per_batch(link: Link, bits: int) -> int:
    tx, rx = link.antennas
    taps, frame = link.channel.taps * tx * rx, link.symbols * link.period
    if taps * frame > _MAX_TAP_VALUES:
        raise ValueError(
            f"symbols must be fewer to simulate this link: a frame's {frame} samples times"
            f" {taps} taps must not exceed {_MAX_TAP_VALUES}"
        )
    samples = min(_BATCH_SAMPLES, _BATCH_TAP_VALUES // taps)
    wanted = -(-bits // (8 * link.frame_bytes))
    return max(1, min(wanted, samples // frame))


class _Worker:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.send = Sender(job.link)
        self.receive = BOUNDS[job.bound](job.link) if job.bound else Receiver(job.link)

    def run(self, index: int) -> Batch:
        job = self.job
        rng = np.random.default_rng([job.seed, index])
        apart = np.random.default_rng([job.seed, index, 1]) if job.channel_apart else None
        burst = self.send(job.frames, rng, apart)
        result = self.receive(burst)
        payload, sums = result if isinstance(result, tuple) else (result, {})
        wrong = np.unpackbits(payload ^ burst.payload).reshape(job.frames, -1)
        return Batch(wrong.shape[1], wrong.sum(axis=1, dtype=np.int32), sums)


def run_batches(job: Job, indices: range) -> list[Batch]:
    """Each thread keeps its kernels from one call to the next."""
    worker = getattr(_this_thread, "worker", None)
    if worker is None or worker.job != job:
        worker = _this_thread.worker = _Worker(job)
    return [worker.run(index) for index in indices]
