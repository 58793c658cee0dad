"""Six axes of an IMU on a leg that moves and does not step. `vibration` and `tremor` are added to others."""

import dataclasses

import numpy as np

from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.timing import RATE_HZ
from support import WALK


def _times(seconds, rate_hz=RATE_HZ):
    return np.arange(seconds * rate_hz) / rate_hz


def still(seconds, rate_hz=RATE_HZ, seated_thigh=False):
    noise = np.random.default_rng(0).normal(0, [0.02] * 3 + [0.003] * 3, (seconds * rate_hz, 6))
    noise[:, 0 if seated_thigh else 2] += GRAVITY
    return noise


def strides(seconds, place="right_shank"):
    walking = np.flatnonzero(WALK.labels == "LW")[100:-100]
    return np.resize(WALK.samples(imu_channels(place))[walking].astype(float), (seconds * RATE_HZ, 6))


def vibration(seconds, hz, size, circular=True, rate_hz=RATE_HZ):
    """Of `size` m/s^2, in a circle or along a line."""
    turn = 2 * np.pi * hz * _times(seconds, rate_hz) + 1
    waves = size * np.sin(turn[:, None] + [0, 0, circular * np.pi / 2]) * [1, 0.5, 1]
    return np.hstack([waves, 0.02 * waves])


def tremor(seconds, hz, degrees, bounce=0.0):
    """The leg rocks about a joint 0.25 m below the sensor, and bounces by `bounce` m/s^2."""
    pace, added = 2 * np.pi * hz, np.zeros((seconds * RATE_HZ, 6))
    turn, size = pace * _times(seconds), np.radians(degrees)
    added[:, 0] = -(0.25 * pace**2 + GRAVITY) * size * np.sin(turn)
    added[:, 2] = bounce * np.sin(turn)
    added[:, 4] = size * pace * np.cos(turn)
    return added


def pendulum(seconds, hz, degrees, below_knee_m, unevenness=0.0):
    """The shank swings about the knee. Its pace and its reach wander by the share `unevenness`."""
    times, samples = _times(seconds), still(seconds)
    turn = 2 * np.pi * hz * times
    turn += 3 * unevenness * np.sin(turn / 3)
    angle = np.radians(degrees) * (1 + unevenness * np.sin(turn / 4.3)) * np.sin(turn)
    rate = np.gradient(angle, times)
    samples[:, 0] -= GRAVITY * np.sin(angle) + below_knee_m * np.gradient(rate, times)
    samples[:, 2] += GRAVITY * (np.cos(angle) - 1) + below_knee_m * rate**2
    samples[:, 4] += rate
    return samples


def recording_of(samples, place, rate_hz=RATE_HZ):
    columns = dict(zip(imu_channels(place), samples.T.astype(np.float32), strict=True))
    return dataclasses.replace(WALK, time_s=np.arange(len(samples)) / rate_hz, columns=columns, labels=None)
