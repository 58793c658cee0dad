"""The sensor drivers, and the options that they all take.

`driver.py` is the interface, and `DRIVERS` lists the kinds. Of the other folders, it imports only `ros`.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from locomode_device.address import Address
from locomode_device.sensors.chips.icm42688 import Icm42688
from locomode_device.sensors.chips.invensense import Invensense
from locomode_device.sensors.chips.lsm6dsox import Lsm6dso32, Lsm6dsox
from locomode_device.sensors.driver import Driver
from locomode_device.sensors.lines.driver import Lines
from locomode_device.sensors.replay import replay
from locomode_device.sensors.ros2_topic import Ros2Topic
from locomode_device.sensors.witmotion.driver import bwt901, witble
from locomode_shared.axes import Mounting, parse_axes
from locomode_shared.errors import LocomodeError
from locomode_shared.timing import MAX_AGE_LIMIT_S, MIN_AGE_LIMIT_S

DRIVERS: dict[str, Callable[[str, Address], Driver]] = {
    "mpu6000": Invensense.on_spi,
    "mpu6050": Invensense.on_i2c,
    "icm42688": Icm42688.on_either_bus,
    "icm42688p": Icm42688.on_either_bus,
    "lsm6dsox": Lsm6dsox.on_either_bus,
    "lsm6dso32": Lsm6dso32.on_either_bus,
    "bwt901": bwt901,
    "witble": witble,
    "lines": Lines,
    "ros2": Ros2Topic,
    "replay": replay,
}


class Sensor(NamedTuple):
    """A driver with its place on the body, the text that described it, and its rotation, if any."""

    place: str
    source: str
    driver: Driver
    mounting: Mounting | None = None
    calibrated_places: tuple[str, ...] = ()  # the IMUs whose rotation `calibrate` measured on the wearer
    as_given: "Sensor | None" = None  # without that calibration


def make_sensor(place: str, source: str) -> Sensor:
    """Builds a sensor from text such as `mpu6050:/dev/i2c-1`. It checks the text, and opens no device."""
    if not re.fullmatch(r"\w+", place):
        raise LocomodeError(f"{place!r} is no place; use a name such as right_shank, left_thigh or trunk")
    if not source.strip():
        raise LocomodeError(f"{place} has no source; give one such as mpu6000:/dev/spidev0.0")
    address = Address(source)
    if address.kind not in DRIVERS and address.text.lower().endswith((".csv", ".csv.gz")):
        raise address.error(f"to play a recording, write replay:{address.text}")
    driver = address.look_up(DRIVERS)(place, address)
    mounting = address.option("axes", lambda text: Mounting.of_all(parse_axes(text), driver.channels), None)
    limits_ms = (round(1000 * limit) for limit in (driver.age_limit_s, MIN_AGE_LIMIT_S, MAX_AGE_LIMIT_S))
    driver.age_limit_s = address.integer("age_limit_ms", *limits_ms) / 1000
    address.reject_unused_options()
    return Sensor(place, address.text, driver, mounting)


def all_channels(per_sensor: Sequence[Sequence[str]]) -> list[str] | None:
    """The channels of all sensors in one list, or None if any sensor's are not known yet."""
    return [name for names in per_sensor for name in names] if per_sensor and all(per_sensor) else None
