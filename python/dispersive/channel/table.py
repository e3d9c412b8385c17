"""A channel from the keys of a [channel] table, in samples or in physical units."""

import math
import pathlib
import tomllib
import warnings
from collections.abc import Mapping
from functools import cache
from os import PathLike
from typing import Any

from ..settings import choice, each, known_keys, number, whole
from .path_table import in_plain_units, path_from_table
from .paths import MAX_DELAY, MAX_DOPPLER, MAX_PATHS, SPECTRA, Path, with_doppler
from .scenarios import SPEED_OF_LIGHT
from .tap_file import read_tap_file

DOPPLER_KEYS = ("doppler", "doppler_hz", "doppler_spacings", "speed_kmh")
"""Four ways to say one thing: a table holds at most one of them."""

_SOURCE_KEYS = ("profile", "delays", "delays_s", "paths", "table")
_SHAPE_KEYS = ("taps", "powers_db", "delay_spread", "delay_spread_s", "max_delay_s")
_COMMON_KEYS = ("spectrum", "k_factor_db", "overall_k_factor_db", "los_cosine", "shift_hz")
_SCALE_KEYS = ("sample_rate", "carriers", "carrier_hz", "wave_speed")
PATH_TABLE_KEYS = (*_SOURCE_KEYS, *_SHAPE_KEYS, *DOPPLER_KEYS, *_COMMON_KEYS, *_SCALE_KEYS)
_SHAPES = ("uniform", "exponential", "brick")
_TDL_DELAY_SPREAD_S = 100e-9
_LOS_COSINE = 0.7
_WEAKEST_EXPONENTIAL_TAP = 1e-4
_LOBES = {
    "gaus1": ((-0.8, 0.05, 0), (0.4, 0.1, -10)),
    "gaus2": ((0.7, 0.1, 0), (-0.4, 0.15, -15)),
}
"""COST 207's spectra: each lobe's centre and sigma over the Doppler, and its height in dB."""
_positive = number(0, above=True)

Table = dict[str, Any]


@cache
def _standard_profiles() -> dict[str, Table]:
    text = pathlib.Path(__file__).with_name("profiles.toml").read_text(encoding="utf-8")
    return {name: table for name, table in tomllib.loads(text).items() if name != "version"}


def profile_names() -> list[str]:
    return [*_SHAPES, *_standard_profiles()]


def _one_of(given: Table, keys: tuple[str, ...]) -> str | None:
    present = [key for key in keys if key in given]
    if len(present) > 1:
        raise ValueError(f"channel takes {present[0]} or {present[1]}, not both")
    return present[0] if present else None


def _take_delay_spread(given: Table, rate: float | None) -> float | None:
    key = _one_of(given, ("delay_spread", "delay_spread_s"))
    if key is None:
        return None
    value = number(0, MAX_DELAY, above=True)(key, given.pop(key))
    return value if key == "delay_spread" else in_plain_units(key, value, "s", rate)


def _take_taps(given: Table, rate: float | None, default: int) -> int:
    if _one_of(given, ("taps", "max_delay_s")) == "max_delay_s":
        longest = in_plain_units("max_delay_s", given.pop("max_delay_s"), "s", rate)
        return whole(1, MAX_PATHS)("max_delay_s, counted in taps,", round(longest) + 1)
    return whole(1, MAX_PATHS)("taps", given.pop("taps", default))


def _exponential(given: Table, rate: float | None) -> list[Table]:
    spread = _take_delay_spread(given, rate)
    if spread is None and not _one_of(given, ("taps", "max_delay_s")):
        spread = 1.0
    if spread is None:
        taps = _take_taps(given, rate, 1)
        ratio = math.exp(-4 / taps)
    else:
        # Powers ratio^l have an rms delay spread of sqrt(ratio) / (1 - ratio).
        ratio = (2 * max(spread, 1e-9) / (1 + math.hypot(1, 2 * spread))) ** 2
        taps = _take_taps(given, rate, 1 + int(math.log(_WEAKEST_EXPONENTIAL_TAP, ratio)))
    return [{"delay": delay, "power": ratio**delay} for delay in range(taps)]


