"""Measures the gyroscope's bias and the accelerometer's gravity whenever the IMU is quite still."""

from math import dist, hypot

from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.vectors import ZERO, Vector, plus
from locomode_shared.channels import GRAVITY


class RestCalibration:
    def __init__(self, parameters: StrideParameters) -> None:
        self._limits = parameters
        self.gyro_bias, self.gravity, self.is_calibrated = ZERO, GRAVITY, False
        self.interrupt()

    def interrupt(self) -> None:
        """The results stay, since an outage does not change the sensor."""
        self._steps, self._acc, self._gyro = 0, ZERO, ZERO

    def add(self, acc: Vector, gyro: Vector) -> None:
        limits = self._limits
        if dist(gyro, self._gyro) > limits.still_rate or dist(acc, self._acc) > limits.still_acceleration:
            self._steps, self._acc, self._gyro = 1, acc, gyro
            return
        self._steps = steps = self._steps + 1
        self._acc = plus(self._acc, 1.0 / steps, plus(acc, -1.0, self._acc))
        self._gyro = plus(self._gyro, 1.0 / steps, plus(gyro, -1.0, self._gyro))
        if steps >= limits.still_steps and hypot(*self._gyro) < limits.max_gyro_bias:
            self.gyro_bias, self.gravity, self.is_calibrated = self._gyro, hypot(*self._acc), True
            self._steps = 0
