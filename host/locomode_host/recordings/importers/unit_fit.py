"""Judges units by physics: an accelerometer must show gravity, and a gyroscope how gravity turns."""

import math

import numpy as np

from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.units import UNITS
from locomode_shared.channels import GRAVITY
from locomode_shared.recordings.plausibility import lacks_gravity

# The units that may be suggested. They lie so far apart that at most one fits.
_ACC_UNITS, _GYRO_UNITS = ("m/s2", "g", "mg"), ("rad/s", "deg/s", "mdeg/s")
# In g. The median size is up to 1.5 in walking and 2.8 in running. Feet per second squared would give 3.3.
_WALKING_SIZES, MAX_SIZE = (0.8, 1.6), 3.0
# `turn_ratio` of real shanks, thighs and feet in the right units: over 9 in 10 lie in the first range,
# and all of about 1,200 clips in the second.
_USUAL_RATIOS, POSSIBLE_RATIOS = (0.3, 4.0), (0.1, 17.0)
# A walking leg stays under this. It keeps mrad/s and counts from passing for deg/s where the ratio is high.
_MAX_RMS_RAD_S = 5.0
_SMOOTHING_S, _LAG_S = 0.3, 0.4
_MIN_TURN_RAD = 0.03  # a sensor at rest shows less


def size_in_g(acc: Values) -> float:
    """The median size of accelerations in m/s^2, with the shape (rows, 3)."""
    sizes = np.hypot.reduce(acc, axis=1)
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.median(sizes)) / GRAVITY if len(sizes) else math.nan


def fitting_acc_unit(acc: Values) -> str:
    """The unit in which the numbers show gravity, or an empty string."""
    acc, (low, high) = acc[np.isfinite(acc).all(axis=1)], _WALKING_SIZES
    fitting = (unit for unit in _ACC_UNITS if low < size_in_g(acc) * UNITS[unit] < high)
    return next((unit for unit in fitting if not lacks_gravity(acc.T * UNITS[unit])), "")


@np.errstate(over="ignore")
def fitting_gyro_unit(rates: Values, ratio: float) -> str:
    """The unit that fits these unscaled numbers and their `turn_ratio`, or an empty string."""
    size = np.sqrt(3 * np.mean(np.nan_to_num(rates) ** 2))
    fitting = (unit for unit in _GYRO_UNITS if _USUAL_RATIOS[0] < ratio / UNITS[unit] < _USUAL_RATIOS[1])
    return next((unit for unit in fitting if size * UNITS[unit] < _MAX_RMS_RAD_S), "")


@np.errstate(all="ignore")
def turn_ratio(time_s: Values, acc: Values, gyro: Values) -> float:
    """How far the direction of `acc` turns, over how far it would by `gyro` in rad/s. NaN at rest.

    With u the direction of the smoothed acceleration, and angle the integrated rate, over each 0.4 s:

        seen = change of u,  expected = u x change of angle,  ratio = rms(seen) / rms(expected)

    A leg's own acceleration disturbs u, so this tells units apart, but not the ranges of a chip.
    """
    sound = np.isfinite(acc).all(axis=1) & np.isfinite(gyro).all(axis=1) & acc.any(axis=1)
    acc, gyro, steps = acc[sound], gyro[sound], np.diff(time_s[sound])
    if not (steps > 0).any():
        return math.nan
    step_s = np.median(steps[steps > 0]) * np.mean(steps > 0)
    width, lag = (max(1, round(min(seconds / step_s, len(acc)))) for seconds in (_SMOOTHING_S, _LAG_S))
    if len(acc) <= width + lag:
        return math.nan
    up, angle = (_moving_sum(each, width) for each in (acc, np.cumsum(gyro - gyro.mean(axis=0), axis=0)))
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    expected = np.cross((up[lag:] + up[:-lag]) / 2, (angle[lag:] - angle[:-lag]) * step_s / width)
    seen_rad, expected_rad = (np.sqrt(3 * np.mean(each**2)) for each in (up[lag:] - up[:-lag], expected))
    return float(seen_rad / expected_rad) if seen_rad > _MIN_TURN_RAD and expected_rad > 0 else math.nan


def _moving_sum(values: Values, width: int) -> Values:
    sums = np.cumsum(values, axis=0)
    moving: Values = sums[width:] - sums[:-width]
    return moving
