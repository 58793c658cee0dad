"""A chip on I2C, through smbus2."""

import errno
import re
from typing import Any, NamedTuple, Protocol

from locomode_device.sensors.driver import SensorLostError
from locomode_shared.errors import describe

I2C_DEVICE = re.compile(r".*i2c-([0-9]{1,5})")
# The setting starts the controller. Only the module makes a file under /dev for it.
SWITCH_I2C_ON = (
    "switch I2C on (dtparam=i2c_arm=on on a Raspberry Pi), and load the module i2c-dev: "
    "`sudo modprobe i2c-dev` now, and a line i2c-dev in /etc/modules for each boot"
)
_MAX_BLOCK_BYTES = 32  # of one SMBus read


class I2cAddresses(NamedTuple):
    """A chip's two addresses, and the pin that chooses between them."""

    pin: str
    low: int
    high: int


class I2cDevice(Protocol):
    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def read_byte(self, address: int, /) -> int: ...

    def i2c_rdwr(self, message: Any, /) -> None: ...

    def write_byte_data(self, address: int, register: int, value: int, /) -> None: ...

    def close(self) -> None: ...


class I2cBus:
    is_spi = False

    def __init__(self, device: I2cDevice, chip_address: int, wiring_advice: str) -> None:
        self._device, self._address, self.wiring_advice = device, chip_address, wiring_advice

    def read(self, register: int, length: int) -> bytes:
        return bytes(self._device.read_i2c_block_data(self._address, register, length))

    def read_records(self, register: int, count: int, size: int) -> bytes:
        most = _MAX_BLOCK_BYTES // size
        return b"".join(self.read(register, min(most, count - done) * size) for done in range(0, count, most))

    def answers(self) -> bool:
        """Whether a chip is there. It writes nothing, and raises an error if a kernel driver has the chip."""
        try:
            self._device.read_byte(self._address)
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise
            return False
        return True

    def read_without_writing(self, length: int) -> bytes:
        """Unlike `read`, it sends no register's number first. Ask `answers` before: Linux lets this call
        through to a chip that a kernel driver has.
        """
        import smbus2

        self._device.i2c_rdwr(message := smbus2.i2c_msg.read(self._address, length))
        return bytes(message)

    def write(self, register: int, value: int) -> None:
        self._device.write_byte_data(self._address, register, value)

    def close(self) -> None:
        self._device.close()


def open_i2c(path: str, chip_address: int, addresses: I2cAddresses) -> I2cBus:
    """`path` must match `I2C_DEVICE`."""
    import smbus2

    match = I2C_DEVICE.fullmatch(path)
    assert match
    advice = (
        f"check the wiring of {path}, address {chip_address:#x}: 3.3 V, ground, SDA, SCL, "
        f"and {addresses.pin}, which when high needs ?address={addresses.high:#x}"
    )
    try:
        return I2cBus(smbus2.SMBus(int(match[1])), chip_address, advice)
    except OSError as error:
        remedy = "be in the group i2c" if isinstance(error, PermissionError) else SWITCH_I2C_ON
        raise SensorLostError(f"cannot open {path}: {describe(error)}; {remedy}") from error
