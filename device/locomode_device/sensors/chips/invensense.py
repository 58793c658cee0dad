"""`mpu6000:/dev/spidev0.0` and `mpu6050:/dev/i2c-1`: those chips, and the later ones with their registers.

The ICM-20602 and ICM-20608 were checked against the drivers of PX4 and ArduPilot, and not against a data
sheet. The WHO_AM_I values are those of Linux's inv_mpu6050.
"""

import math
import struct

from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.chips.families import MPU
from locomode_device.sensors.chips.fifo_chip import Counts, FifoChip, read_whole_records
from locomode_device.sensors.driver import Polled, wait
from locomode_shared.channels import GRAVITY

_REVISION_BITS, _PRODUCT_ID, _ACCEL_TRIM, _SMPLRT_DIV, _ACCEL_CONFIG_2 = 0x07, 0x0C, 0x11, 0x19, 0x1D
_FIFO_EN, _SIGNAL_PATH_RESET, _USER_CTRL, _PWR_MGMT_1, _PWR_MGMT_2 = 0x23, 0x68, 0x6A, 0x6B, 0x6C
_I2C_IF, _FIFO_COUNT, _FIFO_R_W = 0x70, 0x72, 0x74
_DEVICE_RESET, _BEST_CLOCK, _CLOCK_FROM_GYRO_Z, _ALL_SIGNAL_PATHS = 0x80, 0x01, 0x03, 0x07
_FIFO_ON, _I2C_OFF, _FIFO_RESET, _EVERYTHING_TO_FIFO = 0x40, 0x10, 0x04, 0xF8

_GENUINE, _CLONE, _ICM20602 = 0x68, 0x72, 0x12
_ICM2060X = (_ICM20602, 0xAE, 0xAF)
# The ICM-20602 has fewer bits in some registers, and switches I2C off in a register of its own.
_ICM20602_SIGNAL_PATHS, _ICM20602_I2C_OFF, _ICM20602_EVERYTHING_TO_FIFO = 0x03, 0x40, 0x18
# Undocumented. ArduPilot writes it to an ICM-2060x, whose y axis may otherwise be 2.7 m/s^2 off.
_RIGHT_TRIM = 0xC9
_HALF_SCALE_PRODUCTS = (0x14, 0x15, 0x54, 0x55)

# From SMPLRT_DIV on: 100 Hz, the widest filter under 50 Hz, 2000 degrees a second, 16 g.
_FILTER = 0x03
_SET_UP = (9, _FILTER, 0x18, 0x18)

RECORD = struct.Struct(">7h")
_RESET_S, _CLOCK_LOCK_S, _SETTLING_S = 0.15, 0.01, 0.1
_MAX_TEMPERATURE_JUMP = 800


class Invensense(FifoChip):
    family, watched_blocks = MPU, ((_SMPLRT_DIV, len(_SET_UP)),)
    gyro_per_count = math.radians(1 / 16.4)
    _temperature: int | None = None

    def _start(self, bus: RegisterBus) -> Polled[float]:
        chip_id = self._chip_id
        bus.write(_PWR_MGMT_1, _DEVICE_RESET)
        yield from wait(_RESET_S)
        if bus.is_spi:
            is_icm20602 = chip_id == _ICM20602
            bus.write(_SIGNAL_PATH_RESET, _ICM20602_SIGNAL_PATHS if is_icm20602 else _ALL_SIGNAL_PATHS)
            yield from wait(_SETTLING_S)
            bus.write(*((_I2C_IF, _ICM20602_I2C_OFF) if is_icm20602 else (_USER_CTRL, _I2C_OFF)))
        clock = _BEST_CLOCK if chip_id in _ICM2060X else _CLOCK_FROM_GYRO_Z
        bus.write(_PWR_MGMT_1, clock)
        yield from wait(_CLOCK_LOCK_S)
        settings = {_PWR_MGMT_1: clock, _PWR_MGMT_2: 0, **dict(enumerate(_SET_UP, _SMPLRT_DIV))}
        if chip_id not in (_GENUINE, _CLONE):
            settings[_ACCEL_CONFIG_2] = _FILTER
        if chip_id in _ICM2060X:
            settings[_ACCEL_TRIM] = _RIGHT_TRIM
        self._configure(bus, settings)
        self.acc_per_count = GRAVITY / (1024 if chip_id == _GENUINE and _has_half_scale(bus) else 2048)
        return (yield from wait(_SETTLING_S))

    def _restart_fifo(self, bus: RegisterBus) -> None:
        is_icm20602 = self._chip_id == _ICM20602
        keep = _I2C_OFF if bus.is_spi and not is_icm20602 else 0
        bus.write(_FIFO_EN, 0)
        for control in (0, _FIFO_RESET, _FIFO_ON):
            bus.write(_USER_CTRL, keep | control)
        bus.write(_FIFO_EN, _ICM20602_EVERYTHING_TO_FIFO if is_icm20602 else _EVERYTHING_TO_FIFO)
        self._temperature = None

    def _read_fifo(self, bus: RegisterBus) -> list[Counts] | None:
        if (data := read_whole_records(bus, _FIFO_COUNT, _FIFO_R_W, RECORD.size)) is None:
            return None
        batch: list[Counts] = []
        for ax, ay, az, temperature, gx, gy, gz in RECORD.iter_unpack(data):
            # The temperature cannot jump, unless the bytes have shifted.
            before, self._temperature = self._temperature, temperature
            if before is not None and abs(temperature - before) >= _MAX_TEMPERATURE_JUMP:
                return None
            batch.append((ax, ay, az, gx, gy, gz))
        return batch


def _has_half_scale(bus: RegisterBus) -> bool:
    """Early silicon gives half the counts per g."""
    low, _, middle, _, high = (byte & 1 for byte in bus.read(_REVISION_BITS, 5))
    revision = high << 2 | middle << 1 | low
    return revision == 1 if revision else bus.read(_PRODUCT_ID, 1)[0] in _HALF_SCALE_PRODUCTS
