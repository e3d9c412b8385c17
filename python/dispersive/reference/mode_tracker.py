"""Following uncoded PSK through a fast channel, with a Wiener filter for each delay mode.

In one symbol y = H x + noise, where H = sum_i G_i diag(c_i @ modes). G_i multiplies the FFT window
by 1, t or t^2 - 1/12, and c_i holds each mode's coefficient of that term.
"""

from dataclasses import dataclass, field

import numpy as np

_DOPPLERS = np.array([0.002, 0.008, 0.02, 0.04, 0.065, 0.1, 0.14, 0.19, 0.25, 0.32])
"""Of each pace, in carrier spacings."""
_FIRST_PACE, _SPAN = 4, 7
_TERM_POWERS = np.array([1, 1 / 12, 1 / 180])
_LEAST_NOISE = 1e-5


def _correlations(doppler: float, lags: np.ndarray) -> np.ndarray:
    """(terms, *lags) of each coefficient with the gain that many FFT windows earlier."""
    lines = 2 * np.pi * doppler * (np.arange(32) + 0.5) / 32
    turns, shares = np.r_[lines, 2 * lines], np.repeat([0.99, 0.01], 32) / 32
    taylor = [shares, 1j * turns * shares, -(turns**2) / 2 * shares][: 3 if doppler > 0.12 else 2]
    return np.array([(np.exp(1j * lags[..., None] * turns) @ term).real for term in taylor])


