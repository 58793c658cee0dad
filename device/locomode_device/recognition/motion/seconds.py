"""Sorts each second of one IMU's samples into rest, gait or neither, and averages the recent gait."""

import math
from collections.abc import Sequence

from locomode_device.recognition.motion.moments import ACC, GYRO, JITTER, SWING, Moments
from locomode_device.recognition.motion.oscillation import has_steps
from locomode_device.recognition.motion.parameters import DEFAULT_MOTION, MotionParameters

_Matrix = Sequence[Sequence[float]]


class Motion:
    """Means and 3 x 3 covariances of the low-passed acceleration in m/s^2, and of the rate in rad/s.

    `shake` and `turning` are the standard deviations of those two vectors.
    """

    def __init__(self, moments: Moments, is_gait: bool = False) -> None:
        self.moments, self.is_gait = moments, is_gait
        means, *products = moments[: GYRO.stop, : GYRO.stop].tolist()
        self.acc, self.gyro = means[ACC], means[GYRO]
        self.acc_covariance, self.shake = _spread(self.acc, products[:3], ACC)
        self.gyro_covariance, self.turning = _spread(self.gyro, products[3:], GYRO)
        self.gravity = math.hypot(*self.acc)

    @property
    def swing(self) -> list[float]:
        """The variance of the low-passed rate about each axis."""
        means, squares = self.moments[0, SWING].tolist(), self.moments.diagonal()[SWING].tolist()
        return [square - mean * mean for mean, square in zip(means, squares, strict=True)]


def _spread(mean: list[float], products: list[list[float]], columns: slice) -> tuple[_Matrix, float]:
    """A vector's covariance matrix, and its standard deviation."""
    x, y, z = mean
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = products[0][columns], products[1][columns], products[2][columns]
    xx, xy, xz, yy, yz, zz = xx - x * x, xy - x * y, xz - x * z, yy - y * y, yz - y * z, zz - z * z
    return ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)), math.sqrt(max(xx + yy + zz, 0.0))


class MotionTracker:
    def __init__(self, parameters: MotionParameters = DEFAULT_MOTION) -> None:
        self._limits = parameters
        self._gait: Moments | float = 0.0
        self._weight, self.gait_seconds = 0.0, 0
        self._average: Motion | None = None
        self.interrupt()

    @property
    def is_moving(self) -> bool:
        """Whether the IMU moved during the last whole second, and did not only oscillate."""
        return self._last_moving is not None

    def interrupt(self) -> None:
        """After a break in the samples. The gait so far still counts."""
        self._last_moving: Motion | None = None

    def add(self, moments: Moments) -> Motion | None:
        """Takes one second. Returns it if it is rest, the recent gait if it is gait, and else None."""
        second, before, limits = Motion(moments), self._last_moving, self._limits
        moving_shake, jitter = limits.moving_shake * second.gravity, moments.item(0, JITTER)
        turns, shakes = second.turning > limits.moving_rate, second.shake > moving_shake
        self._last_moving = None
        if not (turns or shakes):
            # A vibration can alias to a constant, which would pass for an error in gravity.
            is_rest = second.shake < limits.resting_shake * second.gravity and jitter < moving_shake
            return second if is_rest else None
        # It can also alias to the pace of steps, but then the jitter is far larger than the shake.
        shakes = shakes and second.shake > limits.min_shake_per_jitter * jitter
        if not has_steps(moments, turns, shakes, limits):
            return None
        self._last_moving = second
        # Sitting down and rising also move a leg, but they are brief and change its posture.
        most_change = limits.new_posture * max(second.gravity, second.shake)
        if before is None or math.dist(second.acc, before.acc) > most_change:
            return None
        kept = 0.0 if self._average and self._has_changed(second, self._average) else limits.kept_per_second
        self._gait, self._weight = kept * self._gait + moments, kept * self._weight + 1
        self._average = Motion(self._gait / self._weight, True)
        self.gait_seconds += 1
        return self._average if self.gait_seconds >= limits.min_gait_seconds else None

    def _has_changed(self, second: Motion, average: Motion) -> bool:
        """A signal that shrinks would hide for many seconds behind the large ones before it."""
        limits = self._limits
        return (
            second.turning < limits.shrunk_rate_share * average.turning
            or second.gravity < limits.shrunk_gravity_share * average.gravity
        )
