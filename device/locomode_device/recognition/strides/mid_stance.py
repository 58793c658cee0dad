"""The state of the integration at mid-stance, and the stride between two such states.

While the foot is flat, the ankle stands still, and the IMU turns about it at the end of a lever. So

    U = velocity - lever * sweep        the ankle's velocity, plus gravity times the time

can only change through gravity. Between two mid-stances that lie T apart:

    gravity      = (U1 - U0) / T
    displacement = change of (position - lever * axis) - T * (U0 + U1) / 2

A single instant is noisy, so each state is a weighted mean over a short time. The position is quadratic in
time, and the mean of a square adds a last term: - gravity * change of the weights' variance / 2.
"""

from collections.abc import Sequence
from math import dist, exp, hypot, sqrt
from typing import NamedTuple

from locomode_device.recognition.strides.strapdown import Strapdown
from locomode_device.recognition.strides.vectors import Vector, dot, plus, scaled


class MidStance(NamedTuple):
    """Weighted means of a `Strapdown`'s values."""

    time_s: float
    time_variance: float
    velocity: Sequence[float]
    position: Sequence[float]
    axis: Sequence[float]
    sweep: Sequence[float]


class MidStanceMean:
    def __init__(self) -> None:
        self._sums = [0.0] * 15  # kept up on each step, so that the tick which ends a stride has less to do

    def add(self, strapdown: Strapdown, deviations: float) -> None:
        """The weights are Gaussian, and `deviations` is how far this step is from their centre."""
        weight, time_s = exp(-0.5 * deviations * deviations), strapdown.time_s
        values = (1.0, time_s, time_s * time_s, *strapdown.state())
        self._sums = [total + weight * value for total, value in zip(self._sums, values, strict=True)]

    def result(self) -> MidStance:
        weight, *sums = self._sums
        time_s, squared_time, *each = [total / weight for total in sums]
        return MidStance(time_s, squared_time - time_s * time_s, each[:3], each[3:6], each[6:9], each[9:])


class AnklePath(NamedTuple):
    """The ankle's way from one mid-stance to the next."""

    length_m: float
    rise_m: float
    duration_s: float
    gravity: Vector  # as measured, in the strapdown's frame
    posture_change: float  # in rad: how differently the IMU is turned at the two ends


def path_between(start: MidStance, end: MidStance, lever_m: float) -> AnklePath:
    """The strapdown's origin must be at `start`, so that its time, velocity and position are zero there."""
    duration_s = end.time_s
    first, last = scaled(-lever_m, start.sweep), plus(end.velocity, -lever_m, end.sweep)
    gravity = scaled(1.0 / duration_s, plus(last, -1.0, first))
    moved = plus(end.position, -lever_m, plus(end.axis, -1.0, start.axis))
    moved = plus(moved, -0.5 * duration_s, plus(first, 1.0, last))
    moved = plus(moved, -0.5 * (end.time_variance - start.time_variance), gravity)
    rise_m = dot(moved, gravity) / (hypot(*gravity) or 1.0)
    length_m = sqrt(max(dot(moved, moved) - rise_m * rise_m, 0.0))
    return AnklePath(length_m, rise_m, duration_s, gravity, dist(start.axis, end.axis))
