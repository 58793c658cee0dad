"""Finds how far above the ankle a shank's IMU sits.

While the foot is flat, the IMU's velocity is the lever times the strapdown's `sweep`. The velocity is known
up to a constant, so the lever is the slope of a straight line through the two, in each stance.
"""

from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.strapdown import STRIDE_STEP_S, Strapdown
from locomode_device.recognition.strides.vectors import ZERO, Vector, dot


class LeverFit:
    def __init__(self, parameters: StrideParameters) -> None:
        self._limits = parameters
        self._covariance = self._variance = 0.0  # of the earlier stances
        self._begin_stance()

    def _begin_stance(self) -> None:
        self._steps, self._products, self._squares = 0, 0.0, 0.0
        self._velocity = self._velocities = self._sweeps = ZERO  # velocities are in units of STRIDE_STEP_S

    def add(self, strapdown: Strapdown, gravity: Vector) -> None:
        """Takes a step during which the foot is flat."""
        (a, b, c), (i, j, k), (x, y, z) = strapdown.force, gravity, self._velocity
        a, b, c = 0.5 * (a - i), 0.5 * (b - j), 0.5 * (c - k)
        x, y, z = x + a, y + b, z + c  # the velocity in the middle of this step
        self._velocity, (i, j, k) = (x + a, y + b, z + c), self._velocities
        self._velocities = i + x, j + y, k + z
        (a, b, c), (i, j, k) = strapdown.sweep, self._sweeps
        self._sweeps = i + a, j + b, k + c
        self._products += a * x + b * y + c * z
        self._squares += a * a + b * b + c * c
        self._steps += 1

    def end_stance(self) -> None:
        if steps := self._steps:
            kept, sweeps = self._limits.lever_kept, self._sweeps
            covariance = STRIDE_STEP_S * (self._products - dot(sweeps, self._velocities) / steps)
            self._covariance = kept * self._covariance + covariance
            self._variance = kept * self._variance + self._squares - dot(sweeps, sweeps) / steps
            self._begin_stance()

    @property
    def lever_m(self) -> float:
        """The fit, drawn towards the usual lever. Soft tissue and a rolling foot make the fit noisy."""
        limits = self._limits
        excess = self._covariance - limits.usual_fit_m * self._variance
        lever_m = limits.usual_lever_m + limits.lever_gain * excess / (self._variance + limits.lever_prior)
        return min(max(lever_m, 0.0), limits.longest_lever_m)
