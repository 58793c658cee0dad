"""Notices one axis of an IMU that has stopped changing, while the others move.

A calibration mixes the chip's axes, so no channel need stay the same. But the vector then stays in a plane.
With a, b and c its last three steps, the distance from that plane is about

    |a . (b x c)| / (|a x b| + |b x c|)

A sound vector leaves any plane, if only by its noise.
"""

import dataclasses
from collections.abc import Sequence
from math import dist, hypot

from locomode_device.recognition.common.parameters import Parameters
from locomode_device.recognition.common.stage import Outage, Record, Sensors, Stage
from locomode_device.recognition.health.frozen_imu import channel_selector
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_shared.channels import find_imus
from locomode_shared.models.model_file import Model
from locomode_shared.modes import Status


@dataclasses.dataclass(frozen=True, slots=True)
class StuckAxisParameters(Parameters):
    # Estimate: long enough for a step to be large, and for the slowest sensor to give a new sample.
    check_ticks: int = 8
    # Estimate: above the rounding of a rotation, and a tenth of the finest step of any IMU.
    flat_within: float = 1e-4
    # Estimate: the steps between two checks that show motion, in m/s^2 and rad/s. Noise stays far below.
    moving_acceleration: float = 1.0
    moving_rate: float = 0.15
    # Cross-validation: a sound axis that clips stays the same for fewer checks in motion than this. One that
    # is judged alone, without a plane, looks stuck after one step instead of three, and needs more checks.
    stuck_checks: int = 4
    lone_stuck_checks: int = 7
    # Estimate: in a tremor, the vector moves along a line, and its noise may stay in a plane by chance. So a
    # check counts for less unless the path is wider than this share of the steps above.
    wide_share: float = 0.2
    narrow_weight: float = 0.375


class VectorWatch:
    """The accelerometer or the gyroscope of one IMU. It is judged only once it is known to be sound."""

    def __init__(
        self, place: str, channels: Sequence[str], positions: list[int], limits: StuckAxisParameters
    ) -> None:
        self._place, self._limits, self._select = place, limits, channel_selector(positions)
        self._axes = [channels[index].removeprefix(f"{place}_") for index in positions]
        self._is_gyro = self._axes[0].startswith("gyro")
        self._least_step = limits.moving_rate if self._is_gyro else limits.moving_acceleration
        self._last: Sequence[float] = ()
        self._before: Sequence[float] = ()
        self._step = self._normal = (0.0, 0.0, 0.0)
        self._flat_checks, self._weight, self.is_whole = 0.0, 1.0, len(positions) == 3
        self._stuck_checks = limits.stuck_checks if self.is_whole else limits.lone_stuck_checks
        self.was_sound = self.has_moved = self._is_flat = False
        self.problem = ""

    def add(self, sample: Sequence[float]) -> None:
        now = self._select(sample)
        self._before, self._last = self._last or now, now
        self.has_moved = dist(now, self._before) > self._least_step
        self._is_flat = self._stays_in_plane() if self.is_whole else bool(self._unchanged_axes())

    def judge(self, is_moving: bool) -> None:
        if not self._is_flat:
            self.was_sound, self._flat_checks, self.problem = True, 0, ""
        elif is_moving and self.was_sound and not self.problem:
            self._flat_checks += self._weight
            if self._flat_checks >= self._stuck_checks:
                self.problem = (
                    f"{self._place} has {self._name_fault()}; check the driver, or replace the sensor"
                )

    def _stays_in_plane(self) -> bool:
        (x, y, z), (last_x, last_y, last_z) = self._last, self._before
        (bx, by, bz), (nx, ny, nz) = self._step, self._normal
        self._step = cx, cy, cz = x - last_x, y - last_y, z - last_z
        self._normal = normal = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
        areas = hypot(nx, ny, nz) + hypot(*normal)
        is_wide = areas > self._limits.wide_share * self._least_step * hypot(cx, cy, cz)
        self._weight = 1.0 if is_wide else self._limits.narrow_weight
        return abs(nx * cx + ny * cy + nz * cz) <= self._limits.flat_within * areas

    def _unchanged_axes(self) -> list[int]:
        return [axis for axis, value in enumerate(self._last) if value == self._before[axis]]

    def _name_fault(self) -> str:
        if not (axes := self._unchanged_axes()):
            return (
                f"{'a gyro' if self._is_gyro else 'an acc'} axis that is dead or copies another, or is stuck"
            )
        state = "stuck" if any(self._last[axis] for axis in axes) else "dead"
        return f"{' and '.join(self._axes[axis] for axis in axes)} {state} while it moves"


def has_living_axes(model: Model, place: str) -> bool:
    """Whether all six axes of that IMU were alive in the model's training data."""
    return "dead_axes" in enforced_rules(model).get(place, ())


class StuckAxis(Stage):
    """A verdict outlasts a rest and an outage. It ends when the axis changes."""

    name, defaults = "stuck_axis", StuckAxisParameters()

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        self._model = model
        self.reset()

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return bool(find_imus(model.channels))

    def reset(self) -> None:
        self._imus: list[list[VectorWatch]] = []
        for place, imu in find_imus(channels := self._model.channels).items():
            vectors = [VectorWatch(place, channels, part, self.parameters) for part in imu if part]
            for vector in vectors:
                vector.was_sound = has_living_axes(self._model, place)
            self._imus.append(vectors)
        self._ticks_left = 0
        self._outage: Outage | None = None

    def update(self, record: Record) -> None:
        self._ticks_left -= 1
        if self._ticks_left <= 0:
            self._ticks_left = self.parameters.check_ticks
            self._check(record.sample)
        record.outage = self._outage

    def _check(self, sample: Sequence[float]) -> None:
        problem = ""
        for vectors in self._imus:
            for vector in vectors:
                vector.add(sample)
            for vector in vectors:
                # Three axes show their own motion. A gyroscope that is only shaken may truly read zero.
                vector.judge(vector.has_moved if vector.is_whole else any(each.has_moved for each in vectors))
                problem = problem or vector.problem
        self._outage = Outage(Status.SENSOR_FAULT, problem) if problem else None
