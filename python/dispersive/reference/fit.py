"""The channel class, timing and carrier offset under which a head and pilots are most likely.

Impulse responses are (antennas, count, delays), circular in delay, with noise of power 1.
"""

from collections.abc import Iterator

import numpy as np

from ..design.fit import BLOCK, SNRS, FitDesign, Probe


class _Evidence:
    """The responses (antennas, count, delays) that count, taken with that carrier offset out."""

    def __init__(self, probe: Probe, rows: np.ndarray, reach: int, offset: float) -> None:
        self.probe, self.reach, self.offset = probe, reach, offset
        most = (rows.shape[2] - 1) // 2
        strongest = np.mean(abs(rows[:, :, np.arange(-most, most + 1)]) ** 2, axis=1).max(axis=1)
        self.delays = np.arange(-min(2 * reach, most), min(2 * reach, most) + 1)
        self.taps = rows[:, :, self.delays] / np.sqrt(1 + 1e-4 * strongest)[:, None, None]
        self.powers = np.mean(abs(self.taps) ** 2, axis=1)
        self.count = rows.shape[1]

    def _at(self, table: np.ndarray, timing: int) -> np.ndarray:
        return table[3 * self.reach + self.delays - timing]

    def _channel_power(self, shape: int, timing: int) -> np.ndarray:
        heard = np.maximum((self.powers - 1).sum(axis=1, keepdims=True), 0)
        return heard / self._at(self.probe.profiles[shape], timing).sum()

    def delay_cost(self, shape: int, timing: int, spread: float) -> float:
        """A tap fills k dimensions at the SNR r, with the energy E: k log(1 + r) + E / (1 + r)."""
        filled = min(self.count, 1 + 2 * spread * self.probe.spacing * self.count)
        energy = np.maximum(self.count * (self.powers - 1) + filled, 0)
        power = self._channel_power(shape, 0) * self._at(self.probe.profiles[shape], timing)
        snr = power * self.count / filled
        return self.probe.weight * float(np.sum(filled * np.log1p(snr) + energy / (1 + snr)))

    def _blocks(self, shape: int, timing: int) -> Iterator[tuple[np.ndarray, float]]:
        """For each tap that is heard, its blocks (blocks, length) over the noise, and its SNR."""
        strays = self._channel_power(shape, timing) * self._at(self.probe.strays[shape], timing)
        noise = np.maximum(1 + 3 * strays, self.powers / SNRS[-1])
        snr, length = self.powers / noise - 1, self.count // -(-self.count // BLOCK)
        is_heard = snr > max(SNRS[0], 2 / np.sqrt(self.count))
        for antenna, tap in np.argwhere(is_heard & (abs(self.delays - timing) <= self.reach)):
            series = self.taps[antenna, : self.count // length * length, tap]
            level = SNRS[abs(np.log(SNRS / snr[antenna, tap])).argmin()]
            yield series.reshape(-1, length) / np.sqrt(noise[antenna, tap]), level

    def doppler_costs(
        self, shape: int, timing: int, spectrum: int, offsets: np.ndarray
    ) -> np.ndarray:
        """For each offset, x^H C^-1 x + log det C over the blocks x, turned back by it."""
        costs = np.zeros(len(offsets))
        for blocks, snr in self._blocks(shape, timing):
            length = blocks.shape[1]
            covariance = snr * self.probe.fading[spectrum, :length, :length] + np.eye(length)
            turns = np.outer(offsets - self.offset, self.probe.spacing * np.arange(length))
            x = blocks * np.exp(-2j * np.pi * turns)[:, None]
            costs += np.einsum("obi,ij,obj->o", x.conj(), np.linalg.inv(covariance), x).real
            costs += len(blocks) * np.linalg.slogdet(covariance)[1]
        return self.probe.weight * costs


def fit_class(
    design: FitDesign, head: np.ndarray, pilots: np.ndarray, spread: float, guess: float
) -> tuple[int, int, int, float]:
    """Shape, timing, spectrum and offset. The pilots were measured with the offset `guess` out."""
    reach = design.reach
    both = _Evidence(design.head, head, reach, 0), _Evidence(design.pilots, pilots, reach, guess)
    costs = {
        (shape, timing): (2 * timing / reach) ** 2
        + sum(each.delay_cost(shape, timing, spread) for each in both)
        for shape in range(len(design.head.profiles))
        for timing in range(-reach, reach + 1)
    }
    shape, timing = min(costs, key=costs.__getitem__)

    fits = []
    for spectrum, tried in enumerate(design.offsets):
        offsets = guess + np.array(tried)
        cost = np.sum([each.doppler_costs(shape, timing, spectrum, offsets) for each in both], 0)
        likelihood = np.exp(cost.min() - cost)
        marginal = np.log(likelihood.mean()) - cost.min()
        fits.append((marginal, spectrum, float(np.average(offsets, weights=likelihood))))
    _, spectrum, offset = max(fits)
    return shape, timing, spectrum, offset


def fit_fraction(design: FitDesign, spectra: np.ndarray, size: int, timing: int) -> float:
    """How far past `timing` the paths hold most of the responses (count, bins), 1 / size apart."""
    fractions = np.linspace(-1.5, 1.5, 1501)
    turns = np.exp(2j * np.pi * np.outer(timing + fractions, np.arange(spectra.shape[1])) / size)
    shares = (spectra * turns[:, None]) @ design.path_modes.conj().T
    return float(fractions[np.sum(abs(shares) ** 2, axis=(1, 2)).argmax()])
