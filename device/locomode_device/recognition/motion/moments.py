"""Sums up one IMU's motion, second by second, as the mean products of a few filtered signals."""

import struct
from collections.abc import Iterable, Sequence
from math import hypot

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.motion.parameters import DEFAULT_MOTION, MotionParameters
from locomode_shared.timing import RATE_HZ

# One row per hop is enough for gait, and keeps the step fast.
ROWS_PER_BLOCK = RATE_HZ // HOP

# The columns of a row. The first is a constant 1, so the first row of the moments holds the means.
# JITTER is how much the acceleration changes from one tick to the next.
VECTOR_COLUMNS, JITTER, SAGITTAL, COLUMNS = slice(1, 19), 19, slice(20, 29), 29
# The vectors, of three columns each. MEAN is the mean of a hop, ONCE is that mean low-passed, and TWICE is
# ONCE low-passed again.
VECTORS = 6
ACC_ONCE, GYRO_MEAN, GYRO_ONCE, ACC_MEAN, ACC_TWICE, GYRO_TWICE = range(VECTORS)
# The columns of the first three, which the set-up rules read.
ACC, GYRO, SWING = slice(1, 4), slice(4, 7), slice(7, 10)
# The sign that each sagittal column takes if acc_x is reversed, and if gyro_y is.
SIGNS_IF_ACC_REVERSED = (-1, 1, 1, 1, 1, 1, 1, 1, 1)
SIGNS_IF_GYRO_REVERSED = (1, 1, -1, -1, -1, 1, 1, 1, 1)

_ROW_S = HOP / RATE_HZ
_ROW = struct.Struct(f"{COLUMNS}d")

Moments = NDArray[np.float64]


class MomentAccumulator:
    """Filters one IMU's samples into rows. The moments of a block of rows are `rows.T @ rows / len(rows)`."""

    def __init__(
        self, parameters: MotionParameters = DEFAULT_MOTION, first_block_rows: int = ROWS_PER_BLOCK
    ) -> None:
        self._weights = parameters.fast_weight, parameters.slow_weight, parameters.angle_kept
        self._rows = np.zeros((ROWS_PER_BLOCK, COLUMNS))
        self._bytes = self._rows.data.cast("B")
        self._filled = ROWS_PER_BLOCK - first_block_rows
        self._filters: tuple[float, ...] = ()

    def add(self, hop: Iterable[Sequence[float]]) -> Moments | None:
        """Takes a hop's samples, oldest first. Returns the moments when a block is full.

        A sample has acc x, y, z in m/s^2 and gyro x, y, z in rad/s.
        """
        # With one sample in four, a vibration at 26 Hz would alias to 1 Hz. Their mean cancels most of it.
        a, b, c, d = hop
        ax, wx = (a[0] + b[0] + c[0] + d[0]) / HOP, (a[3] + b[3] + c[3] + d[3]) / HOP
        ay, wy = (a[1] + b[1] + c[1] + d[1]) / HOP, (a[4] + b[4] + c[4] + d[4]) / HOP
        az, wz = (a[2] + b[2] + c[2] + d[2]) / HOP, (a[5] + b[5] + c[5] + d[5]) / HOP
        jitter = (
            hypot(c[0] - b[0], c[1] - b[1], c[2] - b[2]) + hypot(d[0] - c[0], d[1] - c[1], d[2] - c[2])
        ) / 2
        fast, slow, angle_kept = self._weights
        # The number after a signal's name says how often it was low-passed.
        ax1, ay1, az1, wx1, wy1, wz1, ax2, ay2, az2, wx2, wy2, wz2, slow_x, slow_z, angle = self._filters or (
            *(ax, ay, az, wx, wy, wz) * 2,
            ax,
            az,
            0.0,
        )
        ax1, ay1, az1 = ax1 + fast * (ax - ax1), ay1 + fast * (ay - ay1), az1 + fast * (az - az1)
        wx1, wy1, wz1 = wx1 + fast * (wx - wx1), wy1 + fast * (wy - wy1), wz1 + fast * (wz - wz1)
        ax2, ay2, az2 = ax2 + fast * (ax1 - ax2), ay2 + fast * (ay1 - ay2), az2 + fast * (az1 - az2)
        wx2, wy2, wz2 = wx2 + fast * (wx1 - wx2), wy2 + fast * (wy1 - wy2), wz2 + fast * (wz1 - wz2)
        slow_x += slow * (ax - slow_x)
        slow_z += slow * (az - slow_z)
        angle = angle_kept * angle + _ROW_S * wy
        self._filters = ax1, ay1, az1, wx1, wy1, wz1, ax2, ay2, az2, wx2, wy2, wz2, slow_x, slow_z, angle
        forward, upward, rate, change = ax1 - slow_x, az1 - slow_z, wy1, wy - wy1
        _ROW.pack_into(
            self._bytes, self._filled * _ROW.size,
            1.0, ax1, ay1, az1, wx, wy, wz, wx1, wy1, wz1,
            ax, ay, az, ax2, ay2, az2, wx2, wy2, wz2, jitter,
            forward, upward, rate, angle, change,
            rate * rate, change * change, rate * angle, forward * forward,
        )  # fmt: skip
        self._filled += 1
        if self._filled < ROWS_PER_BLOCK:
            return None
        self._filled = 0
        moments: Moments = self._rows.T.dot(self._rows)
        moments /= moments[0, 0]  # the constant column has counted the rows
        return moments
