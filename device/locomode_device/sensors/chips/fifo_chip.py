"""What the drivers of all IMU chips share: the set-up's read-back, and reading a FIFO safely."""

import functools
import logging
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Self

from locomode_device.address import Address
from locomode_device.fault_log import FaultLog
from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.buses.i2c import I2C_DEVICE, open_i2c
from locomode_device.sensors.buses.spi import SPI_DEVICE, open_spi
from locomode_device.sensors.chips.families import MPU, Family, require_chip
from locomode_device.sensors.driver import Driver, Polled, Sample, SensorFaultError, SensorLostError
from locomode_shared.channels import imu_channels
from locomode_shared.errors import describe
from locomode_shared.modes import new_tuple
from locomode_shared.timing import TICK_S

log = logging.getLogger(__name__)

# In samples. It is short of an overflow even in the smallest FIFO, which holds 36.
MAX_BACKLOG = 32
_MAX_FAILURES_IN_A_ROW = 3
_SILENT_FOR_S, _STUCK_FOR_S = 0.5, 2.0

# Three accelerations and three angular rates, as the chip counts them.
Counts = tuple[int, ...]


def read_whole_records(bus: RegisterBus, count_register: int, fifo_register: int, size: int) -> bytes | None:
    """Empties a FIFO that counts its bytes. Returns None if it is too full, or holds part of a record."""
    # A count may catch a record as it is being written, but not twice in a row.
    for _attempt in (1, 2):
        high, low = bus.read(count_register, 2)
        if (count := high << 8 | low) <= MAX_BACKLOG * size and not count % size:
            return bus.read_records(fifo_register, count // size, size)
    return None


def require_settings(bus: RegisterBus, settings: Mapping[int, int]) -> None:
    """Raises an error unless the registers hold the values that were written to them."""
    for register, value in settings.items():
        if (found := bus.read(register, 1)[0]) != value:
            raise SensorFaultError(
                f"register 0x{register:02X} reads 0x{found:02X} after 0x{value:02X} was written; "
                f"{bus.wiring_advice}"
            )


class FifoChip(Driver):
    """The base of the drivers for chips on SPI or I2C. A subclass knows the registers of one family."""

    family: Family
    # The first register and the length of each block of settings that is read back with every batch.
    watched_blocks: tuple[tuple[int, int], ...]
    acc_per_count: float  # in m/s^2
    gyro_per_count: float  # in rad/s
    period_s = TICK_S

    def __init__(self, place: str, open_bus: Callable[[], RegisterBus]) -> None:
        self.channels, self._place, self._open_bus = imu_channels(place), place, open_bus
        self._chip_id = next(iter(self.family.names))
        self._set_up, self._aligned = b"", False

    @classmethod
    def on_spi(cls, place: str, address: Address) -> Self:
        if not SPI_DEVICE.fullmatch(address.target):
            raise address.error(f"name an SPI device, as in {address.kind}:/dev/spidev0.0")
        driver = cls(place, functools.partial(open_spi, address.target))
        driver.libraries, driver.device = ("spidev",), address.target
        return driver

    @classmethod
    def on_i2c(cls, place: str, address: Address) -> Self:
        if not I2C_DEVICE.fullmatch(address.target):
            raise address.error(f"name an I2C bus, as in {address.kind}:/dev/i2c-1")
        addresses = cls.family.addresses
        chosen = address.integer("address", addresses.low, addresses.low, addresses.high)
        driver = cls(place, functools.partial(open_i2c, address.target, chosen, addresses))
        driver.libraries, driver.device, driver.i2c_address = ("smbus2",), address.target, chosen
        driver.shares_device = chosen != MPU.addresses.low
        return driver

    @classmethod
    def on_either_bus(cls, place: str, address: Address) -> Self:
        if SPI_DEVICE.fullmatch(address.target):
            return cls.on_spi(place, address)
        if I2C_DEVICE.fullmatch(address.target):
            return cls.on_i2c(place, address)
        raise address.error(f"name its bus, as in {address.kind}:/dev/spidev0.0 or {address.kind}:/dev/i2c-1")

    @abstractmethod
    def _start(self, bus: RegisterBus) -> Polled[float]:
        """Resets the chip, calls `_configure`, and waits until it has settled. Returns the time then."""

    @abstractmethod
    def _restart_fifo(self, bus: RegisterBus) -> None:
        """Leaves the FIFO empty and running."""

    @abstractmethod
    def _read_fifo(self, bus: RegisterBus) -> list[Counts] | None:
        """The samples that wait, or None if there are more than `MAX_BACKLOG` or a record is bad."""

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        with closing(self._open_bus()) as bus:
            chip_id_before, self._chip_id = self._chip_id, self._identify(bus)
            if self._chip_id != chip_id_before:
                name = self.family.names[self._chip_id]
                log.info("%s: WHO_AM_I reads 0x%02X: an %s, which works", self._place, self._chip_id, name)
            now = yield from self._start(bus)
            yield from self._read_for_ever(bus, now, faults)

    def _identify(self, bus: RegisterBus) -> int:
        return require_chip(bus, self.family)

    def _configure(self, bus: RegisterBus, settings: Mapping[int, int]) -> None:
        """Writes the registers in the given order, and reads them back."""
        for register, value in settings.items():
            bus.write(register, value)
        # This is read first, so that the read-back vouches for it.
        self._set_up = self._read_set_up(bus)
        require_settings(bus, settings)

    def _read_for_ever(self, bus: RegisterBus, now: float, faults: FaultLog) -> Polled[None]:
        failures, received_at, changed_at, last, self._aligned = 0, now, now, None, False
        while True:
            try:
                batch, failures = self._read_batch(bus, now, faults), 0
            except OSError as error:
                # The failed transfer may have taken part of a record with it.
                batch, failures, self._aligned = [], failures + 1, False
                if failures > _MAX_FAILURES_IN_A_ROW:
                    raise
                faults.report("bus_errors", f"{describe(error)}; {bus.wiring_advice}", now)
            if batch:
                received_at, changed_at = now, changed_at if batch[-1] == last else now
                last = batch[-1]
            if now - received_at > _SILENT_FOR_S:
                raise SensorLostError(f"the chip has stopped sampling; {bus.wiring_advice}")
            if now - changed_at > _STUCK_FOR_S:
                raise SensorFaultError("the chip repeats one sample, and is being reset")
            now = yield self._samples(batch, now)

    def _read_batch(self, bus: RegisterBus, now: float, faults: FaultLog) -> list[Counts]:
        if not self._aligned:
            self._restart_fifo(bus)
            self._aligned = True
        batch = self._read_fifo(bus)
        # A supply dip restores the default ranges and sets no flag, so they are checked with every batch.
        if (set_up := self._read_set_up(bus)) != self._set_up:
            failure = SensorLostError if set(set_up) == {0xFF} else SensorFaultError
            raise failure(
                f"the chip's set-up now reads {set_up.hex(' ')}, so it is redone; {bus.wiring_advice}"
            )
        if batch is None:
            faults.report("gaps", "the FIFO overflowed or held a bad record, and is restarted", now)
            self._restart_fifo(bus)
        return batch or []

    def _read_set_up(self, bus: RegisterBus) -> bytes:
        set_up = b""
        for register, length in self.watched_blocks:
            set_up += bus.read(register, length)
        return set_up

    def _samples(self, batch: Sequence[Counts], now: float) -> list[Sample]:
        acc, gyro, samples = self.acc_per_count, self.gyro_per_count, []
        later = len(batch)
        for ax, ay, az, gx, gy, gz in batch:
            later -= 1
            # The newest sample has waited for up to a tick. Assume the worst.
            next_s = now - later * self.period_s
            values = (ax * acc, ay * acc, az * acc, gx * gyro, gy * gyro, gz * gyro)
            samples.append(new_tuple(Sample, (next_s - TICK_S, next_s, values)))
        return samples
