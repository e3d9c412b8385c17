"""The interchangeable parts of a link, found by name."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from .. import _kernels
from ..design.resolved import Setup
from ..settings import Settings, choice, plain_key
from .user_function import names_function

Kernel = TypeVar("Kernel", bound=_kernels.FrameKernel)
Twin = Callable[..., Any]
"""Takes and returns the arrays that its kernel does."""

# NumPy warns if it first measures its floats in a function that a kernel calls, without denormals.
np.finfo(np.float32), np.finfo(np.float64)


def is_reference(backend: str) -> bool:
    return bool(choice("kernel", "reference")("backend", backend) == "reference")


def on_backend(
    backend: str, kernel: Kernel, make_twin: Callable[[], Twin]
) -> Kernel | _kernels.PythonKernel:
    """The kernel itself, or its NumPy twin behind the same ports."""
    return _kernels.PythonKernel(kernel, make_twin()) if is_reference(backend) else kernel


@cache
def _import_family(package: str) -> None:
    for module in pkgutil.iter_modules(getattr(import_module(package), "__path__", [])):
        import_module(f"{package}.{module.name}")


@dataclass(frozen=True)
class Part(Settings):
    """A family's base class lives in a package, and each subclass there with a `kind` is a choice.

    Users name a part as "kind" or as {"kind": ..., setting: value}, and a function of their own
    by itself or as "module:name".
    """

    kind: ClassVar[str]
    usual_modules: ClassVar[tuple[str, ...]] = ()
    """Of a family. Its others are imported only when a kind is not found, since that is slow."""

    def __str__(self) -> str:
        return self.function.name if hasattr(self, "function") else self.kind

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        _import_family(cls.__module__)
        return cls._imported_kinds()

    @classmethod
    def _imported_kinds(cls) -> dict[str, type[Self]]:
        for name in vars(cls).get("usual_modules", ()):
            import_module(f"{cls.__module__}.{name}")
        found, pending = {}, [cls]
        while pending:
            member = pending.pop()
            pending += member.__subclasses__()
            if "kind" in vars(member):
                found[member.kind] = member
        return dict(sorted(found.items()))

    @classmethod
    def parse(cls, name: str, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        given = value if isinstance(value, Mapping) else {"kind": value}
        table = {plain_key(key): item for key, item in given.items()}
        kinds = cls._imported_kinds()
        if not isinstance(table.get("kind"), str) or table["kind"] not in kinds:
            kinds = cls.kinds()
        if "kind" not in table:
            raise ValueError(f"{name} needs a kind: one of {', '.join(kinds)}")
        if "own" in kinds and names_function(table["kind"]):
            table |= {"kind": "own", "function": table["kind"]}
        kind = choice(*kinds)(name, table.pop("kind"))
        return kinds[kind].from_table(table, f"{name} {kind!r}")


@dataclass(frozen=True)
class KernelPart(Part, Generic[Kernel]):
    """A part that runs as a C++ kernel, with a NumPy twin that is called in the same way."""

    def kernel(self, setup: Setup) -> Kernel:
        raise NotImplementedError

    def twin(self, setup: Setup) -> Twin:
        raise NotImplementedError

    def build(self, setup: Setup, backend: str = "kernel") -> Kernel | _kernels.PythonKernel:
        return on_backend(backend, self.kernel(setup), lambda: self.twin(setup))
