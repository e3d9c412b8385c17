"""The error-rate curves that figures.toml lists."""

import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from ...link import Link
from ...sim import simulate
from .experiment import Curves, Effort, Experiment

_ERRORS, _QUICK_ERRORS, _QUICK_SHARE = 2000, 200, 40


def _measure(figure: dict[str, Any], effort: Effort) -> Curves:
    curves = {}
    for label, settings in figure["curves"].items():
        changes = dict(settings)
        bound, name = changes.pop("bound", None), changes.pop("link", figure["link"])
        curves[label] = simulate(
            Link.load(name, **changes),
            effort.thinned(figure["snr_db"]),
            bits=figure["bits"] // (_QUICK_SHARE if effort.quick else 1),
            errors=_QUICK_ERRORS if effort.quick else _ERRORS,
            seed=effort.seed,
            bound=bound,
            jobs=effort.jobs,
            progress=True,
        )
    return curves


def rate_experiments() -> dict[str, Experiment]:
    figures = tomllib.loads(Path(__file__).with_name("figures.toml").read_text(encoding="utf-8"))
    return {
        name: Experiment(figure["title"], "snr_db", figure["panels"], partial(_measure, figure))
        for name, figure in figures.items()
    }
