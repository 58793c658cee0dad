"""Which attributes hold the readings of each IMU in opensourceleg, live or in its log."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from locomode_shared.channels import GRAVITY

_ACC, _GYRO = slice(0, 3), slice(3, 6)


class ImuKind(NamedTuple):
    """`acc` is in m/s^2, `gyro` in rad/s and `tilt` in rad."""

    acc: tuple[str, ...]
    gyro: tuple[str, ...]
    tilt: tuple[str, ...] = ()  # roll and pitch, for an IMU that takes gravity out of `acc`
    # The vectors among the six channels for which three zeros mean that there is no new sample.
    # Most gyroscopes are left out, since some truly read zero at rest.
    zero_when_absent: tuple[slice, ...] = (_ACC,)

    @property
    def attributes(self) -> tuple[str, ...]:
        return *self.acc, *self.gyro, *self.tilt

    def channels(self, readings: Sequence[Any]) -> list[Any]:
        """The six channels with gravity, from a number or an array for each of the `attributes`."""
        if not self.tilt:
            return list(readings)
        x, y, z, *rates, roll, pitch = readings
        # The angles are yaw, pitch and roll from north, east and down. An accelerometer at rest reads 1 g
        # upwards, which in the sensor's axes is (sin pitch, -sin roll cos pitch, -cos roll cos pitch).
        with np.errstate(invalid="ignore"):  # an infinite angle gives NaN, which is a fault like any other
            level = GRAVITY * np.cos(pitch)
            return [x + GRAVITY * np.sin(pitch), y - level * np.sin(roll), z - level * np.cos(roll), *rates]


IMU_BASE = ImuKind(("acc_x", "acc_y", "acc_z"), ("gyro_x", "gyro_y", "gyro_z"))
# Its accelerometer and its gyroscope deliver their samples separately.
BHI260AP = IMU_BASE._replace(zero_when_absent=(_ACC, _GYRO))
# Its gyro_* are stubs that return 0.
MICROSTRAIN = ImuKind(IMU_BASE.acc, ("vel_x", "vel_y", "vel_z"), ("roll", "pitch"))
DEPHY = ImuKind(("accelx", "accely", "accelz"), ("gyrox", "gyroy", "gyroz"))


def kind_of(class_name: str, attributes: Collection[str]) -> ImuKind | None:
    """The kind of a device with that class and those attributes, or None if it has no IMU."""
    if "microstrain" in class_name.lower():
        return MICROSTRAIN
    if "bhi260" in class_name.lower():
        return BHI260AP
    return next((kind for kind in (IMU_BASE, DEPHY) if set(kind.attributes) & set(attributes)), None)
