"""What an emulated sensor measures: the wearer's motion, with the faults that the soak adds to it."""

import math
import random
from collections import deque
from collections.abc import Sequence

from locomode_host.emulators.sensors.motion import Motion

_QUANTISATION = 0.006
# In rad/s: the flip of a gyroscope's top bit, and the least rate at which a leg is surely moving.
_SPIKE, _QUICK = math.radians(2000), 1.0
_GYRO_Y = 4


class FaultyMotion:
    """Wraps a motion and remembers its latest samples, so that the age of a sample can be looked up."""

    def __init__(self, motion: Motion, axes: Sequence[int], rng: random.Random) -> None:
        """`axes` are those of the motion's six values that the model reads."""
        self._motion, self.axes, self._rng = motion, axes, rng
        self._measured: deque[tuple[float, Sequence[float]]] = deque(maxlen=100)
        self._given: deque[Sequence[float]] = deque(maxlen=100)
        self.stuck_axis: int | None = None
        self.loop, self.spike_share = 0, 0.0
        self.hides_quick_motion = False

    def __call__(self, time_s: float) -> Sequence[float]:
        values = list(self._motion(time_s))
        self.hides_quick_motion = (self.stuck_axis is not None or self.loop > 0) and abs(
            values[_GYRO_Y]
        ) > _QUICK
        if self.stuck_axis is not None:
            values[self.stuck_axis] = self._given[0][self.stuck_axis]
        elif self.loop:
            values = list(self._given[self.loop - 1])
        elif self.spike_share and self._rng.random() < self.spike_share:
            values[_GYRO_Y] -= math.copysign(_SPIKE, values[_GYRO_Y])
            return values  # it is not remembered, so a mode that rests on it is a violation
        self._given.appendleft(values)
        self._measured.appendleft((time_s, [values[axis] for axis in self.axes]))
        return values

    def age_of(self, values: Sequence[float], now: float) -> float:
        """The seconds since these values were given, or infinity if they are not among the latest."""
        matches = (
            time_s for time_s, measured in self._measured if math.dist(measured, values) < _QUANTISATION
        )
        return now - next(matches, -math.inf)
