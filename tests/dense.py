"""Dense equations from a channel's statistics and the air format alone, with no design table.

Each path's gain is a sum of modes with independent unit weights z. Observations and band are linear
in z, so the LMMSE estimate and its error are plain matrix algebra.
"""

from functools import cache

import numpy as np
from gnuradio.dispersive.reference.modem import pulsed_carriers


@cache
def gain_modes(path, samples):
    """(samples, modes) F with F F^H = the unit-power gain's covariance, by pivoted Cholesky."""
    n = np.arange(samples)
    by_lag = path.correlation(np.arange(1 - samples, samples))
    modes, left = np.zeros((samples, 0), complex), np.ones(samples)
    while left[at := left.argmax()] > 1e-8:
        column = (by_lag[n - at + samples - 1] - modes @ modes[at].conj()) / np.sqrt(left[at])
        modes, left = np.c_[modes, column], left - abs(column) ** 2
    return modes


def paths_of(channel, samples):
    """Each path's filter (taps) and modes (samples, modes), its power included."""
    for path, power, taps in zip(channel.paths, channel.powers, channel.filters, strict=True):
        yield taps, np.sqrt(power) * gain_modes(path.replace(delay=0, power=1), samples)


def filtered(pulses, taps, sent, symbols_back=0):
    """(len(rx), columns) under the receive pulse, of sent (len(tx), columns) through a filter."""
    result = np.zeros((len(pulses.rx), sent.shape[1]), complex)
    for delay in np.flatnonzero(taps):
        at = np.arange(len(pulses.rx)) - delay + symbols_back * pulses.period
        inside = (at >= 0) & (at < len(sent))
        result[inside] += taps[delay] * sent[at[inside]]
    return result


def mode_matrices(pulses, channel, analysis, sent, symbols_back=0):
    """(modes, observations, columns): what each mode makes of each column of `sent`."""
    analysis = analysis.astype("complex64")
    matrices = []
    for taps, modes in paths_of(channel, len(pulses.rx)):
        arrived = filtered(pulses, taps, sent, symbols_back).astype("complex64")
        matrices += [analysis @ (gain[:, None] * arrived) for gain in modes.T.astype("complex64")]
    return np.array(matrices)


def mean_powers(matrices):
    return (abs(matrices) ** 2).sum(axis=0, dtype=float)


def from_other_symbols(pulses, channel):
    """The power that all other symbols leave on an observation. Needs whole delays, with which
    every carrier spreads alike."""
    analysis = pulsed_carriers(pulses, pulses.rx).conj().T
    sent = pulsed_carriers(pulses, pulses.tx)[:, :1]
    reach = (max(len(pulses.tx), len(pulses.rx)) + channel.taps) // pulses.period
    return sum(
        mean_powers(mode_matrices(pulses, channel, analysis, sent, back)).sum()
        for back in range(-reach, reach + 1)
        if back
    )


def posterior(whitened, y):
    """The mean and covariance of z, given y = whitened z + noise of unit variance."""
    covariance = np.linalg.inv(np.eye(whitened.shape[1]) + whitened.conj().T @ whitened)
    return covariance @ (whitened.conj().T @ y), covariance


class Frame:
    """A frame of a link with pulses. `precoder` (N, cells) takes cells to carriers, and `view`
    (observations, N) takes the carriers to where the estimator weighs its observations."""

    def __init__(self, link, precoder=None, view=None):
        pulses, windowed, identity = link.pulses, link.windowed_pulses, np.eye(link.carriers)
        self.link, self.view = link, identity if view is None else view
        carriers = pulsed_carriers(pulses, pulses.tx)
        sent = carriers if precoder is None else carriers @ precoder
        self.analysis = self.view @ pulsed_carriers(pulses, pulses.rx).conj().T
        self.matrices = mode_matrices(pulses, link.channel, self.analysis, sent)
        self.powers = mean_powers(self.matrices)
        self.noise = link.noise + from_other_symbols(pulses, link.channel)

        k, radius = np.flatnonzero(link.active_carriers), link.band_radius
        rows = (k + np.arange(-radius, radius + 1)[:, None]) % link.carriers
        receiving = pulsed_carriers(windowed, windowed.rx).conj()[:, rows]
        n = link.period * np.arange(link.symbols)[:, None] + np.arange(len(pulses.rx))
        self.paths, bands = [], []
        for taps, modes in paths_of(link.channel, n.max() + 1):
            self.paths.append((filtered(pulses, taps, sent), modes[n]))
            entries = receiving * filtered(pulses, taps, carriers)[:, None, k]
            bands.append(np.tensordot(modes[n], entries, (1, 0)))
        self.bands = np.concatenate(bands, axis=1).reshape(link.symbols, -1, rows.size)
        """(symbols, modes, diagonals times active carriers)"""

    def model(self, symbol, mean):
        """(observations, modes)"""
        parts = [(arrived @ mean)[:, None] * modes[symbol] for arrived, modes in self.paths]
        return self.analysis @ np.hstack(parts)

    def whitened(self, symbol, y, mean, variance, used=slice(None), coloured=False):
        """Model and observations side by side, over the root of what disturbs them: noise, and the
        unknown part of the cells. Unless `coloured`, only its power on each observation counts."""
        both = np.c_[self.model(symbol, mean), self.view @ y][used]
        if not coloured:
            return both / np.sqrt(self.noise + self.powers @ variance)[used, None]
        spread = np.hstack(self.matrices[:, used] * np.sqrt(variance))
        covariance = spread @ spread.conj().T + self.noise * np.eye(len(both))
        return np.linalg.solve(np.linalg.cholesky(covariance), both)

    def estimate(self, symbols, whitened):
        """The bands of these symbols on the active carriers, and their errors."""
        z, covariance = posterior(whitened[:, :-1], whitened[:, -1])
        bands, count = self.bands[symbols], self.link.active_carriers.sum()
        errors = [np.vdot(band, covariance.T @ band).real / count for band in bands]
        return (z @ bands).reshape(len(bands), -1, count), np.array(errors)