def _lobes(path: Table) -> list[Table]:
    """A spectrum of two lobes is that of two independent paths of one delay."""
    if path.get("spectrum") not in _LOBES:
        return [path]
    lobes, doppler = _LOBES[path["spectrum"]], path["doppler_hz"]
    areas = [sigma * 10 ** (height_db / 10) for _, sigma, height_db in lobes]
    return [
        path
        | {"spectrum": "gaussian", "doppler_hz": 2 * sigma * doppler, "shift_hz": centre * doppler}
        | {"power_db": path["power_db"] + 10 * math.log10(area / sum(areas))}
        for (centre, sigma, _), area in zip(lobes, areas, strict=True)
    ]


def _standard(name: str, given: Table, rate: float | None) -> list[Table]:
    columns = dict(_standard_profiles()[name])
    if "k_factor_db" in columns:
        given.setdefault("k_factor_db", columns.pop("k_factor_db"))
    if "delay_spreads" in columns:
        spread = _take_delay_spread(given, rate)
        if spread is None:
            spread = in_plain_units(f"profile {name}", _TDL_DELAY_SPREAD_S, "s", rate)
        columns["delay"] = [spread * delay for delay in columns.pop("delay_spreads")]
    differ = any(isinstance(columns.get(key), list) for key in ("doppler_hz", "spectrum"))
    if _one_of(given, DOPPLER_KEYS) and not differ:
        columns.pop("doppler_hz", None)
    if rate is None and any(key.endswith(("_hz", "_ms", "_ns")) for key in columns):
        raise ValueError(f"profile {name} needs a sample_rate")
    count = max(len(column) for column in columns.values() if isinstance(column, list))
    paths = [
        {key: column[p] if isinstance(column, list) else column for key, column in columns.items()}
        for p in range(count)
    ]
    if "spectrum" in given and not _LOBES.keys().isdisjoint(columns.get("spectrum", ())):
        return [path | {"spectrum": "jakes"} for path in paths]
    return [lobe for path in paths for lobe in _lobes(path)]


def _profile(name: str, given: Table, rate: float | None) -> list[Table]:
    if name not in _SHAPES:
        return _standard(name, given, rate)
    if name == "exponential":
        return _exponential(given, rate)
    spectrum = "flat" if name == "brick" else "jakes"
    return [{"delay": delay, "spectrum": spectrum} for delay in range(_take_taps(given, rate, 1))]


def _listed(key: str, given: Table) -> list[Table]:
    delays = each(number(0))(key, given.pop(key))
    powers = each(lambda _, power: power)("powers_db", given.pop("powers_db", [0] * len(delays)))
    if len(powers) != len(delays):
        raise ValueError(
            f"powers_db must hold a value for each of the {len(delays)} delays, not {len(powers)}"
        )
    name = key.replace("delays", "delay")
    return [{name: delay, "power_db": power} for delay, power in zip(delays, powers, strict=True)]


def _take_paths(given: Table, rate: float | None) -> list[Path]:
    source = label = _one_of(given, _SOURCE_KEYS) or "profile"
    if source == "table":
        if not isinstance(given["table"], str | PathLike):
            raise ValueError(f"table must be the name of a CSV file, not {given['table']!r}")
        rows = read_tap_file(given["table"])
    else:
        if source == "profile":
            name = choice(*profile_names())("profile", given.get("profile", "uniform"))
            label, tables = f"profile {name}", _profile(name, given, rate)
        elif source == "paths":
            tables = list(each(lambda _, path: path)("paths", given["paths"]))
        else:
            tables = _listed(source, given)
        rows = {f"{label}, path {index + 1}": table for index, table in enumerate(tables)}
    for key in _SHAPE_KEYS:
        if key in given:
            raise ValueError(f"{key} does not apply to a channel given by {label}")
    if not 1 <= len(rows) <= MAX_PATHS:
        raise ValueError(f"{label} must hold 1 to {MAX_PATHS} paths, not {len(rows)}")

    paths = []
    for where, row in rows.items():
        try:
            paths.append(path_from_table(row, rate))
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
    return paths


