"""Sagittal angles of the segments that carry an IMU.

In radians. Positive swings the knee or ankle forward, or lifts the toes.
"""

import cmath
import math
from collections.abc import Sequence

from locomode_shared.channels import find_imus
from locomode_shared.timing import TICK_S

GYRO_WEIGHT = 0.99
FOOT_SMOOTHING_TICKS = 36
_NEEDED = ("acc_x", "acc_z", "gyro_y")


def places_with_angle(channels: Sequence[str]) -> list[str]:
    """The IMUs that have the three channels from which a sagittal angle is estimated."""
    return [place for place in find_imus(channels) if all(f"{place}_{name}" in channels for name in _NEEDED)]


def _positions(channels: Sequence[str], place: str) -> list[int]:
    return [channels.index(f"{place}_{name}") for name in _NEEDED]


class SegmentAngles:
    """Estimates the angle of each place with a complementary filter.

        angle = (1 - gain) * (angle - gyro_y * TICK_S) + gain * atan2(acc_x, acc_z)

    After the first second, `gain` is 1 - GYRO_WEIGHT.
    """

    def __init__(self, channels: Sequence[str], places: Sequence[str]) -> None:
        self._positions = [_positions(channels, place) for place in places]
        self.reset()

    def reset(self) -> None:
        self._angles = [0.0] * len(self._positions)
        self._ticks = 0

    def update(self, sample: Sequence[float]) -> list[float]:
        """Takes one value per channel, and returns one angle per place, in radians."""
        # At first the gain is 1 / ticks. That gives a plain mean, which soon forgets a start in mid-swing.
        self._ticks += 1
        gain, angles = max(1 / self._ticks, 1 - GYRO_WEIGHT), self._angles
        for at, (forward, up, turn) in enumerate(self._positions):
            measured = math.atan2(sample[forward], sample[up])
            angles[at] = (1 - gain) * (angles[at] - sample[turn] * TICK_S) + gain * measured
        return angles.copy()


class FootPitch:
    """Estimates a foot's pitch, in radians. A foot accelerates too hard for the complementary filter.

    In a frame that does not turn with the foot, its acceleration averages to gravity. So two low-pass stages
    filter the acceleration, and their states are rotated by the gyroscope. In complex numbers:

        rotation = exp(-1j * gyro_y * TICK_S)
        smoothed = (1 - gain) * rotation * smoothed + gain * (acc_z + 1j * acc_x)
        gravity  = (1 - gain) * rotation * gravity + gain * smoothed
        pitch    = phase(gravity)
    """

    def __init__(self, channels: Sequence[str], place: str) -> None:
        self._forward, self._up, self._turn = _positions(channels, place)
        self.reset()

    def reset(self) -> None:
        self._smoothed = self._gravity = 0j
        self._ticks = 0

    def update(self, sample: Sequence[float]) -> float:
        self._ticks += 1
        gain = 2 / min(self._ticks + 1, 2 * FOOT_SMOOTHING_TICKS)
        # A single stage would leave the foot's velocity in the result, as a ripple.
        turn = cmath.rect(1 - gain, -sample[self._turn] * TICK_S)
        self._smoothed = turn * self._smoothed + gain * complex(sample[self._up], sample[self._forward])
        self._gravity = turn * self._gravity + gain * self._smoothed
        return cmath.phase(self._gravity)
