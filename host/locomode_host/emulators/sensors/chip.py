"""What the emulated IMU chips have in common: registers, a FIFO and a sample clock."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from locomode_host.emulators.sensors.motion import Motion, to_int16
from locomode_shared.channels import GRAVITY

# More samples than any of the FIFOs holds.
_MAX_CAUGHT_UP = 1024


class Chip(ABC):
    """A chip at its registers. To inject a fault, set a public attribute or call `power_dip`."""

    i2c_address: int  # with the address pin low
    fifo_register: int
    gyro_range_register: int

    def __init__(self, motion: Motion, now: Callable[[], float], who_am_i: int) -> None:
        self._motion, self._now, self.who_am_i = motion, now, who_am_i
        self.clock_error = 0.0
        self.stuck = False  # one sample for ever
        self.blank = False  # samples of zeros
        self._busy_until = -math.inf  # writes are lost until then
        self.power_dip()

    def power_dip(self) -> None:
        self.registers, self.fifo = bytearray(128), bytearray()
        self._sampled_at, self._counts = self._now(), [0] * 6
        self._next_register = 0
        self._set_defaults()

    def read(self, register: int, length: int) -> bytes:
        self._catch_up()
        self._next_register = register if register == self.fifo_register else register + length
        return self._read(register, length)

    def read_on(self, length: int) -> bytes:
        """An I2C read that names no register. It goes on from the last read, and stops at a FIFO."""
        if (first := self._next_register) == self.fifo_register:
            return self._read(first, length).ljust(length, b"\0")
        self._next_register += length
        return bytes(self.registers[at % len(self.registers)] for at in range(first, first + length))

    def write(self, register: int, value: int) -> None:
        self._catch_up()
        if self._now() >= self._busy_until:
            self._write(register, value)

    def write_over_i2c(self, register: int, value: int) -> bool:
        """Returns whether the chip acknowledges the value."""
        self.write(register, value)
        return True

    @abstractmethod
    def _set_defaults(self) -> None: ...

    @abstractmethod
    def _read(self, register: int, length: int) -> bytes: ...

    @abstractmethod
    def _write(self, register: int, value: int) -> None: ...

    @abstractmethod
    def _rate_hz(self) -> float:
        """The sample rate that the registers select, or 0 while the chip sleeps."""

    @abstractmethod
    def _uses_fifo(self) -> bool: ...

    @abstractmethod
    def _sample(self) -> None: ...

    def _reset(self, takes_s: float) -> None:
        self.power_dip()
        self._busy_until = self._now() + takes_s

    def _pop(self, length: int) -> bytes:
        data = bytes(self.fifo[:length])
        del self.fifo[:length]
        return data

    def _measure(self, per_g: float, per_degree: float) -> list[int]:
        """Three accelerations and three angular rates, in counts."""
        if self.blank and not self.stuck:
            self._counts = [0] * 6
        elif not self.stuck:
            measured = self._motion(self._sampled_at)
            self._counts = [to_int16(value / GRAVITY * per_g) for value in measured[:3]]
            self._counts += [to_int16(math.degrees(value) * per_degree) for value in measured[3:]]
        return list(self._counts)

    def _catch_up(self) -> None:
        if not (rate_hz := self._rate_hz()):
            self._sampled_at = self._now()
            return
        period = 1 / rate_hz / (1 + self.clock_error)
        due = int((self._now() - self._sampled_at) / period)
        kept = min(due, _MAX_CAUGHT_UP if self._uses_fifo() else 1)
        self._sampled_at += (due - kept) * period
        for _ in range(kept):
            self._sampled_at += period
            self._sample()
