"""The SPI and I2C buses that lead to emulated chips, with the interfaces of spidev and smbus2."""

import errno
import os

from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.mcp342x import Mcp342xChip


class EmulatedSpi:
    """Stands in for an open `spidev.SpiDev`."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self.floating: int | None = None  # with no chip there, every byte reads as this
        # The kernel keeps these from one program to the next.
        self.mode, self.max_speed_hz = 0, 125_000_000

    def xfer2(self, data: list[int], /) -> list[int]:
        if self.floating is not None:
            return [self.floating] * len(data)
        if data[0] & 0x80:
            return [0, *self._chip.read(data[0] & 0x7F, len(data) - 1)]
        for register, value in enumerate(data[1:], data[0]):
            self._chip.write(register, value)
        return [0] * len(data)

    def close(self) -> None:
        """The chip keeps running."""


class ReadMessage(bytearray):
    """Stands in for what `smbus2.i2c_msg.read` makes."""

    def __init__(self, address: int, length: int) -> None:
        super().__init__(length)
        self.address = address


class EmulatedI2c:
    """Stands in for `smbus2.SMBus`. Add to `chips` to put more of them on the bus."""

    def __init__(self, chip: Chip) -> None:
        self.chips: dict[int, Chip | Mcp342xChip] = {chip.i2c_address: chip}
        self.claimed: set[int] = set()  # the addresses that a kernel driver holds
        self.failures_to_come: float = 0

    def read_byte(self, address: int) -> int:
        return self._addressed(address).read_on(1)[0]

    def i2c_rdwr(self, message: ReadMessage) -> None:
        # Linux lets this call through to an address that a kernel driver holds.
        message[:] = self._addressed(message.address, forced=True).read_on(len(message))

    def read_i2c_block_data(self, address: int, register: int, length: int) -> list[int]:
        if length > 32:
            raise ValueError("an SMBus block holds at most 32 bytes")
        if self.failures_to_come and (chip := self.chips.get(address)) and register == chip.fifo_register:
            chip.read(register, length // 3)  # a transfer that breaks off has taken some bytes
        return list(self._addressed(address).read(register, length))

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        if not self._addressed(address).write_over_i2c(register, value):
            raise _no_acknowledge()

    def close(self) -> None:
        """The chips keep running."""

    def _addressed(self, address: int, forced: bool = False) -> Chip | Mcp342xChip:
        if address in self.claimed and not forced:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        if self.failures_to_come or address not in self.chips:
            self.failures_to_come = max(self.failures_to_come - 1, 0)
            raise _no_acknowledge()
        return self.chips[address]


def _no_acknowledge() -> OSError:
    code = getattr(errno, "EREMOTEIO", errno.EIO)  # only Linux has the first
    return OSError(code, os.strerror(code))
