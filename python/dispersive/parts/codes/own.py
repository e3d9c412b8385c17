"""A user's own code."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import MISSING, dataclass
from functools import lru_cache
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from ... import _kernels
from ...reference.codes import Coder
from ...reference.soft import LLR_LIMIT
from ...settings import setting
from ..own import finite
from ..user_function import UserFunction, user_function
from . import CodePart


def _takes_state(decode: Callable[..., Any]) -> bool:
    with suppress(ValueError, TypeError):
        return "state" in inspect.signature(decode).parameters
    return False


@lru_cache(maxsize=512)
def _coder(function: UserFunction, bits: int) -> Coder:
    made = function(bits)
    if not (isinstance(made, tuple | list) and len(made) == 3 and all(map(callable, made[1:]))):
        raise ValueError(f"{function} must return (payload_bytes, encode, decode)")
    size, their_encode, their_decode = made
    if not (isinstance(size, Integral) and 0 <= int(size) <= bits // 8):
        raise ValueError(
            f"{function} must give 0 to {bits // 8} bytes to {bits} bits, not {size!r}"
        )
    size, takes_state = int(size), _takes_state(their_decode)

    def encode(payload: np.ndarray) -> np.ndarray:
        coded = function.array(
            "coded bits", function(payload, through=their_encode), (bits,), np.uint8
        )
        if (coded > 1).any():
            raise ValueError(f"{function} returned coded bits other than 0 and 1")
        return coded

    def decode(llr: np.ndarray, state: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
        results = function(*finite(llr), *[state][:takes_state], through=their_decode)
        if isinstance(results, tuple) and len(results) == 2:
            results = (*results, False)
        expected = {
            "payload": ((size,), np.uint8),
            "extrinsic": ((bits,), np.float32),
            "passed": ((), np.uint8),
        }
        payload, extrinsic, passed = function.checked(results, expected)
        return payload, extrinsic.clip(-LLR_LIMIT, LLR_LIMIT), bool(passed)

    return Coder(size, encode, decode)


@dataclass(frozen=True)
class OwnCode(CodePart):
    """payload_bytes, encode, decode = function(bits); decode may leave out state and passed."""

    kind: ClassVar[str] = "own"

    function: UserFunction = setting(MISSING, user_function("code"))

    def kernel(self, decoder: str = "log-map") -> _kernels.Code:
        return _kernels.PythonCode(self.twin)

    def twin(self, bits: int, decoder: str = "log-map") -> Coder:
        return _coder(self.function, bits)