def _likeliest_points(gram: np.ndarray, matched: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The x with the least x^H gram x - 2 Re(x^H matched) that 12 steps a cell find."""
    lower = np.linalg.cholesky(gram)
    upper, target = lower.conj().T, np.linalg.solve(lower, matched)
    best, least, steps = np.zeros(len(gram), complex), np.inf, 12 * len(gram)

    def descend(later: np.ndarray, cost: float) -> None:
        nonlocal best, least, steps
        cell = len(gram) - len(later) - 1
        if cell < 0:
            best, least = later, cost
            return
        rest = target[cell] - upper[cell, cell + 1 :] @ later
        costs = cost + abs(upper[cell, cell] * points - rest) ** 2
        for i in np.argsort(costs):
            if costs[i] < least and steps > 0:
                steps -= 1
                descend(np.r_[points[i], later], costs[i])

    descend(np.zeros(0), 0)
    return best


@dataclass
class _Symbol:
    y: np.ndarray
    soft: np.ndarray
    is_open: np.ndarray
    noise: float
    change: float = np.inf
    pace: int = _FIRST_PACE
    estimates: np.ndarray = field(init=False)
    gains: np.ndarray = field(init=False)
    """Of the modes, as this symbol alone measures them."""

    def __post_init__(self) -> None:
        self.estimates = np.zeros_like(self.soft)
        # The first sync word uses every other carrier.
        self.power = (abs(self.soft) ** 2 + self.is_open).reshape(-1, 2).mean(axis=1).max()

    def soften(
        self, points: np.ndarray, matched: np.ndarray, strength: np.ndarray, noise: float
    ) -> np.ndarray:
        """Gives the soft symbols' step. (1 + x / 8)^8 stands in for exp(x)."""
        scores = 2 * np.outer(matched, points.conj()).real / noise
        odds = np.maximum(1 + (scores - scores.max(axis=1, keepdims=True)) / 8, 0) ** 8
        step = self.is_open * (odds @ points / odds.sum(axis=1) - self.soft)
        self.soft = self.soft + step
        self.estimates = self.is_open * matched / (strength + 1e-20)
        return step


@dataclass
class ModeTracker:
    is_used: np.ndarray
    points: np.ndarray
    modes: np.ndarray
    """(count, carriers), orthonormal."""
    powers: np.ndarray
    times: np.ndarray
    """(carriers) of each sample of the inverse FFT, from -1/2 to 1/2."""
    window_share: float
    most_noise: float = np.inf
    most_doppler: float = np.inf

    def __post_init__(self) -> None:
        dft = np.fft.fft(np.eye(len(self.times)), norm="ortho")
        terms = self.times**0, self.times, self.times**2 - 1 / 12
        self._shapes = np.array([dft * term @ dft.conj().T for term in terms])
        self._used = int(self.is_used.sum())
        self._symbols: list[_Symbol] = []

    def __call__(
        self, y: np.ndarray, mean: np.ndarray, is_open: np.ndarray, noise: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The open cells' unbiased estimates, like y (symbols, carriers), and each symbol's noise.

        None if it loses the track, or finds more noise or Doppler than it may.
        """
        rows = zip(y, mean.astype(complex), is_open, strict=True)
        self._symbols = symbols = [_Symbol(*row, noise) for row in rows]
        known = int(np.argmax(is_open.sum(axis=1) > 0))
        if known == 0 or not self._predict(known, self._start(known)):
            return None
        if np.mean([s.noise for s in symbols]) > self.most_noise:
            return None
        if np.mean(_DOPPLERS[[s.pace for s in symbols]]) > self.most_doppler:
            return None
        self._smooth()
        return np.array([s.estimates for s in symbols]), np.array([s.noise for s in symbols])

    def _start(self, known: int) -> int:
        for symbol in self._symbols[:known]:
            self._measure(symbol, np.zeros(len(self.modes)), self.is_used * symbol.y)
        pace = _FIRST_PACE
        for _ in range(2):
            for j in range(known):
                self._visit(j, known, pace)
            pace = self._likeliest_pace(known, pace) if known > 1 else pace
        for symbol in self._symbols[:known]:
            symbol.pace = pace
        return pace

    def _predict(self, known: int, pace: int) -> bool:
        surprise, hopeless = 0.0, 0
        for j, symbol in enumerate(self._symbols[known:], known):
            gains, responses, matrix = self._channel(j, j, pace)
            leaked = np.sum(abs(responses[1]) ** 2) / 12 / self._used
            noise = self._symbols[j - 1].noise + leaked + surprise
            symbol.soften(
                self.points, responses[0].conj() * symbol.y, abs(responses[0]) ** 2, noise
            )
            residual = self.is_used * (symbol.y - matrix @ symbol.soft)
            surprise = self._measure(symbol, gains, residual)
            for _ in range(4):
                if symbol.change > 0.5:
                    self._visit(j, j + 1, pace)
            hopeless += symbol.is_open @ (1 - abs(symbol.soft) ** 2) >= 0.2 * self._used
            if hopeless > 2:
                return False
            symbol.pace = pace = self._likeliest_pace(j + 1, pace)
        return True

    def _smooth(self) -> None:
        symbols, last = self._symbols, len(self._symbols) - 1
        for sweep in range(4):
            for j, symbol in enumerate(symbols):
                near = max(symbols[max(j - 1, 0)].change, symbols[min(j + 1, last)].change)
                if sweep == 0 or symbol.change > 0.02 or near > 0.5:
                    self._visit(j, last + 1, symbols[min(max(j + _SPAN // 2, _SPAN), last)].pace)

    def _visit(self, j: int, end: int, pace: int) -> None:
        symbol, (gains, responses, matrix) = self._symbols[j], self._channel(j, end, pace)
        residual = self.is_used * (symbol.y - matrix @ symbol.soft)
        noise = 3 * max(np.sum(abs(residual) ** 2) / self._used, _LEAST_NOISE)
        own, strength = abs(responses[0]) ** 2, _TERM_POWERS[: len(responses)] @ abs(responses) ** 2
        matched = matrix.conj().T @ residual + strength * symbol.soft

        leaked = (strength - own) * symbol.is_open
        fades = np.flatnonzero((own < 10 * leaked) & (leaked > 0.1 * noise))
        fades = fades[np.argsort(own[fades])][:12]
        if len(fades) > 1:
            gram = matrix[:, fades].conj().T @ matrix[:, fades]
            between = gram - np.diag(gram.diagonal())
            matched[fades] += between @ symbol.soft[fades]
            loaded = gram + noise * np.eye(len(fades))
            matched[fades] -= between @ _likeliest_points(loaded, matched[fades], self.points)

        step = symbol.soften(self.points, matched, strength, noise)
        symbol.change = np.sum(abs(step) ** 2)
        self._measure(symbol, gains, residual - responses[0] * step)

    def _measure(self, symbol: _Symbol, gains: np.ndarray, residual: np.ndarray) -> float:
        """A step of expectation maximisation. Gives the power that it adds to a carrier."""
        step = self.modes.conj() @ (symbol.soft.conj() * residual) / symbol.power
        explained = symbol.power * np.sum(abs(step) ** 2)
        left = (np.sum(abs(residual) ** 2) - explained) / max(self._used - len(self.modes), 1)
        symbol.gains, symbol.noise = gains + step, max(left, _LEAST_NOISE)
        return float(explained / self._used)

    def _history(self, near: np.ndarray, pace: int) -> tuple[np.ndarray, np.ndarray]:
        """Those symbols' gains a (modes, n, 1), and their covariance C (modes, n, n)."""
        symbols, lags = [self._symbols[j] for j in near], (near[:, None] - near) / self.window_share
        moving = _correlations(_DOPPLERS[pace], lags)[0] + 2e-5 * np.eye(len(near))
        noise = np.diag([s.noise / s.power for s in symbols])
        gains = np.array([s.gains for s in symbols]).T[:, :, None]
        return gains, self.powers[:, None, None] * moving + noise

    def _channel(self, j: int, end: int, pace: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """c_0, the responses (terms, carriers) and H of symbol j, from those near it before end."""
        near = np.arange(max(min(j - _SPAN // 2, end - _SPAN), 0), end)[:_SPAN]
        gains, covariance = self._history(near, pace)
        cross = _correlations(_DOPPLERS[pace], (j - near) / self.window_share)
        terms = self.powers * (cross @ np.linalg.solve(covariance, gains)[:, :, 0].T)
        responses = terms @ self.modes
        return terms[0], responses, (self._shapes[: len(terms)] * responses[:, None]).sum(axis=0)

    def _likeliest_pace(self, end: int, pace: int) -> int:
        """The nearest minimum of a^H C^-1 a + ln det C, over the last symbols before end."""

        def misfit(pace: int) -> float:
            if not 0 <= pace < len(_DOPPLERS):
                return np.inf
            gains, covariance = self._history(np.arange(max(end - _SPAN, 0), end), pace)
            distance = np.vdot(gains, np.linalg.solve(covariance, gains)).real
            return float(distance + np.linalg.slogdet(covariance)[1].sum())

        step = 1 if misfit(pace + 1) < misfit(pace) else -1
        while misfit(pace + step) < misfit(pace):
            pace += step
        return pace
