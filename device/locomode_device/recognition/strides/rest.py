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
        self._steps, self._acc, self._gyro = 0, ZERO, ZERO  # the means of the still steps

    def add(self, acc: Vector, gyro: Vector) -> None:
        limits = self._limits
        if dist(gyro, self._gyro) > limits.still_rate or dist(acc, self._acc) > limits.still_acceleration:
            self._steps, self._acc, self._gyro = 1, acc, gyro
            return
        self._steps = steps = self._steps + 1
        (a, b, c), (x, y, z) = self._acc, self._gyro
        self._acc = a + (acc[0] - a) / steps, b + (acc[1] - b) / steps, c + (acc[2] - c) / steps
        self._gyro = x + (gyro[0] - x) / steps, y + (gyro[1] - y) / steps, z + (gyro[2] - z) / steps
        if steps >= limits.still_steps and hypot(*self._gyro) < limits.max_gyro_bias:
            self.gyro_bias = self._gyro
            if self._acc[2] > limits.upright * hypot(*self._acc):
                self.gravity, self.is_calibrated = hypot(*self._acc), True
            self._steps = 0

    def add_drift(self, drift: Vector) -> None:
        """Takes the rate at which gravity seemed to turn from one stride to the next. That is a bias."""
        if not self.is_calibrated and hypot(*drift) < self._limits.max_gyro_bias:
            self.gyro_bias = plus(self.gyro_bias, self._limits.bias_gain, drift)
