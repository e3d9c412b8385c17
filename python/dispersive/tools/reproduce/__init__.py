"""The papers' main curves, throughput and packet delivery, as pictures and CSV."""

from .experiment import Effort, Experiment
from .hashimoto import HASHIMOTO
from .other_figures import DELIVERY, PULSES
from .rate_figures import rate_experiments
from .throughput import THROUGHPUT
from .waveforms import WAVEFORMS
from .wifi import WIFI

__all__ = ["Effort", "experiments"]


def experiments() -> dict[str, Experiment]:
    return {
        "throughput": THROUGHPUT,
        "delivery": DELIVERY,
        "waveforms": WAVEFORMS,
        **rate_experiments(),
        "pulses": PULSES,
        "hashimoto": HASHIMOTO,
        "wifi": WIFI,
    }
