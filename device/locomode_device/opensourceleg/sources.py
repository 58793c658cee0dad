"""Reads the objects that a control loop already updates. Nothing here talks to hardware."""

from collections.abc import Callable
from typing import Any, Protocol

from locomode_device.opensourceleg.imu_kinds import MICROSTRAIN, kind_of
from locomode_shared.axes import Mounting, parse_axes
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError


class NoReadingError(Exception):
    """The source has nothing usable just now. The message completes a sentence that begins with its name."""


class Source(Protocol):
    channels: tuple[str, ...]

    def read(self) -> dict[str, float]:
        """The channels that have a new value, in SI units and the body's axes."""


class ImuSource:
    """An IMU object, or an actuator with an IMU inside."""

    def __init__(self, place: str, imu: Any, axes: str | None) -> None:
        self._imu, self.channels, attributes = imu, imu_channels(place), dir(imu)
        kind = kind_of(" ".join(each.__name__ for each in type(imu).__mro__), attributes)
        if isinstance(imu, type) or kind is None or not set(kind.attributes) <= set(attributes):
            raise LocomodeError(
                f"{place} is given {imu!r}, which has no IMU; give an object with acc_x to gyro_z, "
                "such as a BNO055, a LordMicrostrainIMU or a DephyActuator"
            )
        self._kind, self._attributes = kind, kind.attributes
        self._has_turned = False
        if self._reads_old_packets():
            raise LocomodeError(f"{place} {_OLD_PACKETS}")
        try:
            self._mounting = None if axes is None else Mounting.of_all(parse_axes(axes), self.channels)
        except ValueError as error:
            raise LocomodeError(f"the axes of {place} {error}") from error

    def read(self) -> dict[str, float]:
        imu = self._imu
        if getattr(imu, "is_offline", False):
            raise NoReadingError("is offline, so its readings are made up; make it with offline=False")
        if not getattr(imu, "is_streaming", True):
            raise NoReadingError("is not streaming; call its start()")
        if self._reads_old_packets():
            raise NoReadingError(_OLD_PACKETS)
        values = self._kind.channels([float(getattr(imu, name)) for name in self._attributes])
        # A stub looks like a leg that stands still, and would give STAND until after the first step.
        self._has_turned = self._has_turned or any(values[3:])
        if not self._has_turned:
            raise NoReadingError(
                "has given only zeros as its angular rates; call its update() in each cycle, and check "
                f"that its class measures {', '.join(self._kind.gyro)}"
            )
        values = list(map(float, values))
        new = dict(zip(self.channels, self._mounting.turn(values) if self._mounting else values, strict=True))
        for vector in self._kind.zero_when_absent:
            if not any(values[vector]):
                for channel in self.channels[vector]:
                    del new[channel]
        return new

    def _reads_old_packets(self) -> bool:
        return self._kind is MICROSTRAIN and bool(getattr(self._imu, "max_packets", 0))


# Nothing in a packet tells how long it has waited, so the delay cannot be detected later.
_OLD_PACKETS = (
    "takes its oldest packets first, so after any pause its readings stay late; "
    "make the LordMicrostrainIMU with max_packets=0, which takes the newest"
)


class FunctionSource:
    """One channel that is no IMU's, such as a joint angle."""

    def __init__(self, channel: str, function: Callable[[], float]) -> None:
        self.channels: tuple[str, ...] = (channel,)
        self._function = function

    def read(self) -> dict[str, float]:
        return {self.channels[0]: float(self._function())}
