"""Pulse pairs with the least interference: section VI of Matz et al. (2007)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..channel import Channel
from .frames import canonical_dual, gaussian, orthogonalise
from .max_sinr import window_start
from .scattering import PowerForms, from_residues, mean_delay, shifted, times, to_residues

Pair = tuple[np.ndarray, np.ndarray]
"""The transmit and the receive pulse."""

_MARGIN = 12
"""Periods on either side that are designed and then cut off: with P near N, exact
biorthogonality leaves a short pulse no freedom."""
_LINEAR_NOISE = 1e-6
"""Picks the dual of least energy where the channel is too mild to pick one."""
_MAX_ROUNDS = 600
_SETTLED = 2e-5
"""The gain in SINR per round, as a ratio less 1, below which a joint design stops."""


@dataclass(frozen=True)
class Problem:
    """Two pulses of `length` samples; the receive pulse starts `lag` samples after the other."""

    channel: Channel
    carriers: int
    period: int
    length: int

    @property
    def _centre(self) -> int:
        return round(mean_delay(self.channel))

    @property
    def lag(self) -> int:
        first_path = round(self.channel.delays.min()) + self.channel.latency
        return max(first_path, self._centre - self.period // 2)

    @property
    def uncut_length(self) -> int:
        return self.length + 2 * _MARGIN * self.period

    def cut(self, tx: np.ndarray, rx: np.ndarray) -> Pair:
        """From uncut pulses, with the receive pulse centred on the channel's mean delay."""
        apart = self._centre - self.lag
        start = _MARGIN * self.period + apart // 2
        return tx[start:][: self.length], rx[start - apart :][: self.length]

    def forms(self, side: str, uncut: bool = False) -> PowerForms:
        length, lag = (self.uncut_length, self._centre) if uncut else (self.length, self.lag)
        return PowerForms(self.channel, self.carriers, self.period, length, lag, side)

    def orthogonal(self, prototype: Callable[..., np.ndarray] = gaussian) -> np.ndarray:
        """Uncut."""
        pulse = prototype(self.carriers, self.period, self.uncut_length)
        return orthogonalise(pulse, self.carriers, self.period)


def _sinr(forms: PowerForms, pair: Pair, noise: float) -> float:
    tx, rx = pair
    signal = np.vdot(rx, forms.in_band(tx, rx)).real
    return float(signal / (np.vdot(rx, times(forms.total(tx, noise), rx)).real - signal))


def _best(problem: Problem, pairs: Iterator[Pair], noise: float) -> Pair:
    return max(pairs, key=partial(_sinr, problem.forms("rx"), noise=noise))


def from_prototype(problem: Problem, prototype: Callable[..., np.ndarray], dual: bool) -> Pair:
    """The prototype with its canonical dual (11), or orthogonalised (12) at both ends."""
    if not dual:
        pulse = problem.orthogonal(prototype)
        return problem.cut(pulse, pulse)
    pulse = prototype(problem.carriers, problem.period, problem.uncut_length)
    return problem.cut(pulse, canonical_dual(pulse, problem.carriers, problem.period))


def best_width(problem: Problem, pair_at: Callable[[float], Pair]) -> Pair:
    """The pair with the highest SIR, among widths from 0.6 to 2 in steps of 9%."""
    return _best(problem, map(pair_at, 2 ** (np.arange(-6, 9) / 8)), 0.0)


