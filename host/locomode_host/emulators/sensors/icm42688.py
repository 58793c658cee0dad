"""An ICM-42688-P at the registers of its bank 0, and at those of its bank 1 that set the bus up."""

import math
import struct
from collections.abc import Callable

from locomode_host.emulators.sensors.chip import Chip
from locomode_host.emulators.sensors.motion import Motion

# Written out again from the register map, so that a slip in the driver is not repeated here.
_DEVICE_CONFIG, _FIFO_MODE, _COUNT, _FIFO, _PATH_RESET, _INTERFACE = 0x11, 0x16, 0x2E, 0x30, 0x4B, 0x4C
_POWER, _GYRO_CONFIG, _ACCEL_CONFIG, _FIFO_CONTENT, _WHO_AM_I = 0x4E, 0x4F, 0x50, 0x5F, 0x75
_DEFAULTS = {_INTERFACE: 0x30, 0x4D: 0x91, _GYRO_CONFIG: 6, _ACCEL_CONFIG: 6, 0x51: 0x16, 0x52: 0x11}
_SLEW_RATES, _BANK = 0x13, 0x76
_BUS_MODE, _I3C_MODES = 0x7A, 0x7C  # in bank 1
_RATES_HZ = {3: 8000, 4: 4000, 5: 2000, 6: 1000, 7: 200, 8: 100, 9: 50, 10: 25, 11: 12.5, 15: 500}
_BYPASS, _STREAM = 0, 1  # the other two modes stop when the FIFO is full
_FIFO_BYTES = 2048
_NO_SAMPLE = [-32768] * 3
_TEMPERATURE_COUNTS = 12
_RESET_TAKES_S, _POWER_ON_TAKES_S, _GYRO_STARTS_IN_S = 0.001, 0.0002, 0.06


class Icm42688Chip(Chip):
    i2c_address, fifo_register, gyro_range_register = 0x68, _FIFO, _GYRO_CONFIG

    def __init__(self, motion: Motion, now: Callable[[], float], who_am_i: int = 0x47) -> None:
        super().__init__(motion, now, who_am_i)

    @property
    def has_spike_filter(self) -> bool:
        return self.bank_1[_I3C_MODES] & 0x1F == 0x10

    def write_over_i2c(self, register: int, value: int) -> bool:
        # Linux's driver notes that the filter can hide the acknowledge of the write that switches it on.
        had_filter = self.has_spike_filter
        return super().write_over_i2c(register, value) and (had_filter or not self.has_spike_filter)

    def _set_defaults(self) -> None:
        for register, value in {**_DEFAULTS, _SLEW_RATES: 0x05, _WHO_AM_I: self.who_am_i}.items():
            self.registers[register] = value
        self.bank_1 = bytearray(128)
        self.bank_1[_BUS_MODE], self.bank_1[_I3C_MODES] = 0x43, 0x5F
        self._gyro_ready_at = math.inf
        self._just_flushed = False

    def _read(self, register: int, length: int) -> bytes:
        if self.registers[_BANK] and register != _BANK:
            return bytes(self.bank_1[register : register + length])
        if register == _FIFO:
            return self._pop(length).ljust(length, b"\xff")
        if register == _COUNT:
            # Linux's driver notes that the first count after a flush reads zero.
            count, self._just_flushed = 0 if self._just_flushed else len(self.fifo), False
            count //= 16 if self.registers[_INTERFACE] & 0x40 else 1
            struct.pack_into(
                ">H" if self.registers[_INTERFACE] & 0x20 else "<H", self.registers, _COUNT, count
            )
        return bytes(self.registers[register : register + length])

    def _write(self, register: int, value: int) -> None:
        if self.registers[_BANK] and register != _BANK:
            self.bank_1[register] = value
            return
        if register == _DEVICE_CONFIG and value & 0x01:
            self._reset(_RESET_TAKES_S)
        elif register == _PATH_RESET:
            if value & 0x02:
                self.fifo.clear()
                self._just_flushed = True
        else:
            self.registers[register] = value
        if register == _POWER:
            self._busy_until = self._now() + _POWER_ON_TAKES_S
            self._gyro_ready_at = self._now() + _GYRO_STARTS_IN_S if value & 0x0C == 0x0C else math.inf

    def _rate_hz(self) -> float:
        codes = (self.registers[config] & 0x0F for config in (_GYRO_CONFIG, _ACCEL_CONFIG))
        return max(_RATES_HZ.get(code, 0) for code in codes) if self.registers[_POWER] & 0x0F else 0

    def _uses_fifo(self) -> bool:
        return self.registers[_FIFO_MODE] >> 6 != _BYPASS and bool(self.registers[_FIFO_CONTENT] & 0x03)

    def _sample(self) -> None:
        registers = self.registers
        per_g, per_degree = (
            2048 << (registers[_ACCEL_CONFIG] >> 5),
            16.4 * 2 ** (registers[_GYRO_CONFIG] >> 5),
        )
        # The lowest count is kept to mark a missing sample.
        counts = [max(count, -32766) for count in self._measure(per_g, per_degree)]
        acc = counts[:3] if registers[_POWER] & 0x02 else _NO_SAMPLE
        gyro = counts[3:] if self._sampled_at >= self._gyro_ready_at else _NO_SAMPLE
        if not self._uses_fifo():
            return
        packet = self._packet(acc, gyro)
        if registers[_FIFO_MODE] >> 6 == _STREAM or len(self.fifo) + len(packet) <= _FIFO_BYTES:
            self.fifo += packet
            del self.fifo[:-_FIFO_BYTES]

    def _packet(self, acc: list[int], gyro: list[int]) -> bytes:
        order, content = ">" if self.registers[_INTERFACE] & 0x10 else "<", self.registers[_FIFO_CONTENT] & 3
        if content == 3:
            microseconds = round(1e6 * self._sampled_at) % 65536
            return struct.pack(f"{order}B6hbH", 0x68, *acc, *gyro, _TEMPERATURE_COUNTS, microseconds)
        header, vector = (0x40, acc) if content == 1 else (0x20, gyro)
        return struct.pack(f"{order}B3hb", header, *vector, _TEMPERATURE_COUNTS)
