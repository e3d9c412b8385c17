"""The LDPC codes of 5G NR. docs/reference/ldpc.md defines how they fill a frame."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, ClassVar

from ... import _kernels
from ...design.ldpc_graphs import base_graph
from ...reference import codes, ldpc
from ...settings import setting, whole
from . import CodePart

_LOWEST_RATE, _HIGHEST_RATE = Fraction(1, 20), Fraction(8, 9)


def _rate(name: str, value: Any) -> str:
    """In lowest terms. A number will do if it is such a fraction, as 0.75 or Python's 2/3 is."""
    rate = Fraction(0)
    if isinstance(value, float) and 0 < value < 1:
        nearest = Fraction(value).limit_denominator(9999)
        rate = nearest if float(nearest) == value else rate
    elif terms := re.fullmatch(r"\s*(\d{1,4})\s*/\s*([1-9]\d{0,3})\s*", str(value)):
        rate = Fraction(int(terms[1]), int(terms[2]))
    if not _LOWEST_RATE <= rate <= _HIGHEST_RATE:
        raise ValueError(
            f"{name} must be a fraction from {_LOWEST_RATE} to {_HIGHEST_RATE}, such as '3/4',"
            f" not {value!r}"
        )
    return str(rate)


@cache
def _graph(number: int) -> _kernels.LdpcGraph:
    return _kernels.LdpcGraph([list(entry) for entry in base_graph(number)])


@dataclass(frozen=True)
class Ldpc(CodePart):
    """`iterations` are the decoder's own, in each of the link's. The link's `decoder` is unused."""

    kind: ClassVar[str] = "ldpc"

    rate: str = setting("1/2", _rate)
    iterations: int = setting(10, whole(1, 1000))

    def kernel(self, decoder: str = "log-map") -> _kernels.Code:
        terms = Fraction(self.rate).as_integer_ratio()
        return _kernels.LdpcCode(_graph(1), _graph(2), *terms, self.iterations)

    def twin(self, bits: int, decoder: str = "log-map") -> codes.Coder:
        return ldpc.ldpc(Fraction(self.rate), self.iterations, bits)
