"""Wires emulated sensors to the places where the real drivers look for them."""

import contextlib
import functools
import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

from locomode_device.sensors.ports import ble_port, rfcomm_port, rfkill
from locomode_host.emulators.bluetooth import Adapter, EmulatedBleakClient, EmulatedRfcommSocket, Radio
from locomode_host.emulators.buses import EmulatedI2c, EmulatedSpi, ReadMessage
from locomode_host.emulators.cable import Cable, is_set_to
from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.icm42688 import Icm42688Chip
from locomode_host.emulators.sensors.invensense import InvensenseChip
from locomode_host.emulators.sensors.lsm6dsox import Lsm6dso32Chip, Lsm6dsoxChip
from locomode_host.emulators.sensors.microcontroller import Microcontroller
from locomode_host.emulators.sensors.motion import Motion
from locomode_host.emulators.sensors.witmotion import WitUnit

KINDS = (
    *("mpu6000", "mpu6050", "bwt901 serial", "bwt901 rfcomm", "witble", "lines"),
    *("icm42688 spi", "icm42688 i2c", "lsm6dsox spi", "lsm6dsox i2c"),
)
_CHIPS: dict[str, Callable[..., Chip]] = {
    "mpu6000": InvensenseChip,
    "mpu6050": InvensenseChip,
    "icm42688": Icm42688Chip,
    "lsm6dsox": Lsm6dsoxChip,
    "lsm6dso32": Lsm6dso32Chip,
}
_IMU_COLUMNS = [f"{quantity}_{axis}" for quantity in ("acc", "gyro") for axis in "xyz"]


class Emulated(NamedTuple):
    """An attached sensor. Inject faults through its `device` or its `wire`, or unplug it with `plug`."""

    source: str  # as a user would write it
    device: Any
    wire: Any
    plug: Callable[[bool], None]


class Workbench(contextlib.ExitStack):
    """Holds emulated sensors. Inside its `with` block, spidev, smbus2, bleak and RFCOMM reach only those."""

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__()
        self._now = now
        self._buses: dict[int, Any] = {}
        self._wires: list[Cable | Radio] = []
        self._count = 0

    def __enter__(self) -> "Workbench":
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))  # stands in for /dev
        self.adapter = Adapter(self.folder / "rfkill")
        self.enter_context(mock.patch.object(rfkill, "SWITCHES", self.folder / "rfkill"))
        libraries = {
            "spidev": SimpleNamespace(SpiDev=lambda: _SpiDev(self._bus)),
            "smbus2": SimpleNamespace(SMBus=self._bus, i2c_msg=SimpleNamespace(read=ReadMessage)),
            "bleak": SimpleNamespace(BleakClient=functools.partial(EmulatedBleakClient, self.adapter)),
        }
        for name, library in libraries.items():
            self.callback(_restore_module, name, sys.modules.get(name))
            sys.modules[name] = library  # type: ignore[assignment]
        new_socket = functools.partial(EmulatedRfcommSocket, self.adapter)
        self.enter_context(mock.patch.object(rfcomm_port, "rfcomm_socket", new_socket))
        self.enter_context(mock.patch.object(ble_port, "release_stale_connection", self.adapter.release))
        return self

    def attach(self, kind: str, motion: Motion, **options: int) -> Emulated:
        """Adds a sensor of one of the `KINDS`, which measures `motion`."""
        self._count += 1
        number, driver = self._count, kind.split()[0]
        if driver in _CHIPS:
            on_spi = kind == "mpu6000" or kind.endswith("spi")
            return self._attach_chip(driver, on_spi, number, _CHIPS[driver](motion, self._now, **options))
        if kind == "witble":
            options = {"frame_bytes": 20} | options
        device = (
            Microcontroller(motion, self._now, _IMU_COLUMNS)
            if kind == "lines"
            else WitUnit(motion, self._now, **options)
        )
        wire: Cable | Radio
        if kind in ("witble", "bwt901 rfcomm"):
            wire = self.adapter.radios[target := f"02:00:00:00:00:{number:02X}"] = Radio(device)
        else:
            wire = Cable(Path(target := f"{self.folder}/ttyUSB{number}"), device)
            if isinstance(device, WitUnit):
                device.board_uses = functools.partial(is_set_to, Path(target))
            self.callback(wire.plug, False)
        self._wires.append(wire)
        return Emulated(f"{driver}:{target}", device, wire, wire.plug)

    def pump(self) -> None:
        """Moves the bytes that are due. Call it at least once a tick."""
        for wire in self._wires:
            wire.pump()

    def _attach_chip(self, driver: str, on_spi: bool, number: int, chip: Chip) -> Emulated:
        bus = self._buses[number] = EmulatedSpi(chip) if on_spi else EmulatedI2c(chip)

        def plug(plugged: bool) -> None:
            chip.power_dip()
            if isinstance(bus, EmulatedSpi):
                bus.floating = None if plugged else 0xFF
            else:
                bus.failures_to_come = 0 if plugged else math.inf

        (device := self.folder / (f"spidev{number}.0" if on_spi else f"i2c-{number}")).touch()
        return Emulated(f"{driver}:{device}", chip, bus, plug)

    def _bus(self, number: int) -> Any:
        if number not in self._buses:
            raise FileNotFoundError(2, "No such file or directory")
        return self._buses[number]


class _SpiDev:
    def __init__(self, find_bus: Callable[[int], EmulatedSpi]) -> None:
        self._find_bus = find_bus

    def open(self, bus: int, chip_select: int) -> None:
        self._bus = self._find_bus(bus)
        self.mode, self.max_speed_hz = self._bus.mode, self._bus.max_speed_hz

    def xfer2(self, data: list[int]) -> list[int]:
        within_limits = self.mode in (0, 3) and self.max_speed_hz <= 1_000_000
        return self._bus.xfer2(data) if within_limits else [0] * len(data)

    def close(self) -> None:
        if hasattr(self, "_bus"):
            self._bus.mode, self._bus.max_speed_hz = self.mode, self.max_speed_hz


def _restore_module(name: str, module: Any) -> None:
    del sys.modules[name]
    if module:
        sys.modules[name] = module
