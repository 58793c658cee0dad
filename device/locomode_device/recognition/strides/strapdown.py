"""Integrates an IMU's readings in a frame that does not rotate.

The frame is the IMU's own at the start. Which way is up is not known yet, so gravity stays in the integrals:

    attitude' = attitude * angular rate / 2        a quaternion
    force     = attitude applied to the accelerometer's reading
    velocity' = force
    position' = velocity

Each step uses the trapezoidal rule. Velocity and position are read only around mid-stance. So a step just
adds the force to a sum, and that sum to a second one. With the step's length h, the rule then gives:

    velocity = h * (first sum - force / 2)
    position = h² * (second sum - first sum + force / 4)
"""

from collections.abc import Sequence
from math import hypot

from locomode_device.recognition.strides.vectors import ZERO, Vector, cross, plus
from locomode_shared.timing import TICK_S

STRIDE_STEP_S = 2 * TICK_S
_QUARTER_STEP_S = STRIDE_STEP_S / 4


class Strapdown:
    """This is the hot path, so its vector arithmetic is written out."""

    def __init__(self, acc: Vector, gyro: Vector) -> None:
        self._attitude, self._gyro = (1.0, 0.0, 0.0, 0.0), gyro
        self.time_s, self.force, self._first_sum, self._second_sum = 0.0, acc, ZERO, ZERO

    def advance(self, acc: Vector, gyro: Vector) -> None:
        # (a, b, c) is half of this step's rotation vector. Short series give its cosine and sine.
        (a0, b0, c0), (a, b, c) = self._gyro, gyro
        a, b, c = a0 + a, b0 + b, c0 + c
        squared = (a * a + b * b + c * c) * (_QUARTER_STEP_S * _QUARTER_STEP_S)
        cosine, factor = 1.0 - squared * (0.5 - squared / 24.0), _QUARTER_STEP_S * (1.0 - squared / 6.0)
        a, b, c = a * factor, b * factor, c * factor
        w, x, y, z = self._attitude
        self._attitude = w, x, y, z = (
            w * cosine - x * a - y * b - z * c,
            x * cosine + w * a + y * c - z * b,
            y * cosine + w * b + z * a - x * c,
            z * cosine + w * c + x * b - y * a,
        )
        a, b, c = acc
        i, j, k = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
        self.force = a, b, c = a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i
        i, j, k = self._first_sum
        self._first_sum = a, b, c = a + i, b + j, c + k
        i, j, k = self._second_sum
        self._second_sum, self._gyro = (a + i, b + j, c + k), gyro
        self.time_s += STRIDE_STEP_S

    @property
    def sweep(self) -> Vector:
        """The velocity of a point 1 m up the IMU's z axis, if the IMU only turns: gyro x z, rotated."""
        (w, x, y, z), (b, a, _) = self._attitude, self._gyro
        i, j, k = 2.0 * z * b, 2.0 * z * a, -2.0 * (x * b + y * a)
        return a + w * i + y * k - z * j, w * j + z * i - x * k - b, w * k + x * j - y * i

    def state(self) -> tuple[float, ...]:
        """Three values each of the velocity, the position, the IMU's z axis, and the sweep."""
        (w, x, y, z), h, hh = self._attitude, STRIDE_STEP_S, STRIDE_STEP_S * STRIDE_STEP_S
        (a, b, c), (i, j, k), (p, q, r) = self.force, self._first_sum, self._second_sum
        velocity = h * (i - 0.5 * a), h * (j - 0.5 * b), h * (k - 0.5 * c)
        position = hh * (p - i + 0.25 * a), hh * (q - j + 0.25 * b), hh * (r - k + 0.25 * c)
        axis = 2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)
        return velocity + position + axis + self.sweep

    def to_imu_axes(self, vector: Vector) -> Vector:
        w, *axis = self._attitude
        turned = cross(vector, axis)
        return plus(plus(vector, 2.0 * w, turned), 2.0, cross(turned, axis))

    def move_origin(self, time_s: float, velocity: Sequence[float], position: Sequence[float]) -> None:
        """Counts from an earlier state, so that the numbers stay small however long the walk lasts."""
        self.time_s -= time_s
        self._first_sum = plus(self._first_sum, -1.0 / STRIDE_STEP_S, velocity)
        moved = plus(position, self.time_s + STRIDE_STEP_S, velocity)
        self._second_sum = plus(self._second_sum, -1.0 / STRIDE_STEP_S**2, moved)
        (w, x, y, z), norm = self._attitude, hypot(*self._attitude)
        self._attitude = w / norm, x / norm, y / norm, z / norm
