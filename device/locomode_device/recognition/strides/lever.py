"""Finds how far above the ankle a shank's IMU sits.

While the foot is flat, the IMU's velocity is the lever times the strapdown's `sweep`. The velocity is known
up to a constant, so the lever is the slope of a straight line through the two, in each stance.
"""

from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.strapdown import STRIDE_STEP_S, Strapdown
from locomode_device.recognition.strides.vectors import ZERO, Vector, dot, plus


class LeverFit:
    def __init__(self, parameters: StrideParameters) -> None:
        self._limits = parameters
        self._covariance = self._variance = 0.0  # of the earlier stances
        self._begin_stance()

    def _begin_stance(self) -> None:
        self._steps, self._products, self._squares = 0, 0.0, 0.0
        self._velocity = self._velocities = self._sweeps = ZERO

    def add(self, strapdown: Strapdown, gravity: Vector) -> None:
        """Takes a step during which the foot is flat."""
        acceleration, sweep = plus(strapdown.force, -1.0, gravity), strapdown.sweep
        velocity = plus(self._velocity, 0.5 * STRIDE_STEP_S, acceleration)
        self._velocity = plus(self._velocity, STRIDE_STEP_S, acceleration)
        self._velocities, self._sweeps = plus(self._velocities, 1.0, velocity), plus(self._sweeps, 1.0, sweep)
        self._products += dot(sweep, velocity)
        self._squares += dot(sweep, sweep)
        self._steps += 1

    def end_stance(self) -> None:
        if steps := self._steps:
            kept, sweeps = self._limits.lever_kept, self._sweeps
            self._covariance = (
                kept * self._covariance + self._products - dot(sweeps, self._velocities) / steps
            )
            self._variance = kept * self._variance + self._squares - dot(sweeps, sweeps) / steps
            self._begin_stance()

    @property
    def lever_m(self) -> float:
        """The fit, drawn towards the usual lever. Soft tissue and a rolling foot make the fit noisy."""
        limits = self._limits
        excess_m = (self._covariance - limits.usual_fit_m * self._variance) / (
            self._variance + limits.lever_prior
        )
        return min(max(limits.usual_lever_m + limits.lever_gain * excess_m, 0.0), limits.longest_lever_m)
