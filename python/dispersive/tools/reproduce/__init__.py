"""The papers' main curves, and packet delivery against Doppler, as pictures and CSV."""

from .experiment import Effort, Experiment
from .other_figures import DELIVERY, PULSES
from .rate_figures import rate_experiments

__all__ = ["Effort", "experiments"]


def experiments() -> dict[str, Experiment]:
    return {"delivery": DELIVERY, **rate_experiments(), "pulses": PULSES}
