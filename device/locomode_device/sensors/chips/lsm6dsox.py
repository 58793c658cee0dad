"""`lsm6dsox:/dev/spidev0.0` or `lsm6dsox:/dev/i2c-1`: an STMicroelectronics LSM6DSOX."""

import math
import struct

from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.chips.families import LSM6DSOX
from locomode_device.sensors.chips.fifo_chip import MAX_BACKLOG, Counts, FifoChip
from locomode_device.sensors.driver import Polled, wait
from locomode_shared.channels import GRAVITY

_FIFO_CTRL3, _FIFO_CTRL4, _CTRL1_XL, _CTRL2_G, _CTRL3_C, _CTRL4_C = 0x09, 0x0A, 0x10, 0x11, 0x12, 0x13
_CTRL8_XL, _CTRL9_XL, _FIFO_STATUS, _FIFO_DATA = 0x17, 0x18, 0x3A, 0x78

_SOFT_RESET, _AUTO_INCREMENT, _BLOCK_DATA_UPDATE, _I2C_OFF, _I3C_OFF = 0x01, 0x04, 0x40, 0x04, 0x02
# The chip has no rate of 100 Hz. Each tick takes the newest sample, so one in 26 goes unused.
_RATE_HZ, _AT_104_HZ, _BOTH_TO_FIFO_AT_104_HZ = 104, 0x40, 0x44
_RANGE_16_G, _RANGE_2000_DEGREES = 0x04, 0x0C
_BYPASS, _CONTINUOUS = 0x00, 0x06

# A word is a tag and one sensor's three axes. The tag names the sensor, and counts the time slots.
_WORD = struct.Struct("<B3h")
_WORD_COUNT_BITS, _SENSOR_BITS, _SLOT_BITS = 0x03FF, 0xF8, 0x06
_GYRO, _ACC = 0x08, 0x10
_RESET_S, _SETTLING_S = 0.01, 0.15


class Lsm6dsox(FifoChip):
    family, period_s = LSM6DSOX, 1 / _RATE_HZ
    # CTRL8_XL is included because one of its bits turns 16 g into 2 g.
    watched_blocks = ((_FIFO_CTRL3, 2), (_CTRL1_XL, _CTRL8_XL - _CTRL1_XL + 1))
    acc_per_count, gyro_per_count = 0.488e-3 * GRAVITY, math.radians(0.070)

    def _start(self, bus: RegisterBus) -> Polled[float]:
        # The sensors are switched off for the reset, since an earlier run may have left them on.
        bus.write(_CTRL1_XL, 0)
        bus.write(_CTRL2_G, 0)
        bus.write(_CTRL3_C, _AUTO_INCREMENT | _SOFT_RESET)
        yield from wait(_RESET_S)
        settings = {
            _CTRL9_XL: bus.read(_CTRL9_XL, 1)[0] | _I3C_OFF,
            _CTRL3_C: _AUTO_INCREMENT | _BLOCK_DATA_UPDATE,
            _CTRL4_C: _I2C_OFF if bus.is_spi else 0,
            _FIFO_CTRL3: _BOTH_TO_FIFO_AT_104_HZ,
            _FIFO_CTRL4: _CONTINUOUS,
            _CTRL1_XL: _AT_104_HZ | _RANGE_16_G,
            _CTRL2_G: _AT_104_HZ | _RANGE_2000_DEGREES,
        }
        self._configure(bus, settings)
        return (yield from wait(_SETTLING_S))

    def _restart_fifo(self, bus: RegisterBus) -> None:
        bus.write(_FIFO_CTRL4, _BYPASS)
        bus.write(_FIFO_CTRL4, _CONTINUOUS)
        self._slot, self._unpaired = 0, dict[int, Counts]()

    def _read_fifo(self, bus: RegisterBus) -> list[Counts] | None:
        words = int.from_bytes(bus.read(_FIFO_STATUS, 2), "little") & _WORD_COUNT_BITS
        if words > 2 * MAX_BACKLOG:
            return None
        batch = []
        for _ in range(words):
            word = _WORD.unpack(bus.read(_FIFO_DATA, _WORD.size))
            sensor, slot = word[0] & _SENSOR_BITS, word[0] & _SLOT_BITS
            if sensor not in (_GYRO, _ACC):
                return None
            # A sample's two words share a slot. They come in either order, and a read may fall between them.
            if slot != self._slot:
                self._slot, self._unpaired = slot, {}
            self._unpaired[sensor] = word[1:]
            if len(self._unpaired) == 2:
                batch.append(self._unpaired.pop(_ACC) + self._unpaired.pop(_GYRO))
        return batch
