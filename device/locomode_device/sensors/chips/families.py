"""The chips that the drivers know, and how to tell them apart by their WHO_AM_I registers."""

import errno
from typing import NamedTuple

from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.buses.i2c import I2cAddresses
from locomode_device.sensors.driver import SensorLostError
from locomode_shared.errors import describe

# SPI has no acknowledge, so an absent chip reads as one of these.
NO_CHIP = (0x00, 0xFF)


class Family(NamedTuple):
    """The chips that one driver reads."""

    spi_kind: str  # as a source names it
    i2c_kind: str
    addresses: I2cAddresses
    who_am_i: int  # the register
    names: dict[int, str]  # by its value

    def kind_on(self, bus: RegisterBus) -> str:
        return self.spi_kind if bus.is_spi else self.i2c_kind


_INVENSENSE_ADDRESSES = I2cAddresses("AD0", 0x68, 0x69)
MPU = Family(
    "mpu6000",
    "mpu6050",
    _INVENSENSE_ADDRESSES,
    0x75,
    {
        0x68: "MPU6000 or MPU6050",
        0x70: "MPU6500",
        0x71: "MPU9250",
        0x72: "MPU6050 clone",
        0x73: "MPU9255",
        0x12: "ICM-20602",
        0xAE: "ICM-20608-D",
        0xAF: "ICM-20608-G",
        0x98: "ICM-20689",
    },
)
ICM42688 = Family("icm42688", "icm42688", _INVENSENSE_ADDRESSES, 0x75, {0x47: "ICM-42688-P"})
LSM6DSOX = Family(
    "lsm6dsox", "lsm6dsox", I2cAddresses("SA0", 0x6A, 0x6B), 0x0F, {0x6C: "LSM6DSOX, LSM6DSO or LSM6DSO32"}
)
# The LSM6DSOX comes last, because an MPU may hold any value in register 0x0F.
FAMILIES = (MPU, ICM42688, LSM6DSOX)


def require_chip(bus: RegisterBus, family: Family) -> int:
    """Returns the WHO_AM_I of a chip of `family`, or raises an error that says what is there instead."""
    try:
        (found,) = bus.read(family.who_am_i, 1)
        if found in family.names:
            return found
        problem = _wrong_chip(bus, family, found)
    except OSError as error:
        if error.errno == errno.EBUSY and not bus.is_spi:
            raise SensorLostError("a kernel driver holds this address; remove its overlay") from error
        raise SensorLostError(f"no chip answers: {describe(error)}; {bus.wiring_advice}") from error
    raise SensorLostError(problem)


def _wrong_chip(bus: RegisterBus, family: Family, found: int) -> str:
    # A loose wire gives another value each time.
    if all(bus.read(family.who_am_i, 1)[0] == found for _ in range(2)):
        for other in FAMILIES:
            if name := other.names.get(bus.read(other.who_am_i, 1)[0]):
                return f"this chip is an {name}; begin its source with {other.kind_on(bus)}:"
        if found not in NO_CHIP or not bus.is_spi:
            return (
                f"an unknown chip answers: WHO_AM_I reads 0x{found:02X}; "
                f"use one of these: {', '.join(family.names.values())}"
            )
    expected = next(iter(family.names))
    return f"no chip answers: WHO_AM_I reads 0x{found:02X}, not 0x{expected:02X}; {bus.wiring_advice}"
