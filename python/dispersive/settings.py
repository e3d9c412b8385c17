"""Checked settings: each bad value raises a ValueError that names it and what it may be."""

import dataclasses
import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

Check = Callable[[str, Any], Any]
"""Takes a setting's name and value, and returns the value in its plain form."""


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def _is_number(value: Any) -> bool:
    # Asking the abstract class is slow for the settings of a thousand paths.
    return type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))


def _is_finite(value: float) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # an integer beyond the floats
        return False


def whole(low: int, high: int) -> Check:
    def check(name: str, value: Any) -> int:
        in_range = _is_number(value) and low <= value <= high
        if not in_range or not (isinstance(value, Integral) or value == int(value)):
            raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
        return int(value)

    return check


def number(low: float = -math.inf, high: float = math.inf, *, above: bool = False) -> Check:
    """A finite number from low to high; with `above`, low itself is refused."""

    def check(name: str, value: Any) -> float:
        in_range = _is_number(value) and low <= value <= high and not (above and value == low)
        if not in_range or not _is_finite(value):
            lower = f" {'above' if above else 'from'} {low:g}" if low > -math.inf else ""
            upper = f" up to {high:g}" if high < math.inf else ""
            raise ValueError(f"{name} must be a finite number{lower}{upper}, not {value!r}")
        return float(value)

    return check


def choice(*options: str) -> Check:
    """One of the options, in any letter case, with - and _ alike."""
    spellings = {option.lower().replace("_", "-"): option for option in options}

    def check(name: str, value: Any) -> str:
        spelling = str(value).strip().lower().replace("_", "-")
        if spelling not in spellings:
            close = difflib.get_close_matches(spelling, spellings, n=1)
            hint = f"; did you mean {spellings[close[0]]!r}?" if close else ""
            raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}{hint}")
        return spellings[spelling]

    return check


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def or_auto(check: Check) -> Check:
    """Also takes None or "auto", which both become None."""

    def optional(name: str, value: Any) -> Any:
        is_auto = value is None or (isinstance(value, str) and value.strip().lower() == "auto")
        return None if is_auto else check(name, value)

    return optional


def each(check: Check) -> Check:
    """A sequence, which becomes a tuple. A lone value counts as a sequence of one."""

    def sequence(name: str, value: Any) -> tuple[Any, ...]:
        is_sequence = isinstance(value, list | tuple | range) or np.ndim(value) > 0
        return tuple(check(name, item) for item in (value if is_sequence else [value]))

    return sequence


def setting(default: Any, check: Check) -> Any:
    """A field of a Settings dataclass. Pass dataclasses.MISSING for one without a default."""
    return dataclasses.field(default=default, metadata={"check": check})


def known_keys(table: Any, known: Iterable[str], where: str) -> dict[str, Any]:
    """The table with its keys in plain form. An unknown or repeated key is an error."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{where} must be a table of settings, not {table!r}")
    known = list(known)
    plain: dict[str, Any] = {}
    for key, value in table.items():
        name = plain_key(key)
        if name not in known:
            hint = suggestion(name, known) if known else "it has none"
            raise ValueError(f"{where} has no setting {key!r}; {hint}")
        if name in plain:
            raise ValueError(f"{where} sets {name!r} twice")
        plain[name] = value
    return plain


def plain_key(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_")


@dataclasses.dataclass(frozen=True)
class Settings:
    """Base of the immutable descriptions. Runs each field's check at construction."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            checked = field.metadata["check"](field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, checked)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], where: str) -> Self:
        fields = dataclasses.fields(cls)
        values = known_keys(table, [field.name for field in fields], where)
        for field in fields:
            if field.default is dataclasses.MISSING and field.name not in values:
                raise ValueError(f"{where} needs the setting {field.name!r}")
        return cls(**values)

    def is_default(self, name: str) -> bool:
        (field,) = (field for field in dataclasses.fields(self) if field.name == name)
        return bool(getattr(self, name) == field.metadata["check"](name, field.default))

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some settings changed."""
        names = [field.name for field in dataclasses.fields(self)]
        return dataclasses.replace(self, **known_keys(changes, names, type(self).__name__))
