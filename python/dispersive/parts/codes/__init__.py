"""Codes. A twin is made for frames of some number of coded bits:

    payload_bytes, encode, decode = twin(bits)
    coded = encode(payload)
    payload, extrinsic, passed = decode(llr, state)

payload is uint8 (payload_bytes), coded (bits) holds 0 and 1, and the LLRs are (bits).
state is a dict that lasts over one frame's iterations, and passed ends them.
Interleaving and scrambling are not a code's job.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ... import _kernels
from ...reference import codes
from ..part import Part
from ..user_function import names_function
from .generators import check_generators


@dataclass(frozen=True)
class CodePart(Part):
    """The base is no code at all. `decoder` is the link's setting of that name."""

    kind: ClassVar[str] = "none"
    usual_modules: ClassVar[tuple[str, ...]] = ("convolutional", "ldpc")

    @property
    def corrects(self) -> bool:
        return self.kind != "none"

    def payload_bytes(self, bits: int) -> int:
        return int(self.kernel().payload_bytes(bits))

    def kernel(self, decoder: str = "log-map") -> _kernels.Code:
        return _kernels.Uncoded()

    def twin(self, bits: int, decoder: str = "log-map") -> codes.Coder:
        return codes.uncoded(bits)


def names_generators(value: Any) -> bool:
    """Whether it is written as [7, 5] or "7,5" are, and not as a kind or a table."""
    is_word = isinstance(value, str) and re.match(r"\s*[^\W\d]", value)
    return not (is_word or names_function(value) or isinstance(value, Mapping | CodePart))


def check_code(name: str, value: Any) -> tuple[str, ...] | CodePart:
    """Plain generators stay a tuple of octal digits, which is empty for no code."""
    if names_generators(value):
        return check_generators(name, value)
    part = CodePart.parse(name, value)
    return part if part.corrects else ()


def code_part(code: tuple[str, ...] | CodePart) -> CodePart:
    if isinstance(code, CodePart):
        return code
    return CodePart.parse("code", {"kind": "convolutional", "generators": code} if code else "none")
