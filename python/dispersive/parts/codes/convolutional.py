"""Feed-forward convolutional codes, punctured or not. A frame is one terminated codeword."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import _kernels
from ...reference import codes
from ...settings import choice, each, or_auto, setting
from . import CodePart
from .generators import check_generators

_LONGEST_PATTERN = 32
_PATTERNS = {
    "1/2": ("1", "1"),
    "2/3": ("11", "10"),
    "3/4": ("110", "101"),
    "5/6": ("11010", "10101"),
    "7/8": ("1111010", "1000101"),
}
"""For 133 and 171, as IEEE 802.11 and DVB-S have them. They are air format."""
_SHORT_PATTERNS = _PATTERNS | {"5/6": ("11000", "10111"), "7/8": ("1100000", "1011111")}
_KNOWN = {("133", "171"): _PATTERNS, ("7", "5"): _SHORT_PATTERNS}


def _rows(name: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    rows = each(lambda _, row: str(row))(name, value)
    is_binary = all(re.fullmatch(f"[01]{{1,{_LONGEST_PATTERN}}}", row) for row in rows)
    if not is_binary or len(set(map(len, rows))) != 1:
        raise ValueError(
            f"{name} must hold a row of 1 (sent) and 0 for each generator, all of one length up to"
            f" {_LONGEST_PATTERN}, as in ['110', '101'], not {value!r}"
        )
    return rows


def _has_silent_loop(generators: list[int], sent: np.ndarray) -> bool:
    """Whether some input other than zeros can go on for ever with only zeros being sent."""
    states, period = 1 << max(generators).bit_length() - 1, len(sent)
    onward: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for phase in range(period):
        for branch in range(1, 2 * states):
            outputs = [(branch & generator).bit_count() & 1 for generator in generators]
            if not (outputs & sent[phase]).any():
                following = (phase + 1) % period, branch >> 1
                onward.setdefault((phase, branch % states), []).append(following)
    # Drop the dead ends until only loops are left.
    while ends := [node for node, nodes in onward.items() if not any(n in onward for n in nodes)]:
        for node in ends:
            del onward[node]
    return bool(onward)


@dataclass(frozen=True)
class Convolutional(CodePart):
    """`puncture` has a row for each generator, or `rate` names a well-known pattern."""

    kind: ClassVar[str] = "convolutional"

    generators: tuple[str, ...] = setting("7,5", check_generators)
    rate: str | None = setting(None, or_auto(choice(*_PATTERNS)))
    puncture: tuple[str, ...] | None = setting(None, or_auto(_rows))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.generators:
            raise ValueError("generators must be given; an uncoded link has code = 'none'")
        if self.rate and self.puncture:
            raise ValueError("code takes rate or puncture, not both")
        sent = self.sent
        if sent.shape[1] != len(self.generators):
            raise ValueError(f"puncture must hold {len(self.generators)} rows, one a generator")
        if sent.sum() <= len(sent) or not sent.any(axis=1).all():
            raise ValueError("puncture must send a bit at every step, and more bits than steps")
        if not sent.all() and _has_silent_loop(self._polynomials, sent):
            raise ValueError(
                f"puncture {self.puncture!r} is catastrophic with these generators: one error can"
                " spoil a whole frame"
            )

    @property
    def sent(self) -> np.ndarray:
        """(period, generators): whether that output is sent at steps of that phase."""
        rows = self.puncture or ("1",) * len(self.generators)
        if self.rate:
            known = next((key for key in _KNOWN if sorted(key) == sorted(self.generators)), None)
            if known is None:
                raise ValueError("rate needs the generators [7, 5] or [133, 171]; give puncture")
            rows = tuple(_KNOWN[known][self.rate][known.index(g)] for g in self.generators)
        return np.array([[digit == "1" for digit in row] for row in rows]).T

    @property
    def _polynomials(self) -> list[int]:
        return [int(digits, 8) for digits in self.generators]

    def kernel(self, decoder: str = "log-map") -> _kernels.Code:
        pattern = self.sent.ravel().tolist()
        return _kernels.ConvolutionalCode(self._polynomials, pattern, decoder == "log-map")

    def twin(self, bits: int, decoder: str = "log-map") -> codes.Coder:
        return codes.convolutional(self._polynomials, self.sent, decoder == "log-map", bits)
