"""Expectation propagation with one variance a block, and peeling, with dense matrices."""

import numpy as np

from ..design.resolved import Setup
from ..design.whole_channel import Extrapolation
from . import soft
from .antennas import with_antenna_axis
from .band import Outputs, on_data
from .spreading import across_symbols, within_symbol

_DAMPING, _BROADEST_POSTERIOR, _SETTLED = 0.8, 0.9, 1e-4
_MOST_RAISES, _LEAST_RAISE, _CAUTION = 4, 1.1, 1.2
_TOLERATED_MISFIT, _LEAST_SEPARATION, _STEP_DIVISOR, _REACHES = 2.5, 40, 8, (6, 16, 6, 2, 16)
_SEARCH_STEP, _SEARCH_RADIUS, _MENDING_ROUNDS = 0.4, 7, 4


def whole_matrix(model: Extrapolation, band: np.ndarray) -> np.ndarray:
    """H (N, N) from its band."""
    k = np.arange(band.shape[1])
    columns = np.fft.fft(model.functions.T @ model.mixing @ band, axis=0) / len(k)
    return columns[np.subtract.outer(k, k), k]


def _divided(
    mean: np.ndarray, variance: float, estimates: np.ndarray, error: float
) -> tuple[np.ndarray, float]:
    """One Gaussian over another."""
    kept = min(variance / error, _BROADEST_POSTERIOR)
    return (mean - kept * estimates) / (1 - kept), min(variance / (1 - kept), 1)


