"""Trajectories from geometry: trains and satellites. Arguments are in metres, seconds and hertz."""

import math

import numpy as np

from .trajectory import Trajectory

SPEED_OF_LIGHT = 299_792_458.0
_EARTH_RADIUS = 6_371e3
_EARTH_GM = 3.986004418e14
_POINTS = 513


def _around_zero(reach: float, scale: float) -> np.ndarray:
    """From -reach to reach, closest where a pass at the distance `scale` bends the phase most."""
    points = scale * np.sinh(np.linspace(-1, 1, _POINTS) * math.asinh(reach / scale))
    points[[0, -1]] = -reach, reach
    return points


def train(spacing: float, distance: float, speed: float, doppler: float, rate: float) -> Trajectory:
    """TS 36.104, B.3: one path, from half the masts' spacing before a mast to as far behind it.

    The shift is doppler cos(theta). It then retraces its values, so that it never jumps.
    """
    x = _around_zero(spacing / 2, distance)
    r = np.hypot(x, distance)
    phase, shift = doppler / speed * (r[0] - r), -doppler / rate * x / r
    along = np.concatenate([x, spacing + x]) + spacing / 2
    column = np.ones((len(along), 1))
    return Trajectory(
        times=along / speed * rate,
        delay=0 * column,
        amplitude=column,
        phase=np.concatenate([phase, -phase])[:, None],
        shift=np.concatenate([shift, -shift])[:, None],
        doppler=doppler / rate,
        repeats=True,
    )


def train_between_masts(
    spacing: float, distance: float, speed: float, doppler: float, rate: float
) -> Trajectory:
    """The mast ahead and the one behind send the same signal. The train starts halfway.

    Powers fall with the square of the range and sum to 1. Delays count from that of a mast abreast.
    As the train passes a mast, the path of the one before goes over to the one after.
    """
    x = _around_zero(spacing / 2, distance)
    before, after = x[: _POINTS // 2 + 1], x[_POINTS // 2 :]
    near, far = np.concatenate([before, after]), np.concatenate([before + spacing, after - spacing])
    past = np.vstack([np.column_stack([near, far]), np.column_stack([far, near])])
    r = np.hypot(past, distance)
    return Trajectory(
        times=(np.concatenate([near, spacing + near]) + spacing / 2) / speed * rate,
        delay=(r - distance) / SPEED_OF_LIGHT * rate,
        amplitude=1 / r / np.linalg.norm(1 / r, axis=1, keepdims=True),
        phase=doppler / speed * (r[0] - r),
        shift=-doppler / rate * past / r,
        doppler=doppler / rate,
        repeats=True,
    )


def satellite(height: float, elevation: float, carrier: float, rate: float) -> Trajectory:
    """A circular orbit over an Earth at rest, from horizon to horizon; `elevation` is the highest.

    With the orbit's radius a, the range is r^2 = R^2 + a^2 - 2 R a cos(gamma) cos(omega t), where
    gamma is the angle at the Earth's centre at the closest. Power falls with r^2.
    """
    radius = _EARTH_RADIUS + height
    omega, horizon = math.sqrt(_EARTH_GM / radius**3), _EARTH_RADIUS / radius
    closest = math.cos(math.acos(horizon * math.cos(elevation)) - elevation)
    angle = _around_zero(math.acos(horizon / closest), height / radius)[:, None]
    product = _EARTH_RADIUS * radius * closest
    r = np.sqrt(_EARTH_RADIUS**2 + radius**2 - 2 * product * np.cos(angle))
    shift = -carrier / SPEED_OF_LIGHT * product * omega * np.sin(angle) / r / rate
    return Trajectory(
        times=(angle - angle[0]).ravel() / omega * rate,
        delay=0 * r,
        amplitude=1 / r,
        phase=carrier / SPEED_OF_LIGHT * (r[0] - r),
        shift=shift,
        doppler=float(abs(shift).max()),
        repeats=True,
    ).normalised()
