"""A sweep over SNR."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from tqdm import tqdm

from ..channel.noise import check_snr_db
from ..link import Link
from ..settings import choice, each, whole
from .batch import Job, frames_per_batch, run_batches
from .bounds import BOUNDS
from .packets import packet_sweep
from .tally import Point, Tally
from .workers import runner


def sweep(
    link: Link,
    snr_db: Sequence[float],
    *,
    bits: int = 1_000_000,
    errors: int | None = None,
    seed: int = 1,
    bound: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    channel_apart: bool = False,
) -> Iterator[Point]:
    """Yields each SNR's point as it finishes: after `bits`, or sooner on reaching `errors`.

    The receiver is told each SNR. Every point sees the same payloads, fades and noise shape, and
    none depends on the other points or on the number of workers. With `channel_apart`, links whose
    payloads differ in size see the same fades too.
    """
    snrs = each(check_snr_db)("snr_db", snr_db)
    bits, seed = whole(1, 10**15)("bits", bits), whole(0, 2**63 - 1)("seed", seed)
    enough = float("inf") if errors is None else whole(1, 10**15)("errors", errors)
    bound = bound and choice(*BOUNDS)("bound", bound)
    with runner(jobs, scheduler) as run:
        for snr in snrs:
            at_snr = link.replace(snr_db=snr)
            job = Job(at_snr, bound, seed, frames_per_batch(at_snr, bits), channel_apart)
            count = -(-bits // (8 * at_snr.frame_bytes * job.frames))
            tally = Tally()
            bar = tqdm(
                desc=f"{snr:g} dB",
                total=bits,
                unit="bit",
                unit_scale=True,
                leave=False,
                disable=None if progress else True,
            )
            with bar, closing(run(partial(run_batches, job), count)) as batches:
                for batch in batches:
                    tally.add(batch)
                    bar.set_postfix(errors=tally.bit_errors, refresh=False)
                    bar.update(min(tally.bits, bits) - bar.n)
                    if tally.bit_errors >= enough:
                        break
            yield tally.point(snr)


def simulate(link: Link, snr_db: Sequence[float], **options: Any) -> list[Point]:
    """All the points of sweep(), or with `packets` of packet_sweep(), which explain the options."""
    return list((packet_sweep if "packets" in options else sweep)(link, snr_db, **options))