class _Block:
    """y = H U s + n, with each row divided by its noise's deviation. Cells are (B, M)."""

    def __init__(
        self,
        owner: "Detector",
        y: np.ndarray,
        bands: np.ndarray,
        noise: np.ndarray,
        extra: np.ndarray,
    ) -> None:
        model, active = owner.model, owner.setup.active_carriers
        scale = (noise[..., None] + model.floor + extra) ** -0.5
        h = np.array([[whole_matrix(model, band) for band in symbol] for symbol in bands])
        self.h = (scale[..., None] * h @ owner.within).reshape(len(y), -1, owner.within.shape[1])
        self.y, self.across = (scale * y).reshape(len(y), -1), owner.across
        self.gram = self.h.conj().swapaxes(1, 2) @ self.h
        self.counted = np.tile(active, y.shape[1])
        self.noise_misfit = len(y) * self.counted.sum()
        responses = scale[:, :, None] * (model.instants @ model.mixing @ bands)
        self.powers = (abs(responses) ** 2).sum(axis=1)[..., active]
        """Over time and frequency; they stand for the eigenvalues of H^H H."""

    def _residual(self, cells: np.ndarray) -> np.ndarray:
        return self.y - np.einsum("jkm,jm->jk", self.h, self.across @ cells)

    def _matched(self, cells: np.ndarray) -> np.ndarray:
        return np.einsum("jkm,jk->jm", self.h.conj(), self._residual(cells))

    def misfit(self, cells: np.ndarray) -> float:
        return float(np.sum(abs(self._residual(cells)[:, self.counted]) ** 2))

    def equalize(self, mean: np.ndarray, variance: float) -> tuple[np.ndarray, float]:
        """Unbiased estimates, and their error's variance."""
        gain = np.mean(self.powers / (1 + variance * self.powers))
        system = np.eye(mean.shape[1]) + variance * self.gram
        solved = np.linalg.solve(system, self._matched(mean)[..., None])[..., 0]
        return mean + self.across.conj().T @ solved / gain, 1 / gain - variance

    def refit(self, cells: np.ndarray, is_free: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """With linear MMSE estimates in the free cells, whose prior mean is the centre."""
        fixed, (rows, columns) = cells * ~is_free, np.nonzero(is_free)
        system = np.eye(len(rows)) + sum(
            np.outer(mix.conj(), mix)[np.ix_(rows, rows)] * gram[np.ix_(columns, columns)]
            for mix, gram in zip(self.across, self.gram, strict=True)
        )
        matched = self.across.conj().T @ self._matched(fixed) + centre
        fixed[is_free] = np.linalg.solve(system, matched[is_free])
        return fixed


class Detector:
    def __init__(self, setup: Setup, model: Extrapolation, passes: int, peels: bool) -> None:
        self.setup, self.model, self.passes, self.peels = setup, model, passes, peels
        self.within, self.across = within_symbol(setup), across_symbols(setup)

    def _known(self, prior: np.ndarray | None, symbols: int) -> np.ndarray:
        if prior is None:
            return np.zeros((symbols, self.setup.bits_per_cell, self.setup.layout.cells))
        return np.clip(prior, -soft.LLR_LIMIT, soft.LLR_LIMIT)

    def make_extrinsic(
        self,
        prior: np.ndarray | None,
        estimates: np.ndarray,
        mean: np.ndarray,
        variance: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """In place of the cells' posterior moments, what the rest adds to the estimates."""
        is_data, _ = soft.frame_layout(self.setup, len(mean))
        known, mean, variance = self._known(prior, len(mean)), mean.copy(), variance.copy()
        for block in np.arange(len(mean)).reshape(-1, self.setup.block):
            own = is_data & np.isin(np.arange(len(mean)), block)[:, None]
            if own.any():
                error = _CAUTION * np.mean((abs(estimates - mean) ** 2 + variance)[own])
                believed, spread = self._posterior(estimates[block], error, known[block])
                mean[own], variance[own] = _divided(
                    believed[own[block]], spread[own[block]].mean(), estimates[own], error
                )
        return mean, variance

    def _posterior(
        self, estimates: np.ndarray, error: float, prior: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        points = self.setup.points
        log_prior = -np.einsum("pb,jbk->jkp", soft.label_bits(points), prior)
        metric = log_prior - abs(estimates[..., None] - points) ** 2 / error
        probability = np.exp(metric - np.logaddexp.reduce(metric, axis=-1, keepdims=True))
        mean = probability @ points
        return mean, (probability * abs(points - mean[..., None]) ** 2).sum(axis=-1)

    def _propagate(
        self, block: _Block, is_data: np.ndarray, pilots: np.ndarray, prior: np.ndarray
    ) -> tuple[np.ndarray, float]:
        share, noise = is_data.mean(), block.noise_misfit
        mean, variances = soft.moments(self.setup.points, prior)
        mean, variance = np.where(is_data, mean, pilots), np.mean(variances * is_data)
        for done in range(self.passes):
            excess = block.misfit(mean) - noise - np.sqrt(noise)
            variance = min(max(variance, excess / (mean.size * block.powers.mean())), share)
            estimates, error = block.equalize(mean, variance)
            for raises in range(_MOST_RAISES + 1):
                believed, variances = self._posterior(estimates, error, prior)
                shown = (abs(estimates - believed) ** 2 + variances)[is_data].mean()
                if raises == _MOST_RAISES or shown <= _LEAST_RAISE * error:
                    break
                error = shown
            if variances[is_data].sum() < _SETTLED:
                break
            fresh, fresh_variance = _divided(believed, variances[is_data].mean(), estimates, error)
            fresh, fresh_variance = np.where(is_data, fresh, pilots), share * fresh_variance
            step = _DAMPING if done else 1
            mean = (1 - step) * mean + step * fresh
            variance = ((1 - step) * np.sqrt(variance) + step * np.sqrt(fresh_variance)) ** 2
        return estimates, error

    def _nearest(self, cells: np.ndarray) -> np.ndarray:
        points = self.setup.points
        return points[abs(cells[..., None] - points).argmin(axis=-1)]

    def _search_centre(
        self, block: _Block, cells: np.ndarray, is_data: np.ndarray, attempt: int
    ) -> np.ndarray:
        """The point nearest to the constellation along a direction that H all but loses."""
        chirp = np.exp(1j * attempt * np.arange(cells.size) ** 2).reshape(cells.shape)
        linear = block.refit(cells, is_data, 0 * chirp)
        direction = block.refit(cells, is_data, chirp) - linear
        steps = np.arange(-_SEARCH_RADIUS, _SEARCH_RADIUS + 1)
        grid = np.add.outer(steps, 1j * steps)
        factors = grid[abs(grid) <= _SEARCH_RADIUS] * _SEARCH_STEP / np.linalg.norm(direction)
        return min(
            (linear + factor * direction for factor in factors),
            key=lambda moved: float(np.linalg.norm((moved - self._nearest(moved))[is_data])),
        )

    def _peel(
        self, block: _Block, cells: np.ndarray, is_data: np.ndarray, attempt: int
    ) -> np.ndarray:
        def around(values: np.ndarray) -> np.ndarray:
            offsets = range(-reach, reach + 1)
            return np.sum([(reach + 1 - abs(d)) * np.roll(values, d, 1) for d in offsets], axis=0)

        is_free, reach = is_data.copy(), _REACHES[attempt]
        centre = self._search_centre(block, cells, is_data, attempt) if attempt else 0 * cells
        while is_free.any():
            cells, free = block.refit(cells, is_free, centre), np.flatnonzero(is_free)
            nearest = self._nearest(cells)
            doubts = around(abs(cells - nearest) ** 2 * is_free)[is_free] / around(is_free)[is_free]
            surest = free[np.argsort(doubts, kind="stable")[: -(-len(free) // _STEP_DIVISOR)]]
            cells.flat[surest], is_free.flat[surest] = nearest.flat[surest], False
        for _ in range(_MENDING_ROUNDS):
            cells = np.where(is_data, self._nearest(block.equalize(cells, 0)[0]), cells)
        return cells

    def _likelier(self, block: _Block, first: np.ndarray, is_data: np.ndarray) -> np.ndarray | None:
        """Decisions that fit better than the first, if those misfit and peeling finds any."""
        points, noise, best = self.setup.points, block.noise_misfit, first
        if np.sort(abs(points - points[0]))[1] ** 2 * block.powers.mean() <= _LEAST_SEPARATION:
            return None
        for attempt in range(len(_REACHES)):
            if block.misfit(best) <= noise + _TOLERATED_MISFIT * np.sqrt(noise):
                break
            peeled = self._peel(block, best, is_data, attempt)
            if np.array_equal(peeled, best) and (attempt or block.misfit(best) < 2 * noise):
                break
            best = min(best, peeled, key=block.misfit)
        return None if best is first else best

    def __call__(
        self,
        observations: np.ndarray,
        bands: np.ndarray,
        noise: np.ndarray,
        prior: np.ndarray | None = None,
        carrier_noise: np.ndarray | None = None,
    ) -> Outputs:
        setup, inputs = self.setup, with_antenna_axis(observations, bands, noise, carrier_noise)
        is_data, pilots = soft.frame_layout(setup, len(bands))
        known = self._known(prior, len(bands))
        estimates, precision = np.zeros(pilots.shape, complex), np.zeros(pilots.shape)
        for start in range(0, len(bands), setup.block):
            own = slice(start, start + setup.block)
            block = _Block(self, *(array[own] for array in inputs))
            if not (is_data[own].any() and block.powers.any()):
                continue
            found, error = self._propagate(block, is_data[own], pilots[own], known[own])
            decided = np.where(is_data[own], self._nearest(found), pilots[own])
            if self.peels and (best := self._likelier(block, decided, is_data[own])) is not None:
                found, error = block.equalize(best, 0)
            estimates[own], precision[own] = found, 1 / error
        llr = soft.demap(setup.points, estimates * precision, precision, prior)
        return on_data(setup, llr, estimates)
