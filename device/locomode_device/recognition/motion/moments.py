"""Sums up one IMU's motion, second by second, as the mean products of a few filtered signals."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from locomode_device.recognition.common.schedule import HOP
from locomode_device.recognition.motion.parameters import DEFAULT_MOTION, MotionParameters
from locomode_shared.timing import RATE_HZ

# One row per hop is enough for gait, and keeps the step fast.
ROWS_PER_BLOCK = RATE_HZ // HOP

# The columns of a row. The first is a constant 1, so the first row of the moments holds the means.
ACC, GYRO, SAGITTAL, COLUMNS = slice(1, 4), slice(4, 7), slice(7, 16), 16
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

    def add(self, imu: Sequence[float]) -> Moments | None:
        """Takes acc x, y, z in m/s^2 and gyro x, y, z in rad/s. Returns the moments when a block is full."""
        ax, ay, az, wx, wy, wz = imu
        fast, slow, angle_kept = self._weights
        x, y, z, slow_x, slow_z, rate, angle = self._filters or (ax, ay, az, ax, az, wy, 0.0)
        x += fast * (ax - x)
        y += fast * (ay - y)
        z += fast * (az - z)
        slow_x += slow * (ax - slow_x)
        slow_z += slow * (az - slow_z)
        rate += fast * (wy - rate)
        angle = angle_kept * angle + _ROW_S * wy
        self._filters = x, y, z, slow_x, slow_z, rate, angle
        forward, upward, change = x - slow_x, z - slow_z, wy - rate
        _ROW.pack_into(
            self._bytes, self._filled * _ROW.size,
            1.0, x, y, z, wx, wy, wz,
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