def doppler_of(given: Table, rate: float | None, carriers: int | None) -> float | None:
    """In cycles per sample, or None if the table does not say."""
    key = _one_of(given, DOPPLER_KEYS)
    if key is None:
        return None
    value = number(0)(key, given[key])
    if key == "doppler":
        per_unit = 1.0
    elif key == "doppler_spacings":
        if carriers is None:
            raise ValueError("doppler_spacings needs the number of carriers")
        per_unit = 1 / whole(1, 1 << 24)("carriers", carriers)
    elif rate is None:
        raise ValueError(f"{key} needs a sample_rate")
    elif key == "doppler_hz":
        per_unit = 1 / rate
    elif "carrier_hz" not in given:
        raise ValueError("speed_kmh needs a carrier_hz")
    else:
        wave_speed = _positive("wave_speed", given.get("wave_speed", SPEED_OF_LIGHT))
        per_unit = _positive("carrier_hz", given["carrier_hz"]) / (3.6 * wave_speed * rate)
    return min(number(0, MAX_DOPPLER / per_unit)(key, value) * per_unit, MAX_DOPPLER)


def _with_line(paths: tuple[Path, ...], k_factor_db: Any, cosine: Any) -> tuple[Path, ...]:
    first = paths[0].replace(
        k_factor=in_plain_units("k_factor_db", k_factor_db, "db", None),
        los_doppler=number(-1, 1)("los_cosine", cosine) * paths[0].doppler,
    )
    return first, *paths[1:]


def _delay_spread(paths: tuple[Path, ...]) -> float:
    total = sum(path.power for path in paths)
    mean = sum(path.power * path.delay for path in paths) / total
    return math.sqrt(sum(path.power * (path.delay - mean) ** 2 for path in paths) / total)


def _with_overall_line(paths: tuple[Path, ...], given: Table) -> tuple[Path, ...]:
    """TR 38.901, 7.7.6: the line over all that is scattered, which keeps its proportions.

    A profile that is scaled to a delay spread is scaled again, since the line changes its spread.
    """
    ratio = 10 ** (number(-100, 100)("overall_k_factor_db", given["overall_k_factor_db"]) / 10)
    scattered = [path.power / (1 + path.k_factor) for path in paths]
    if not scattered[0]:
        raise ValueError("overall_k_factor_db needs power in the first path")
    line = ratio * sum(scattered)
    first = paths[0].replace(power=scattered[0] + line)
    changed = _with_line(
        (first, *paths[1:]),
        10 * math.log10(line / scattered[0]),
        given.get("los_cosine", _LOS_COSINE),
    )
    name = choice(*profile_names())("profile", given.get("profile", "uniform"))
    if "delay_spreads" not in _standard_profiles().get(name, {}):
        return changed
    unit = paths[-1].delay / _standard_profiles()[name]["delay_spreads"][-1]
    stretch = unit / _delay_spread(changed)
    return tuple(path.replace(delay=path.delay * stretch) for path in changed)


def paths_from_table(
    table: Mapping[str, Any], sample_rate: float | None = None, carriers: int | None = None
) -> tuple[Path, ...]:
    """sample_rate (Hz) and carriers are the link's, and apply unless the table has its own."""
    given = {
        k: v for k, v in known_keys(table, PATH_TABLE_KEYS, "channel").items() if v is not None
    }
    rate = given.get("sample_rate", sample_rate)
    rate = None if rate is None else _positive("sample_rate", rate)

    _one_of(given, ("k_factor_db", "overall_k_factor_db"))
    names_paths = any(key in given for key in (*_SOURCE_KEYS, *_SHAPE_KEYS))
    paths = tuple(_take_paths(given, rate))
    if "spectrum" in given:
        spectrum = choice(*SPECTRA)("spectrum", given["spectrum"])
        paths = tuple(path.replace(spectrum=spectrum) for path in paths)
    doppler = doppler_of(given, rate, given.get("carriers", carriers))
    if doppler is not None:
        paths = with_doppler(paths, doppler)
    if not names_paths:
        warnings.warn(
            "the channel names no paths, so it is one flat fading path without echoes; give"
            " profile, taps, delays, paths or table (taps = 1 if that is meant)",
            stacklevel=2,
        )
    if "k_factor_db" in given:
        paths = _with_line(paths, given["k_factor_db"], given.get("los_cosine", _LOS_COSINE))
    elif "los_cosine" in given and "overall_k_factor_db" not in given:
        raise ValueError("los_cosine needs a k_factor_db")
    if "overall_k_factor_db" in given:
        paths = _with_overall_line(paths, given)
    if "shift_hz" not in given:
        return paths
    shift = in_plain_units("shift_hz", given["shift_hz"], "hz", rate)
    return tuple(
        path.replace(shift=path.shift + shift, los_doppler=path.los_doppler + shift)
        for path in paths
    )
