"""Powers in decibels, for figures and pictures that must stay finite."""

import math

import numpy as np


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-15))


def below_peak_db(power: np.ndarray, floor_db: float) -> np.ndarray:
    relative = np.nan_to_num(power / max(power.max(), 1e-30))
    return 10 * np.log10(np.maximum(relative, 10 ** (floor_db / 10)))
