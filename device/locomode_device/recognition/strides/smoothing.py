"""A mean over the last few strides, which follows a real change at once."""

from math import sqrt

from locomode_device.recognition.strides.parameters import StrideParameters


class SmoothedValue:
    def __init__(self, parameters: StrideParameters) -> None:
        self._limits = parameters
        self.mean = self.error = 0.0  # the error is the mean's expected one
        self._strides, self._scatter = 0, 0.0  # the scatter is the variance of single strides about the mean

    def add(self, value: float, error: float) -> None:
        """`error` is the value's expected one. It counts unless the strides have scattered by more."""
        variance = max(self._scatter, error * error)
        if self._strides:
            squared, largest = (value - self.mean) ** 2, self._limits.jump**2 * variance
            self._scatter += self._limits.scatter_weight * (min(squared, largest) - self._scatter)
            if squared > largest:
                self._strides = 0
        self._strides = min(self._strides + 1, self._limits.smoothed_strides)
        self.mean += (value - self.mean) / self._strides
        # Scatter averages out. A flaw of the sensor, such as clipping, is the same in each stride.
        self.error = max(error, sqrt(self._scatter / self._strides))

    def skip(self) -> None:
        """A stride has passed without a value, so the earlier ones count for less."""
        self._strides = max(self._strides - 1, 0)

    def restart(self) -> None:
        self._strides = 0
