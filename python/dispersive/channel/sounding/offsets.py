"""The radios' carrier and clock offsets, from what they do to H(t, f)."""

from dataclasses import replace

import numpy as np

from .acquisition import Capture, Lock
from .tones import SNAPSHOTS_PER_PERIOD, responses, snapshot_count

_FIRST_SNAPSHOTS, _GROWTH = 256, 8
_SEGMENTS, _MOST_LAGS = 128, 64
_MOST_MOVES = 16
_LOADING = 1e-6
_DRIFTS = np.arange(-32, 32.1, 0.25)
"""In delay resolutions, over the snapshots that are looked at."""
_MOST_CLOCK_ERROR = 2.5e-3


def _sharpest_drift(
    correlations: np.ndarray, lags: np.ndarray, times: np.ndarray, most: float
) -> float:
    """The drift of all delays that leaves the sharpest mean power delay profile.

    correlations (segments, lags) are those of H over frequency, the profile's transform. Lags are
    shares of the band, and times of the whole.
    """
    drifts = _DRIFTS[abs(_DRIFTS) <= most + 0.5]
    phases = 2j * np.pi * np.outer(times, lags)
    turned, step = correlations * np.exp(phases * drifts[0]), np.exp(phases * 0.25)
    sharpness = []
    for _ in drifts:
        sharpness.append(np.sum(abs(turned.sum(axis=0)) ** 2))
        turned *= step
    return float(drifts[np.argmax(sharpness)])


def _likeliest_drift(covariances: np.ndarray, places: np.ndarray, near: float) -> float:
    """For Gaussian paths, the drift that leaves H's covariance the least determinant.

    Fading moves the profile's weight about, which misleads _sharpest_drift by up to a few samples,
    but does not add to the covariance's rank. covariances is (segments, tones, tones), and places
    are the tones' shares of the band.
    """
    from scipy.optimize import minimize_scalar

    times = (np.arange(len(covariances)) + 0.5) / len(covariances)
    loading = _LOADING * np.einsum("skk", covariances).real.sum() * np.eye(len(places))

    def volume(drift: float) -> float:
        turns = np.exp(2j * np.pi * drift * np.outer(times, places))
        total = np.sum(covariances * turns[:, :, None] * turns[:, None].conj(), axis=0)
        return float(np.linalg.slogdet(total + loading)[1])

    start = near
    for _ in range(_MOST_MOVES):
        near, start = start, min(start + np.linspace(-1, 1, 9), key=volume)
        if abs(start - near) < 0.9:
            break
    bounds = (start - 0.25, start + 0.25)
    return float(
        minimize_scalar(volume, bounds=bounds, method="bounded", options={"xatol": 2e-3}).x
    )


def _refined(capture: Capture, lock: Lock, count: int, clock: bool, carrier: bool) -> Lock:
    tones = len(capture.probe.bins)
    lags = np.arange(1, tones)[:: -(-tones // _MOST_LAGS)]
    segments = min(count, _SEGMENTS)
    profiles, turn, done = np.zeros((segments, 2 * tones)), 0j, 0
    covariances = np.zeros((segments, len(lags), len(lags)), complex)
    last: np.ndarray = np.zeros((0, tones), complex)
    for block in responses(capture, lock, count):
        places = (done + np.arange(len(block))) * segments // count
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        profiles[places[starts]] += np.add.reduceat(abs(np.fft.ifft(block, 2 * tones)) ** 2, starts)
        for place, rows in zip(places[starts], np.split(block[:, lags], starts[1:]), strict=True):
            covariances[place] += rows.T @ rows.conj()
        joined = np.vstack([last, block])
        turn += np.vdot(joined[:-1], joined[1:])
        last, done = block[-1:], done + len(block)
    hop = lock.period / SNAPSHOTS_PER_PERIOD
    frequency, period = lock.frequency, lock.period
    if carrier:
        frequency += float(np.angle(turn)) / (2 * np.pi * hop)
    if clock:
        resolutions = count / SNAPSHOTS_PER_PERIOD * tones
        times = (np.arange(segments) + 0.5) / segments
        most = min(_MOST_CLOCK_ERROR, 1 / tones) * resolutions
        drift = _sharpest_drift(np.fft.fft(profiles)[:, lags], lags / tones, times, most)
        error = _likeliest_drift(covariances, lags / tones, drift) / resolutions
        period *= 1 + error
        if carrier:
            # The mean Doppler was that of the band's middle, which the new clock moves too.
            frequency += error * np.mean(capture.probe.bins - capture.probe.centre) / period
    return replace(lock, frequency=float(frequency), period=period)


def synchronised(
    capture: Capture, lock: Lock, offset_hz: float | None, clock_ppm: float | None
) -> Lock:
    """With the offsets that are given. Others are what leaves the channel no mean Doppler or drift.

    Each round looks at a longer part, over which the last one's error is still small.
    """
    if clock_ppm is not None:
        lock = replace(lock, period=capture.exact_period * (1 + 1e-6 * clock_ppm))
    count, whole_rounds = _FIRST_SNAPSHOTS, 0
    while True:
        if offset_hz is not None:
            frequency = capture.probe.centre / lock.period + offset_hz / capture.rate
            lock = replace(lock, frequency=frequency)
        total = snapshot_count(capture, lock)
        # A first round may have seen tones outside the filter, so it is never the last.
        if (
            whole_rounds
            and count > _FIRST_SNAPSHOTS * _GROWTH
            or None not in (offset_hz, clock_ppm)
        ):
            return lock
        lock = _refined(capture, lock, min(count, total), clock_ppm is None, offset_hz is None)
        whole_rounds += count >= total
        count *= _GROWTH
