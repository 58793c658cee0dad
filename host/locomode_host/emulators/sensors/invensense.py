"""An MPU6000, an MPU6050 or one of the chips that are sold in their place, at its registers."""

import struct
from collections.abc import Callable

from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.motion import Motion, to_int16
from locomode_shared.channels import GRAVITY

# Written out again from the register map, so that a slip in the driver is not repeated here.
_PRODUCT_ID, _ACCEL_TRIM, _DIVIDER, _CONFIG, _GYRO_CONFIG, _ACCEL_CONFIG = 0x0C, 0x11, 0x19, 0x1A, 0x1B, 0x1C
_FIFO_EN, _DATA, _USER_CTRL, _POWER = 0x23, 0x3B, 0x6A, 0x6B
_COUNT_HIGH, _COUNT_LOW, _FIFO, _WHO_AM_I = 0x72, 0x73, 0x74, 0x75
_ASLEEP = _FIFO_ON = 0x40
_MPU6000, _ICM20602, _ICM20608_G, _ICM20608_D = 0x68, 0x12, 0xAF, 0xAE
_FIFO_BYTES, _OTHER_FIFO_BYTES = {_MPU6000: 1024, _ICM20602: 1008}, 512
# The bits of FIFO_EN, and the bytes of the data registers that each one adds to a record.
_FIFO_PARTS = ((0x08, slice(0, 6)), (0x80, slice(6, 8)), (0x70, slice(8, 14)))
_ICM20602_FIFO_PARTS = ((0x08, slice(0, 6)), (0x18, slice(6, 8)), (0x10, slice(8, 14)))
_GYRO_COUNTS = (131, 65.5, 32.8, 16.4)
_TEMPERATURE_COUNTS = -1200
_RESET_TAKES_S = 0.1
# ArduPilot reports this offset in m/s^2 on the y axis of some ICM chips, until register 0x11 holds 0xC9.
_UNTRIMMED_OFFSET = 2.7


class InvensenseChip(Chip):
    i2c_address, fifo_register, gyro_range_register = 0x68, _FIFO, _GYRO_CONFIG

    def __init__(self, motion: Motion, now: Callable[[], float], who_am_i: int = _MPU6000) -> None:
        super().__init__(motion, now, who_am_i)
        self.product_id = 0x58
        self.revision_bits = 0

    def _set_defaults(self) -> None:
        self.registers[_POWER], self.registers[_WHO_AM_I] = _ASLEEP, self.who_am_i
        self._last_popped = 0

    def _read(self, register: int, length: int) -> bytes:
        if register == _FIFO:
            data = self._pop(length)
            self._last_popped = data[-1] if data else self._last_popped
            return data.ljust(length, bytes((self._last_popped,)))
        self.registers[_COUNT_HIGH], self.registers[_COUNT_LOW] = divmod(len(self.fifo), 256)
        self.registers[_PRODUCT_ID] = self.product_id
        for bit, address in enumerate((0x07, 0x09, 0x0B)):
            self.registers[address] = self.revision_bits >> bit & 1
        return bytes(self.registers[register : register + length])

    def _write(self, register: int, value: int) -> None:
        if register == _POWER and value & 0x80:
            self._reset(_RESET_TAKES_S)
        elif register == _USER_CTRL:
            if value & 0x04 and not self.registers[_USER_CTRL] & _FIFO_ON:
                self.fifo.clear()
            self.registers[register] = value & ~0x07
        else:
            self.registers[register] = value

    def _rate_hz(self) -> float:
        if self.registers[_POWER] & _ASLEEP:
            return 0
        return (1000 if 0 < self.registers[_CONFIG] & 7 < 7 else 8000) / (1 + self.registers[_DIVIDER])

    def _uses_fifo(self) -> bool:
        return bool(self.registers[_FIFO_EN] and self.registers[_USER_CTRL] & _FIFO_ON)

    def _sample(self) -> None:
        registers = self.registers
        per_g = (16384 >> (registers[_ACCEL_CONFIG] >> 3 & 3)) / (2 if self._has_half_scale() else 1)
        counts = self._measure(per_g, _GYRO_COUNTS[registers[_GYRO_CONFIG] >> 3 & 3])
        if self.who_am_i in (_ICM20602, _ICM20608_G, _ICM20608_D) and registers[_ACCEL_TRIM] != 0xC9:
            counts[1] = to_int16(counts[1] + _UNTRIMMED_OFFSET / GRAVITY * per_g)
        record = struct.pack(">7h", *counts[:3], 0 if self.blank else _TEMPERATURE_COUNTS, *counts[3:])
        registers[_DATA : _DATA + 14] = record
        if self._uses_fifo():
            parts = _ICM20602_FIFO_PARTS if self.who_am_i == _ICM20602 else _FIFO_PARTS
            self.fifo += b"".join(record[part] for bits, part in parts if registers[_FIFO_EN] & bits)
            del self.fifo[: -_FIFO_BYTES.get(self.who_am_i, _OTHER_FIFO_BYTES)]

    def _has_half_scale(self) -> bool:
        early = self.revision_bits == 1 or (
            not self.revision_bits and self.product_id in (0x14, 0x15, 0x54, 0x55)
        )
        return early and self.who_am_i == _MPU6000
