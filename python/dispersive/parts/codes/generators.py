"""The generators of a convolutional code, as users write them."""

import re
from functools import reduce
from typing import Any

from ...settings import each


def _common_factor(a: int, b: int) -> int:
    """The greatest common divisor of two polynomials over GF(2), one bit a coefficient."""
    while b:
        while a.bit_length() >= b.bit_length():
            a ^= b << (a.bit_length() - b.bit_length())
        a, b = b, a
    return a


def check_generators(name: str, value: Any) -> tuple[str, ...]:
    """Each as its octal digits; none for an uncoded link."""
    if isinstance(value, str):
        value = [] if value.strip().lower() == "none" else value.replace(",", " ").split()
    octals = each(lambda _, item: str(item))(name, () if value is None else value)
    valid = all(re.fullmatch("1?[0-7]?[0-7]", digits) and int(digits) for digits in octals)
    if octals and not (valid and 2 <= len(octals) <= 8 and max(map(int, octals)) > 1):
        raise ValueError(
            f"{name} must be 'none' or 2 to 8 octal generators up to 177, as in [7, 5],"
            f" not {value!r}"
        )
    if reduce(_common_factor, (int(digits, 8) for digits in octals), 0).bit_count() > 1:
        raise ValueError(
            f"{name} {value!r} is catastrophic: its generators share a factor, so that one error"
            " can spoil a whole frame; use a code such as [7, 5] or [133, 171]"
        )
    return tuple(octals)
