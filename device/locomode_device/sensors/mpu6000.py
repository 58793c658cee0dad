"""`mpu6000:/dev/spidev0.0`: an MPU6000 on SPI."""

import re
from typing import Protocol

from locomode_device.address import Address
from locomode_device.sensors.driver import Driver, SensorLostError
from locomode_device.sensors.invensense import Invensense
from locomode_shared.errors import describe

_READ = 0x80
_SPEED_HZ = 1_000_000  # the limit for all but the data registers
_MODE = 0  # the chip also takes mode 3, but a Raspberry Pi's second bus does not


class SpiDevice(Protocol):
    def xfer2(self, data: list[int], /) -> list[int]: ...

    def close(self) -> None: ...


class SpiBus:
    is_spi = True

    def __init__(self, device: SpiDevice, name: str) -> None:
        self._device = device
        self.wiring_advice = f"check the wiring of {name}: 3.3 V, ground, SCLK, MOSI, MISO and chip select"

    def read(self, register: int, length: int) -> bytes:
        return bytes(self._device.xfer2([register | _READ] + [0] * length)[1:])

    def write(self, register: int, value: int) -> None:
        self._device.xfer2([register, value])

    def close(self) -> None:
        self._device.close()


def mpu6000(place: str, address: Address) -> Driver:
    match = re.fullmatch(r".*spidev([0-9]{1,5})\.([0-9]{1,3})", address.target)
    if not match:
        raise address.error("name an SPI device, as in mpu6000:/dev/spidev0.0")

    def open_bus() -> SpiBus:
        import spidev

        device = spidev.SpiDev()
        try:
            device.open(int(match[1]), int(match[2]))
            device.mode, device.max_speed_hz = _MODE, _SPEED_HZ
        except OSError as error:
            device.close()
            raise SensorLostError(
                f"cannot open {address.target}: {describe(error)}; switch SPI on (dtparam=spi=on on a "
                "Raspberry Pi), and be in the group that owns the device"
            ) from error
        return SpiBus(device, address.target)

    return Invensense(place, open_bus, ("spidev",), address.target)
