"""Chooses which of a board's devices may be scanned, and scans them."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_device.clock import Clock, MonotonicClock
from locomode_device.diagnostics.scan.bluetooth import Discover, discover_with_bluez, scan_bluetooth
from locomode_device.diagnostics.scan.chips import scan_i2c, scan_spi
from locomode_device.diagnostics.scan.device_users import DeviceUsers
from locomode_device.diagnostics.scan.internal_buses import internal_use
from locomode_device.diagnostics.scan.result import Remark, Result
from locomode_device.diagnostics.scan.serial_ports import scan_serial
from locomode_device.sensors.buses.i2c import I2C_DEVICE, SWITCH_I2C_ON
from locomode_device.sensors.buses.spi import SPI_DEVICE, SWITCH_SPI_ON
from locomode_device.sensors.driver import SensorLostError
from locomode_shared.errors import LocomodeError, describe

BLUETOOTH = "bluetooth"
_SERIAL_PORT = re.compile(r"tty(USB|ACM|AMA|S|O)[0-9]+")
_BUS_OR_PORT = re.compile(r"/(spidev|i2c-|tty|rfcomm|pts/)[^/]+$")


class Board(NamedTuple):
    """Where a scan looks."""

    devices: Path
    processes: Path
    sysfs: Path
    discover: Discover
    clock: Clock


THIS_BOARD = Board(Path("/dev"), Path("/proc"), Path("/sys"), discover_with_bluez, MonotonicClock())


def survey(
    board: Board, named: Sequence[str] = (), skipped: Sequence[str] = (), outputs: Sequence[str] = ()
) -> Iterator[Result]:
    """Scans the `named` devices, or else all that are safe to open. `outputs` are those of board.toml."""
    for name in (*named, *skipped):
        # Merely opening some other devices has an effect: /dev/watchdog would restart the board.
        if name != BLUETOOTH and not (Path(name).exists() and _BUS_OR_PORT.search(str(Path(name).resolve()))):
            raise LocomodeError(
                f"there is no bus or port {name}; name one such as /dev/ttyUSB0, or {BLUETOOTH}"
            )
    users, ports = DeviceUsers(board.processes, board.devices), dict[Path, bool]()
    of_outputs = {
        Path(path).resolve() for text in outputs for path in re.findall(r":\s*([^:?@]*/[^?@]*)", text)
    }
    left_out = {Path(name).resolve() for name in skipped if name != BLUETOOTH}
    devices = [Path(name).absolute() for name in named if name != BLUETOOTH] if named else _all_devices(board)
    internal = {device: use for device in devices if not named and (use := internal_use(device, board.sysfs))}
    for device in {device.resolve(): device for device in devices}.values():
        if device.resolve() in left_out:
            continue
        if device in internal:
            yield Remark(str(device), f"skipped, since the board uses it for {internal[device]}")
        elif reason := _reason_to_skip(device, users, of_outputs, bool(named)):
            yield Remark(str(device), f"skipped, since {reason}")
        elif I2C_DEVICE.fullmatch(device.name):
            yield from _or_remark(str(device), scan_i2c(device))
        elif SPI_DEVICE.fullmatch(device.name):
            yield from _or_remark(str(device), scan_spi(device))
        else:
            ports[_lasting_name(device, board.devices)] = not (named or users.is_complete)
    yield from scan_serial(ports, board.clock)
    if (BLUETOOTH in named or not named) and BLUETOOTH not in skipped:
        yield from _or_remark("Bluetooth", scan_bluetooth(board.discover))
    for bus, pattern, advice in (("SPI", SPI_DEVICE, SWITCH_SPI_ON), ("I2C", I2C_DEVICE, SWITCH_I2C_ON)):
        if not named and not any(pattern.fullmatch(device.name) for device in devices - internal.keys()):
            yield Remark(bus, f"there is no bus on the header; for a sensor on one, {advice}")


def _all_devices(board: Board) -> list[Path]:
    patterns = (SPI_DEVICE, I2C_DEVICE, _SERIAL_PORT)
    paths = sorted(board.devices.iterdir())
    return [path for pattern in patterns for path in paths if pattern.fullmatch(path.name)]


def _reason_to_skip(device: Path, users: DeviceUsers, of_outputs: Collection[Path], is_named: bool) -> str:
    if user := users.of(device):
        return f"{user} is using it"
    if device.resolve() in of_outputs:
        return "it is an output in board.toml"
    # Linux raises DTR on every open. An Arduino then restarts, and it may be the motor controller.
    if device.name.startswith("ttyACM") and not is_named:
        return f"opening it may restart a microcontroller; if that is safe, `locomode-board scan {device}`"
    return ""


def _lasting_name(port: Path, devices: Path) -> Path:
    """A name that survives unplugging, if there is one."""
    by_id, by_path = (
        {link.resolve(): link for link in sorted((devices / "serial" / folder).glob("*"))}
        for folder in ("by-id", "by-path")
    )
    # Adapters with no serial number share one id, which may lead to either of them after a reboot.
    return (by_id if len(by_id) >= len(by_path) else by_path).get(port.resolve(), port)


def _or_remark(subject: str, results: Iterator[Result]) -> Iterator[Result]:
    """One bus that fails must not hide the others."""
    try:
        yield from results
    except (LocomodeError, SensorLostError, OSError) as error:
        yield Remark(subject, describe(error))
