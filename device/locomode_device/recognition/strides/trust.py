"""How far a stride can be trusted."""

from collections.abc import Sequence
from math import dist, hypot

from locomode_device.recognition.strides.mid_stance import AnklePath
from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.vectors import Vector

SHORTEST_PATH_M = 0.001


class SampleFlaws:
    """Counts the ticks of a stride whose sample was held, and the readings that were clipped."""

    def __init__(self, parameters: StrideParameters) -> None:
        self._clipped_above = 3 * [parameters.clipped_acceleration] + 3 * [parameters.clipped_rate]
        self._last: Sequence[float] = (0.0,) * 6
        self.held = self.clipped = 0

    def add(self, axes: Sequence[float]) -> None:
        (a, b, c, x, y, z), self._last = (last := self._last), axes
        # In most samples every axis has changed. Testing that first saves time on each tick.
        if a != axes[0] and b != axes[1] and c != axes[2] and x != axes[3] and y != axes[4] and z != axes[5]:
            return
        if axes == last:
            self.held += 1
        else:
            for value, before, limit in zip(axes, last, self._clipped_above, strict=True):
                if value == before and abs(value) > limit:
                    self.clipped += 1


def uncertainty_deg(
    path: AnklePath,
    held_share: float,
    clipped: int,
    rest_gravity: float,
    last_gravity: Vector | None,
    limits: StrideParameters,
) -> float:
    """The slope's expected error. Its parts are taken to be independent.

    Gravity is the same in every stride. So where it measures differently, the integration has gone wrong.
    """
    in_metres = hypot(
        limits.gravity_error * (hypot(*path.gravity) - rest_gravity) * path.duration_s,
        limits.tilt_error * dist(path.gravity, last_gravity or path.gravity) * path.duration_s,
        limits.posture_error * path.posture_change,
        limits.clipping_error * clipped,
    )
    return hypot(
        limits.base_error,
        0.0 if last_gravity else limits.first_stride_error,
        limits.held_error * held_share,
        in_metres / hypot(path.length_m, path.rise_m, SHORTEST_PATH_M),
    )
