"""An emulated Bluetooth adapter and the sensors in its range, with the interfaces of RFCOMM and bleak."""

import asyncio
import contextlib
import errno
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace

from locomode_host.emulators.sensors.transmitter import Transmitter

BLE_UUIDS = ("0000ffe4-0000-1000-8000-00805f9a34fb", "0000ffe9-0000-1000-8000-00805f9a34fb")


class Radio:
    """The sensor's end of a Bluetooth connection."""

    def __init__(self, device: Transmitter) -> None:
        self.device, self.in_range = device, True
        self.uuids = BLE_UUIDS
        self.connected_but_silent = False  # connected but silent, until the next connection
        self.on_data: Callable[[bytes], object] | None = None
        self.on_hang_up: Callable[[], object] | None = None

    def plug(self, plugged: bool) -> None:
        self.in_range = plugged
        if not plugged:
            self.hang_up()

    def hang_up(self) -> None:
        on_hang_up, self.on_data, self.on_hang_up = self.on_hang_up, None, None
        if on_hang_up:
            on_hang_up()

    def pump(self) -> None:
        if (data := self.device.deliver()) and (on_data := self.on_data) and not self.connected_but_silent:
            on_data(data)


class Adapter:
    """The board's Bluetooth adapter. Like a real one, it can set up only one connection at a time."""

    def __init__(self, rfkill_folder: Path) -> None:
        """`rfkill_folder` stands in for /sys/class/rfkill."""
        self.radios: dict[str, Radio] = {}
        self._switch = rfkill_folder / "rfkill0"
        self._switch.mkdir(parents=True)
        (self._switch / "type").write_text("bluetooth\n")
        self.block()
        self.aborted_tries = 0  # in each BLE connect, as radio interference causes
        self.connect_takes_s = 0.0
        self.overlaps = self.attempts = 0
        self._busy = threading.Lock()

    def block(self, soft: bool = False, hard: bool = False) -> None:
        """Sets the adapter's rfkill switch. A block powers it off, which ends all connections."""
        self.is_blocked = soft or hard
        for name, blocked in (("soft", soft), ("hard", hard)):
            (self._switch / name).write_text(f"{blocked:d}\n")
        for radio in self.radios.values() if self.is_blocked else ():
            radio.hang_up()

    def release(self, mac: str) -> None:
        """As `bluetoothctl disconnect` does."""
        if radio := self.radios.get(mac):
            radio.hang_up()

    @contextlib.contextmanager
    def connecting(self, mac: str) -> Iterator[Radio]:
        self.attempts += 1
        if self.is_blocked:
            raise OSError(errno.EHOSTUNREACH, "No route to host")
        if not self._busy.acquire(blocking=False):
            self.overlaps += 1
            raise OSError(errno.EBUSY, "Operation already in progress")
        try:
            radio = self.radios.get(mac)
            if radio is None or not radio.in_range or radio.on_hang_up:
                raise OSError(errno.EHOSTDOWN, "Host is down")
            radio.connected_but_silent = False
            yield radio
        finally:
            self._busy.release()


class EmulatedRfcommSocket:
    """Stands in for a Bluetooth Classic serial socket."""

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._radio: Radio | None = None
        self._arrived: list[bytes] = []

    def settimeout(self, seconds: float) -> None:
        """Connecting takes what the adapter says."""

    def setblocking(self, blocking: bool) -> None:
        """Reading never blocks."""

    def connect(self, address: tuple[str, int]) -> None:
        with self._adapter.connecting(address[0]) as radio:
            time.sleep(self._adapter.connect_takes_s)
            self._radio, radio.on_data, radio.on_hang_up = radio, self._arrived.append, self._forget

    def _forget(self) -> None:
        self._radio = None

    def recv(self, size: int) -> bytes:
        if self._radio is None:
            raise ConnectionResetError(errno.ECONNRESET, "Connection reset by peer")
        if not self._arrived:
            raise BlockingIOError
        return b"".join([self._arrived.pop(0) for _ in range(len(self._arrived))])

    def sendall(self, data: bytes) -> None:
        if self._radio is None:
            raise BrokenPipeError
        self._radio.device.receive(data)

    def close(self) -> None:
        if self._radio:
            self._radio.hang_up()


class BleakError(Exception):
    """Stands in for bleak's exception of the same name."""


class BleakDeviceNotFoundError(BleakError):
    """Stands in for bleak's exception of the same name."""


class EmulatedBleakClient:
    """Stands in for `bleak.BleakClient`, with only what all versions from 0.20 on have in common."""

    def __init__(
        self, adapter: Adapter, mac: str, *, disconnected_callback: Callable[[object], None], timeout: float
    ) -> None:
        self._adapter, self._mac, self._on_disconnect = adapter, mac, disconnected_callback

    async def connect(self) -> None:
        if self._adapter.is_blocked:
            raise BleakError("No powered Bluetooth adapters found.")
        radio = self._adapter.radios.get(self._mac)
        if radio and radio.on_hang_up:  # a connected sensor does not advertise
            raise BleakDeviceNotFoundError(f"Device with address {self._mac} was not found.")
        with self._adapter.connecting(self._mac) as radio:
            await asyncio.sleep(self._adapter.connect_takes_s)
            # After le-connection-abort-by-local, bleak reports a disconnection, and then tries again.
            for _ in range(self._adapter.aborted_tries):
                self._on_disconnect(self)
            self._radio, radio.on_hang_up = radio, lambda: self._on_disconnect(self)
            self.services = SimpleNamespace(
                get_characteristic=lambda uuid: uuid if uuid in radio.uuids else None
            )

    async def start_notify(self, uuid: str, callback: Callable[[str, bytearray], None]) -> None:
        if uuid == self._radio.uuids[0]:
            self._radio.on_data = lambda data: callback(uuid, bytearray(data))

    async def write_gatt_char(self, uuid: str, data: bytes, *, response: bool) -> None:
        if uuid == self._radio.uuids[1]:
            self._radio.device.receive(data)

    async def disconnect(self) -> None:
        self._radio.hang_up()
