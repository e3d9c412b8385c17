"""A file as packets, and the account of which of them arrived."""

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from .receiver import Packet


def file_size(file: BinaryIO) -> int | None:
    """None for a pipe or a device."""
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def payloads_of(file: BinaryIO, length: int) -> Iterator[tuple[bytes, int | None]]:
    """Each with the number that follow it, which a pipe tells only at the last.

    An empty file is one empty payload.
    """
    size, payload = file_size(file), file.read(length)
    while following := file.read(length):
        unread = -1 if size is None else size - file.tell()
        yield payload, 1 + -(-unread // length) if unread >= 0 else None
        payload = following
    yield payload, 0


@dataclass
class Ledger:
    """Numbers the packets from 0, on through any wrap of the sequence and any later file."""

    sequence_bits: int
    received: int = 0
    lost: list[list[int]] = field(default_factory=list)
    """Runs, as [first, last]."""
    has_open_end: bool = False
    """Whether a file did not say where it ends, so that more may have been lost."""
    _next: int = 0
    _first: int = 0
    """The number of this file's packet 0."""
    _end: int = 0
    """One past the highest number that is known to have been sent."""
    _end_is_known: bool = False
    _strays: int = 0
    """Damaged packets of a later file, of which no good one has come yet."""
    _unnumbered: int = 0
    """Damaged packets without a number, since the last good one."""

    @property
    def lost_count(self) -> int:
        return sum(last - first + 1 for first, last in self.lost)

    def enter(self, packet: Packet) -> None:
        if packet.sequence is None:
            self._unnumbered += 1
            return
        modulus = 1 << self.sequence_bits
        ahead = (packet.sequence - (self._next - self._first)) % modulus
        goes_back = ahead >= modulus // 2 and self._next > self._first
        starts_anew = goes_back or (self._end_is_known and self._next + ahead >= self._end)
        if packet.payload is None:
            if starts_anew:
                self._strays += 1
            else:
                self._end = max(self._end, self._next + ahead + 1)
            return
        if starts_anew:
            # The last damaged ones may be this file's first, which are counted below.
            self._strays = max(self._strays - packet.sequence, 0)
            self._unnumbered = max(self._unnumbered - packet.sequence, 0)
            self.close()
            ahead = packet.sequence
        self._strays = self._unnumbered = 0
        self._lose_until(self._next + ahead)
        self._next += 1
        self.received += 1
        if packet.remaining is not None:
            self._end, self._end_is_known = self._next + packet.remaining, True

    def close(self) -> None:
        """Ends a file: what has not arrived by now is lost."""
        self._lose_until(max(self._end, self._next + self._unnumbered) + self._strays)
        self._strays = self._unnumbered = 0
        self.has_open_end |= not self._end_is_known
        self._first, self._end, self._end_is_known = self._next, self._next, False

    def _lose_until(self, number: int) -> None:
        if number <= self._next:
            return
        if self.lost and self.lost[-1][1] + 1 == self._next:
            self.lost[-1][1] = number - 1
        else:
            self.lost.append([self._next, number - 1])
        self._next = number
