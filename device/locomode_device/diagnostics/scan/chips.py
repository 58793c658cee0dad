"""Looks for IMU chips on SPI and I2C, by reading their WHO_AM_I registers."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from locomode_device.diagnostics.scan.result import Found, Remark, Result
from locomode_device.libraries import require_libraries
from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.buses.i2c import I2cBus, open_i2c
from locomode_device.sensors.buses.spi import open_spi
from locomode_device.sensors.chips.families import FAMILIES, NO_CHIP, Family
from locomode_shared.errors import describe

# An MCP342x sends up to 3 bytes of result, and then repeats its configuration, whose top bit may change.
_RESULT_BYTES, _CONFIGURATION_BITS = 3, 0x7F
_ALL_REGISTERS = 256


def scan_spi(device: Path) -> Iterator[Result]:
    require_libraries(["spidev"], "the scan")
    with closing(open_spi(str(device))) as bus:
        if result := _identify(bus, FAMILIES, str(device)):
            yield result


def scan_i2c(device: Path) -> Iterator[Result]:
    require_libraries(["smbus2"], "the scan")
    for addresses in dict.fromkeys(family.addresses for family in FAMILIES):
        families = [family for family in FAMILIES if family.addresses == addresses]
        for address in (addresses.low, addresses.high):
            target = str(device) if address == addresses.low else f"{device}?address={address:#x}"
            with closing(open_i2c(str(device), address, addresses)) as bus:
                try:
                    result = _identify_on_i2c(bus, families, target)
                except OSError as error:
                    is_claimed = error.errno == errno.EBUSY
                    result = Remark(
                        target, f"a kernel driver holds {address:#x}" if is_claimed else describe(error)
                    )
            if result:
                yield result


def _identify_on_i2c(bus: I2cBus, families: Sequence[Family], target: str) -> Result | None:
    """To read a register, its number is written. A chip without registers would take that as a setting.

    Such a chip repeats itself in a long read, where an IMU steps through its registers.
    """
    if not bus.answers():
        return None
    repeats = bus.read_without_writing(_RESULT_BYTES + _ALL_REGISTERS)[_RESULT_BYTES:]
    if len({byte & _CONFIGURATION_BITS for byte in repeats}) == 1:
        return Remark(
            target,
            "skipped, since the chip repeats one byte, as an MCP342x converter does; "
            "if it is an IMU, switch its power off and on, or write its line by hand",
        )
    return _identify(bus, families, target)


def _identify(bus: RegisterBus, families: Sequence[Family], target: str) -> Result | None:
    values: dict[int, int] = {}
    for family in families:
        if (register := family.who_am_i) not in values:
            (values[register],) = bus.read(register, 1)
            # A wire that leads nowhere picks up noise, which may look like any chip once.
            if bus.read(register, 1)[0] != values[register]:
                return None
        if name := family.names.get(values[register]):
            return Found(f"{family.kind_on(bus)}:{target}", name)
    if bus.is_spi and all(value in NO_CHIP for value in values.values()):
        return None
    read = ", ".join(f"register 0x{register:02X} reads 0x{value:02X}" for register, value in values.items())
    return Remark(target, f"an unknown chip answers: {read}")