def _best_dual(problem: Problem, forms: PowerForms, given: np.ndarray) -> np.ndarray:
    """(22): minimises x^H (T - S) x subject to G^H x = e_0, for total power T and signal S.

    T and G split by residue. With them alone the answer is `start`, and K maps a gradient to the
    step that keeps the constraint; then x = start + K S x, where S has low rank.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    carriers, period, length = problem.carriers, problem.period, len(given)
    reach = length // (2 * period) - 2
    copies = [shifted(given, symbol * period, length) for symbol in range(-reach, reach + 1)]
    lattice = np.concatenate([to_residues(copy, carriers) for copy in copies], axis=2)
    del copies
    free = np.linalg.inv(forms.total(given, _LINEAR_NOISE))
    pulled = (free @ lattice).conj().swapaxes(1, 2)
    duals = np.linalg.solve(pulled @ lattice, pulled).conj().swapaxes(1, 2)
    free -= duals @ pulled
    start = from_residues(duals[:, :, reach, None], length)
    operator = LinearOperator(
        (length, length), lambda x: x - times(free, forms.in_band(given, x)), dtype=start.dtype
    )
    return gmres(operator, start, atol=0, restart=40, maxiter=5)[0]


def linear(problem: Problem) -> Pair:
    """The orthogonal Gaussian, and the biorthogonal receive pulse with the least interference."""
    tx = problem.orthogonal()
    return problem.cut(tx, _best_dual(problem, problem.forms("rx", uncut=True), tx))


def iterated(problem: Problem, rounds: int) -> Pair:
    """Orthogonalises the optimised pulse and optimises the other for it, `rounds` times.

    Cutting costs each step differently, so the best pair on the way is returned.
    """

    def steps() -> Iterator[Pair]:
        forms = problem.forms("rx", uncut=True), problem.forms("tx", uncut=True)
        given = problem.orthogonal()
        yield problem.cut(given, given)
        for step in range(rounds):
            dual = _best_dual(problem, forms[step % 2], given)
            yield problem.cut(dual, given) if step % 2 else problem.cut(given, dual)
            given = orthogonalise(dual, problem.carriers, problem.period)
            yield problem.cut(given, given)

    return _best(problem, steps(), _LINEAR_NOISE)


def _improved(
    forms: PowerForms, other: np.ndarray, pulse: np.ndarray, noise: float
) -> tuple[np.ndarray, float]:
    """One power step towards the top eigenvector of (S, T), and the SINR before it."""
    total, wanted = forms.total(other, noise), forms.in_band(other, pulse)
    signal = np.vdot(pulse, wanted).real
    step = from_residues(np.linalg.solve(total, to_residues(wanted, len(total))), len(pulse))
    return step / np.linalg.norm(step), signal / (np.vdot(pulse, times(total, pulse)).real - signal)


def _ascend(rx_forms: PowerForms, tx_forms: PowerForms, pair: Pair, noise: float) -> Pair:
    """Alternates between the pulses. Alone that crawls along a ridge, so it carries momentum."""
    current = previous = np.array([pulse / np.linalg.norm(pulse) for pulse in pair])
    history, run = [0.0], 0
    for _ in range(_MAX_ROUNDS):
        tx, rx = current + run / (run + 3) * (current - previous)
        rx, _ = _improved(rx_forms, tx, rx, noise)
        tx, sinr = _improved(tx_forms, rx, tx, noise)
        if run and sinr < history[-1]:
            run = 0
            continue
        previous, current, run = current, np.array([tx, rx]), run + 1
        history.append(sinr)
        if len(history) > 20 and sinr < history[-20] * (1 + 20 * _SETTLED):
            break
    return current[0], current[1]


def joint(problem: Problem, noise: float) -> Pair:
    """A local maximum of signal / (interference + noise): (24) with a noise term.

    It climbs from the orthogonal Gaussian and from CP-OFDM, which wins at low Doppler.
    """
    carriers, period, length = problem.carriers, problem.period, problem.length
    before = (length - period) // 2
    window = window_start(problem.channel, carriers, period) - problem.lag
    prefixed = (
        shifted(np.ones(period), before, length),
        shifted(np.ones(carriers), before + window, length),
    )
    forms = problem.forms("rx"), problem.forms("tx")
    starts = [from_prototype(problem, gaussian, dual=False)]
    # A long delay can push CP-OFDM's window right out of the pulse.
    if prefixed[1].any():
        starts.append(prefixed)
    return _best(problem, (_ascend(*forms, pair, noise) for pair in starts), noise)
