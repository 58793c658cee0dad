"""A WitMotion unit: its frames, and the commands that it obeys."""

import math
import random
import struct
from collections.abc import Callable, Sequence

from locomode_host.emulators.sensors.motion import Motion, to_int16
from locomode_host.emulators.sensors.transmitter import Transmitter
from locomode_shared.channels import GRAVITY

_RATES_HZ = {0x06: 10, 0x07: 20, 0x08: 50, 0x09: 100}
_FACTORY_RATE_HZ = 10
_UNLOCKED_FOR_S = 10
_BITS_PER_BYTE = 10


class WitUnit(Transmitter):
    """Emulates a WitMotion IMU. Frames have 11 bytes over serial and RFCOMM, and more over BLE."""

    def __init__(
        self, motion: Motion, now: Callable[[], float], frame_bytes: int = 11, baud: int = 115_200
    ) -> None:
        super().__init__(motion, now, _FACTORY_RATE_HZ)
        self._frame_bytes, self.baud = frame_bytes, baud
        self.board_uses: Callable[[int], bool] = lambda baud: True  # over Bluetooth, any baud rate will do
        self.frame_types = [0x51, 0x52, 0x53, 0x54]  # as from the factory
        self.needs_power_cycle = False  # before a new rate applies
        self.commands: list[bytes] = []
        self._chosen_hz = self._saved_hz = _FACTORY_RATE_HZ
        self._unlocked_until = -math.inf
        self._partial = b""

    def power_cycle(self) -> None:
        self.rate_hz = self._chosen_hz = self._saved_hz

    def deliver(self) -> bytes:
        # A unit cannot send faster than its line carries.
        sample_bytes = 11 * len(self.frame_types) if self._frame_bytes == 11 else self._frame_bytes
        self.rate_hz = min(self.rate_hz, self.baud / _BITS_PER_BYTE / sample_bytes)
        data = super().deliver()
        return data if not data or self.board_uses(self.baud) else _garbled(data)

    def receive(self, data: bytes) -> None:
        if not self.board_uses(self.baud):
            return
        self._partial += data
        while len(self._partial) >= 5:
            command, self._partial = self._partial[:5], self._partial[5:]
            self.commands = [*self.commands[-99:], command]
            if command == b"\xff\xaa\x69\x88\xb5":
                self._unlocked_until = self._now() + _UNLOCKED_FOR_S
            elif self._now() < self._unlocked_until and command == b"\xff\xaa\x00\x00\x00":
                self._saved_hz = self._chosen_hz
            elif self._now() < self._unlocked_until and command[:3] == b"\xff\xaa\x03":
                self._chosen_hz = _RATES_HZ[command[3]]
                self.rate_hz = self.rate_hz if self.needs_power_cycle else self._chosen_hz

    def encode(self, values: Sequence[float]) -> bytes:
        acc = [to_int16(value / GRAVITY / 16 * 32768) for value in values[:3]]
        gyro = [to_int16(math.degrees(value) / 2000 * 32768) for value in values[3:]]
        if self._frame_bytes != 11:
            return struct.pack("<2B6h", 0x55, 0x61, *acc, *gyro).ljust(self._frame_bytes, b"\0")
        contents = {
            0x51: [*acc, 2500],
            0x52: [*gyro, 390],
            0x53: [0x5155, 0, 0, 0],
            0x54: [90, -40, 300, 2500],
        }
        frames = (struct.pack("<2B4h", 0x55, kind, *contents[kind]) for kind in self.frame_types)
        return b"".join(frame + bytes((sum(frame) % 256,)) for frame in frames)

    def corrupt(self, data: bytes) -> bytes:
        # BLE has a checksum of its own, so there a frame is never changed, only cut.
        at = self._random.randrange(len(data))
        if self._frame_bytes != 11:
            return data[: max(at, 2)]
        return data[:at] + bytes((data[at] ^ self._random.randrange(1, 256),)) + data[at + 1 :]


def _garbled(data: bytes) -> bytes:
    """What a receiver at another baud rate makes of `data`."""
    return random.Random(data).randbytes(len(data))
