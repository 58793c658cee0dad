"""`mpu6050:/dev/i2c-1`: an MPU6050, or an MPU6000, on I2C."""

import re
from typing import Protocol

from locomode_device.address import Address
from locomode_device.sensors.driver import Driver, SensorLostError
from locomode_device.sensors.invensense import RECORD, Invensense
from locomode_shared.errors import describe

_ADDRESSES = (0x68, 0x69)  # with the AD0 pin low, and high
_BLOCK = 2 * RECORD.size  # an SMBus read holds at most 32 bytes


class I2cDevice(Protocol):
    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def write_byte_data(self, address: int, register: int, value: int, /) -> None: ...

    def close(self) -> None: ...


class I2cBus:
    is_spi = False

    def __init__(self, device: I2cDevice, chip_address: int, name: str) -> None:
        self._device, self._address = device, chip_address
        self.wiring_advice = (
            f"check the wiring of {name}, address {chip_address:#x}: 3.3 V, ground, SDA, SCL, "
            "and AD0, which when high needs ?address=0x69"
        )

    def read(self, register: int, length: int) -> bytes:
        # Only the FIFO is read in more than one block, and its address does not advance.
        blocks = (min(_BLOCK, length - start) for start in range(0, length, _BLOCK))
        return b"".join(bytes(self._device.read_i2c_block_data(self._address, register, n)) for n in blocks)

    def write(self, register: int, value: int) -> None:
        self._device.write_byte_data(self._address, register, value)

    def close(self) -> None:
        self._device.close()


def mpu6050(place: str, address: Address) -> Driver:
    match = re.fullmatch(r".*i2c-([0-9]{1,5})", address.target)
    if not match:
        raise address.error("name an I2C bus, as in mpu6050:/dev/i2c-1")
    chip_address = address.integer("address", _ADDRESSES[0], *_ADDRESSES)

    def open_bus() -> I2cBus:
        import smbus2

        try:
            return I2cBus(smbus2.SMBus(int(match[1])), chip_address, address.target)
        except OSError as error:
            raise SensorLostError(
                f"cannot open {address.target}: {describe(error)}; switch I2C on (dtparam=i2c_arm=on on a "
                "Raspberry Pi), and be in the group i2c"
            ) from error

    driver = Invensense(place, open_bus, ("smbus2",), address.target)
    driver.shares_device = chip_address != _ADDRESSES[0]
    return driver
