"""Holds the mode back until an IMU has shown that it reads gravity."""

import math
from collections.abc import Sequence

from locomode_device.recognition.setup.parameters import DEFAULT_SETUP
from locomode_shared.channels import GRAVITY
from locomode_shared.timing import MAX_AGE_LIMIT_S

_MEAN_OVER_S = 1.0


class GravityCheck:
    """IMU classes differ in whether they take gravity out, and the set-up rules need seconds to see it.

    This takes the mean acceleration of each second, until one is as large as gravity.
    """

    def __init__(self, place: str, acc_positions: Sequence[int]) -> None:
        self._place, self._positions = place, acc_positions
        self.has_passed, self.problem = False, ""
        self._sum, self._count = [0.0] * 3, 0
        self._started_at = self._added_at = -math.inf

    def add(self, values: Sequence[float], now: float) -> None:
        if not (self._count and 0 <= now - self._added_at <= MAX_AGE_LIMIT_S):
            self._sum, self._count, self._started_at = [0.0] * 3, 0, now
        self._sum = [total + values[at] for total, at in zip(self._sum, self._positions, strict=True)]
        self._count, self._added_at = self._count + 1, now
        if now - self._started_at >= _MEAN_OVER_S:
            size, self._count = math.hypot(*self._sum) / self._count, 0
            lowest, highest = DEFAULT_SETUP.gravity_in_gait
            self.has_passed = lowest < size / GRAVITY < highest
            self.problem = (
                f"{self._place} reads {size:.2g} where gravity is {GRAVITY:.1f} m/s^2; its class must give "
                "the acceleration in m/s^2, and must not take gravity out"
            )
