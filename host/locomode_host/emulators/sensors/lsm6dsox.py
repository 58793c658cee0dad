"""An LSM6DSOX or an LSM6DSO32 at its registers."""

import math
import struct
from collections.abc import Callable

from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.motion import Motion

# Written out again from the register map, so that a slip in the driver is not repeated here.
_BATCH_RATES, _FIFO_MODE, _WHO_AM_I, _ACCEL_CONTROL, _GYRO_CONTROL = 0x09, 0x0A, 0x0F, 0x10, 0x11
_CONTROL_3, _CONTROL_8, _CONTROL_9, _FIFO_STATUS, _FIFO = 0x12, 0x17, 0x18, 0x3A, 0x78
_INT1_SOURCES = 0x0D
_AUTO_INCREMENT = 0x04
_RATES_HZ = dict(enumerate((12.5, 26, 52, 104, 208, 416, 833, 1666, 3332, 6664), 1))
_MILLI_DEGREES = (8.75, 17.5, 35, 70)
_BYPASS, _CONTINUOUS = 0, 6
_GYRO_TAG, _ACCEL_TAG = 1, 2
_WORD_BYTES, _FIFO_BYTES = 7, 7 * 512
_OVERRUN = 0x4000
_RESET_TAKES_S, _GYRO_STARTS_IN_S = 0.00005, 0.1
_UNSETTLED = [0x7FFF] * 3


class Lsm6dsoxChip(Chip):
    i2c_address, fifo_register, gyro_range_register = 0x6A, _FIFO, _GYRO_CONTROL
    _milli_g = (0.061, 0.488, 0.122, 0.244)  # per count, for each code. The widest range comes second

    def __init__(self, motion: Motion, now: Callable[[], float], who_am_i: int = 0x6C) -> None:
        super().__init__(motion, now, who_am_i)
        # A driver must not depend on either of these.
        self.gyro_comes_first = True
        self.last_word_is_late = False  # it is still being written when the FIFO's status is read

    def write_over_i2c(self, register: int, value: int) -> bool:
        # Users report refused resets while the FIFO runs, and while an interrupt holds the pin INT1 high.
        if register == _CONTROL_3 and value & 0x01 and (self._uses_fifo() or self.registers[_INT1_SOURCES]):
            return False
        return super().write_over_i2c(register, value)

    def _set_defaults(self) -> None:
        self.registers[_WHO_AM_I] = self.who_am_i
        self.registers[_CONTROL_3], self.registers[_CONTROL_9] = _AUTO_INCREMENT, 0xE0
        self._gyro_ready_at = math.inf
        self._slot = 0

    def _read(self, register: int, length: int) -> bytes:
        registers = self.registers
        if register == _FIFO:
            # Even a read that breaks off uses up a whole word.
            registers[_FIFO : _FIFO + _WORD_BYTES] = self._pop(_WORD_BYTES).ljust(_WORD_BYTES, b"\0")
        words = max(len(self.fifo) // _WORD_BYTES - self.last_word_is_late, 0)
        struct.pack_into("<H", registers, _FIFO_STATUS, words | _OVERRUN * (len(self.fifo) >= _FIFO_BYTES))
        if not registers[_CONTROL_3] & _AUTO_INCREMENT:
            return bytes((registers[register],)) * length
        return bytes(registers[register : register + length]).ljust(length, b"\0")

    def _write(self, register: int, value: int) -> None:
        if register == _CONTROL_3 and value & 0x01:
            self._reset(_RESET_TAKES_S)
            return
        if register == _GYRO_CONTROL and not self.registers[register] >> 4:
            self._gyro_ready_at = self._now() + _GYRO_STARTS_IN_S
        if register == _FIFO_MODE and value & 7 == _BYPASS:
            self.fifo.clear()
        self.registers[register] = value

    def _rate_hz(self) -> float:
        return max(_RATES_HZ.get(self.registers[each] >> 4, 0) for each in (_ACCEL_CONTROL, _GYRO_CONTROL))

    def _uses_fifo(self) -> bool:
        return self.registers[_FIFO_MODE] & 7 != _BYPASS

    def _sample(self) -> None:
        registers, self._slot = self.registers, self._slot + 1
        accel, gyro = registers[_ACCEL_CONTROL], registers[_GYRO_CONTROL]
        # With XL_FS_MODE set, the code for 16 g means 2 g.
        accel_range = 0 if registers[_CONTROL_8] & 0x02 and accel >> 2 & 3 == 1 else accel >> 2 & 3
        milli_degrees = 4.375 if gyro & 0x02 else _MILLI_DEGREES[gyro >> 2 & 3]
        counts = self._measure(1000 / self._milli_g[accel_range], 1000 / milli_degrees)
        rates = counts[3:] if self._sampled_at >= self._gyro_ready_at else _UNSETTLED
        sensors = [
            (_GYRO_TAG, min(gyro >> 4, registers[_BATCH_RATES] >> 4), rates),
            (_ACCEL_TAG, min(accel >> 4, registers[_BATCH_RATES] & 0x0F), counts[:3]),
        ]
        fastest = max(accel >> 4, gyro >> 4)
        for tag, rate_code, vector in sensors if self.gyro_comes_first else reversed(sensors):
            # Each step down in a rate's code halves the rate.
            if self._uses_fifo() and rate_code and self._slot % 2 ** (fastest - rate_code) == 0:
                self._push(tag << 3 | self._slot % 4 << 1, vector)

    def _push(self, tag: int, vector: list[int]) -> None:
        if self.registers[_FIFO_MODE] & 7 == _CONTINUOUS or len(self.fifo) < _FIFO_BYTES:
            self.fifo += struct.pack("<B3h", tag | tag.bit_count() % 2, *vector)
            del self.fifo[:-_FIFO_BYTES]


class Lsm6dso32Chip(Lsm6dsoxChip):
    _milli_g = (0.122, 0.976, 0.244, 0.488)
