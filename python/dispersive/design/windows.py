"""Receive windows that gather the channel matrix into a band: (N) values of mean power 1."""

import numpy as np

from ..channel import Channel
from .linalg import toeplitz_form
from .scattering import tap_groups


def _exponentials(carriers: int, radius: int) -> np.ndarray:
    turns = np.outer(np.arange(carriers), np.arange(-radius, radius + 1)) / carriers
    return np.exp(2j * np.pi * turns) / np.sqrt(carriers)


def _best_in_span(
    basis: np.ndarray, channel: Channel, radius: int, flatness: float = 0.0
) -> np.ndarray:
    """Maximises the power inside the band plus flatness |mean(w)|^2, over an orthonormal basis."""
    carriers = len(basis)
    if channel.max_doppler == 0:
        return np.ones(carriers)
    dirichlet = _exponentials(carriers, radius).sum(axis=1).real / np.sqrt(carriers)
    lags = np.arange(carriers)
    correlation = sum(taps.powers.sum() * taps.correlation(lags) for taps in tap_groups(channel))
    column = np.conj(correlation) * dirichlet
    column += flatness / carriers
    gram = toeplitz_form(column, basis)
    window = np.sqrt(carriers) * basis @ np.linalg.eigh(gram)[1][:, -1]
    window *= np.exp(-1j * np.angle(window.sum()))
    return window.real if abs(window.imag).max() < 1e-5 else window


def mbae_soe(channel: Channel, carriers: int, radius: int) -> np.ndarray:
    """The sum of 2 radius + 1 exponentials with the least power outside the band (Fang 2010).

    w = sqrt(N) E b, with b the top eigenvector of E^H (R o E E^H) E. The noise stays banded.
    """
    return _best_in_span(_exponentials(carriers, radius), channel, radius)


def mild_soe(channel: Channel, carriers: int, radius: int) -> np.ndarray:
    """MBAE-SOE drawn slightly towards the rectangle, for at most 1e-6 more power outside the band.

    MBAE-SOE falls so low at its ends that a float32 equalizer loses those samples.
    """
    return _best_in_span(_exponentials(carriers, radius), channel, radius, flatness=1e-6)


def max_sinr(channel: Channel, carriers: int, radius: int) -> np.ndarray:
    """Equation (5) of Schniter and Liu (2003): the top eigenvector of (T, (1 + noise) I - T).

    That is T's own top eigenvector, whatever the noise. It is smooth, so for large N it is sought
    among the slowest cosines, with no N x N matrix.
    """
    orders = np.arange(min(carriers, 128 + 8 * radius))
    cosines = np.cos(np.pi * np.outer(np.arange(carriers) + 0.5, orders) / carriers)
    return _best_in_span(cosines / np.linalg.norm(cosines, axis=0) + 0j, channel, radius)


WINDOWS = {"mild-soe": mild_soe, "mbae-soe": mbae_soe, "max-sinr": max_sinr}
