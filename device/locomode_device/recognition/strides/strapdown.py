"""Integrates an IMU's readings in a frame that does not rotate.

The frame is the IMU's own at the start. Which way is up is not known yet, so gravity stays in the sums:

    attitude' = attitude * angular rate / 2        a quaternion
    force     = attitude applied to the accelerometer's reading
    velocity' = force
    position' = velocity

Each step uses the trapezoidal rule.
"""

from collections.abc import Sequence

from locomode_device.recognition.strides.vectors import ZERO, Vector, plus
from locomode_shared.timing import TICK_S

STRIDE_STEP_S = 2 * TICK_S
_HALF_STEP_S, _QUARTER_STEP_S = STRIDE_STEP_S / 2, STRIDE_STEP_S / 4


class Strapdown:
    def __init__(self, acc: Vector, gyro: Vector) -> None:
        self._attitude, self._gyro, self.force = (1.0, 0.0, 0.0, 0.0), gyro, acc
        self.time_s, self.velocity, self.position = 0.0, ZERO, ZERO

    def advance(self, acc: Vector, gyro: Vector) -> None:
        """Takes one step. This is the hot path, so its vector arithmetic is written out."""
        # (a, b, c) is half of this step's rotation vector. Its quaternion is (1, a, b, c) times a factor,
        # once (a, b, c) has been stretched from the angle to the angle's tangent.
        (a0, b0, c0), (a, b, c) = self._gyro, gyro
        a, b, c = (a0 + a) * _QUARTER_STEP_S, (b0 + b) * _QUARTER_STEP_S, (c0 + c) * _QUARTER_STEP_S
        stretch = 1.0 + (a * a + b * b + c * c) / 3.0
        a, b, c = a * stretch, b * stretch, c * stretch
        w, x, y, z = self._attitude
        w, x, y, z = (
            w - x * a - y * b - z * c,
            x + w * a + y * c - z * b,
            y + w * b + z * a - x * c,
            z + w * c + x * b - y * a,
        )
        scale = (w * w + x * x + y * y + z * z) ** -0.5
        self._attitude, self._gyro = (w * scale, x * scale, y * scale, z * scale), gyro

        (fx0, fy0, fz0), (vx0, vy0, vz0), (px, py, pz) = self.force, self.velocity, self.position
        self.force = fx, fy, fz = self.rotate(acc)
        half = _HALF_STEP_S
        self.velocity = vx, vy, vz = vx0 + half * (fx0 + fx), vy0 + half * (fy0 + fy), vz0 + half * (fz0 + fz)
        self.position = px + half * (vx0 + vx), py + half * (vy0 + vy), pz + half * (vz0 + vz)
        self.time_s += STRIDE_STEP_S

    def rotate(self, vector: Vector) -> Vector:
        """From the IMU's axes to the frame's."""
        (w, x, y, z), (a, b, c) = self._attitude, vector
        i, j, k = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
        return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i

    @property
    def axis(self) -> Vector:
        """The IMU's z axis, which runs up the shank."""
        return self.rotate((0.0, 0.0, 1.0))

    @property
    def sweep(self) -> Vector:
        """The rate of change of `axis`: the velocity of a point 1 m up the shank, if the ankle rests."""
        return self.rotate((self._gyro[1], -self._gyro[0], 0.0))

    def move_origin(self, time_s: float, velocity: Sequence[float], position: Sequence[float]) -> None:
        """Counts from an earlier state, so that the numbers stay small however long the walk lasts."""
        self.time_s -= time_s
        self.position = plus(plus(self.position, -1.0, position), -self.time_s, velocity)
        self.velocity = plus(self.velocity, -1.0, velocity)
