"""The Wiener estimator's tables, applied as dense matrices."""

import numpy as np

from ..design.resolved import Setup
from ..design.wiener import WienerTables
from .noise import HasNoise


class Wiener(HasNoise):
    def __init__(self, setup: Setup, design: WienerTables) -> None:
        self.design, self.noise = design, setup.noise
        self.symbols, self.every = setup.symbols, len(setup.layout.is_data)
        turns = np.outer(design.delays, np.arange(setup.carriers)) / setup.carriers
        self.to_carriers = np.exp(-2j * np.pi * turns)

    def _estimate(self, frame: np.ndarray, symbol: int) -> tuple[np.ndarray, float]:
        every = self.every
        before, last = symbol - symbol % every, (len(frame) - 1) // every * every
        if last == 0:
            table, pilots, target = self.design.tables[0], [0], symbol
        elif before < last or last == len(frame) - 1:
            start = min(before, last - every)
            table, pilots, target = self.design.tables[1], [start, start + every], symbol - start
        else:
            table, pilots, target = self.design.tables[2], [last - every, last], symbol - last
        noise = self.noise + self.design.interference
        weights = 1 / (table.powers + noise)
        responses = table.expand[target] @ (weights * (table.project @ frame[pilots].ravel()))
        error = table.floors[target] + noise * table.shares[target] @ weights
        return responses @ self.to_carriers, error

    def __call__(
        self,
        observations: np.ndarray,
        mean: np.ndarray | None = None,
        variance: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        frames = observations.reshape(-1, self.symbols, observations.shape[1])
        found = [self._estimate(frame, i) for frame in frames for i in range(self.symbols)]
        bands, errors = map(np.array, zip(*found, strict=True))
        return bands, errors + self.noise, errors
