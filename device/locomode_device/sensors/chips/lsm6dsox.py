"""`lsm6dsox:` and `lsm6dso32:`, with `/dev/spidev0.0` or `/dev/i2c-1`: those STMicroelectronics chips.

The registers were checked against ST's lsm6dsox-pid and lsm6dso32_reg.h, Linux's st_lsm6dsx, Arduino_LSM6DSOX
and SlimeVR. The rates, the sensitivity and the reading of the FIFO are from the LSM6DSO's data sheet,
DS12140.
"""

import math
import struct
from collections.abc import Sequence

from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.chips.families import LSM6DSOX
from locomode_device.sensors.chips.fifo_chip import MAX_BACKLOG, Counts, FifoChip
from locomode_device.sensors.driver import Polled, SensorFaultError, wait
from locomode_shared.channels import GRAVITY

_FIFO_CTRL3, _FIFO_CTRL4, _CTRL1_XL, _CTRL2_G, _CTRL3_C, _CTRL4_C = 0x09, 0x0A, 0x10, 0x11, 0x12, 0x13
_INT1_CTRL, _CTRL8_XL, _CTRL9_XL, _FIFO_STATUS, _FIFO_DATA = 0x0D, 0x17, 0x18, 0x3A, 0x78

_SOFT_RESET, _AUTO_INCREMENT, _BLOCK_DATA_UPDATE, _I2C_OFF, _I3C_OFF = 0x01, 0x04, 0x40, 0x04, 0x02
# The chip has no rate of 100 Hz. Each tick takes the newest sample, so one in 26 goes unused.
_RATE_HZ, _AT_104_HZ, _BOTH_TO_FIFO_AT_104_HZ = 104, 0x40, 0x44
_RANGE_2000_DEGREES = 0x0C
_BYPASS, _CONTINUOUS = 0x00, 0x06

# A word is a tag and one sensor's three axes. The tag names the sensor, and counts the time slots.
_WORD = struct.Struct("<B3h")
_WORD_COUNT_BITS, _SENSOR_BITS, _SLOT_BITS = 0x03FF, 0xF8, 0x06
_GYRO, _ACC = 0x08, 0x10
_RESET_S, _SETTLING_S = 0.01, 0.15
# Estimate: no wearer feels half or twice gravity, within this share, for half a second without turning.
_GRAVITY_TOLERANCE, _REST_SAMPLES, _TURNING_ABOVE = 0.15, _RATE_HZ // 2, 0.2  # the last in rad/s


class Lsm6dsox(FifoChip):
    family, period_s = LSM6DSOX, 1 / _RATE_HZ
    # CTRL8_XL is included because one of its bits turns 16 g into 2 g.
    watched_blocks = ((_FIFO_CTRL3, 2), (_CTRL1_XL, _CTRL8_XL - _CTRL1_XL + 1))
    acc_per_count, gyro_per_count = 0.488e-3 * GRAVITY, math.radians(0.070)
    _code_for_16_g = 0x04
    # The chip that has the same WHO_AM_I but other ranges, and the g that it reads at rest with this code.
    _twin, _twins_gravity = "LSM6DSO32", 0.5
    _gravity_at_rest: float | None = None  # 1 or `_twins_gravity`, once the chip has shown which it is

    def _start(self, bus: RegisterBus) -> Polled[float]:
        self._refuse_twin()
        self._resting = list[Counts]()
        # An earlier run may have left all this on. On I2C, a reset fails while the FIFO runs or INT1 is high.
        bus.write(_FIFO_CTRL4, _BYPASS)
        for register in (_INT1_CTRL, _CTRL1_XL, _CTRL2_G):
            bus.write(register, 0)
        bus.write(_CTRL3_C, _AUTO_INCREMENT | _SOFT_RESET)
        yield from wait(_RESET_S)
        settings = {
            _CTRL9_XL: bus.read(_CTRL9_XL, 1)[0] | _I3C_OFF,
            _CTRL3_C: _AUTO_INCREMENT | _BLOCK_DATA_UPDATE,
            _CTRL4_C: _I2C_OFF if bus.is_spi else 0,
            _FIFO_CTRL3: _BOTH_TO_FIFO_AT_104_HZ,
            _FIFO_CTRL4: _CONTINUOUS,
            _CTRL1_XL: _AT_104_HZ | self._code_for_16_g,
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
        if self._gravity_at_rest is None:
            self._measure_gravity(batch)
            self._refuse_twin()
        return batch

    def _measure_gravity(self, batch: Sequence[Counts]) -> None:
        for counts in batch:
            if math.hypot(*counts[3:]) * self.gyro_per_count > _TURNING_ABOVE:
                self._resting.clear()
            elif not self._resting or counts != self._resting[-1]:  # a frozen chip proves nothing
                self._resting.append(counts)
        if len(self._resting) >= _REST_SAMPLES:
            in_g = [math.hypot(*counts[:3]) * self.acc_per_count / GRAVITY for counts in self._resting]
            self._resting.clear()
            for gravity in (1.0, self._twins_gravity):
                if all(abs(size / gravity - 1) < _GRAVITY_TOLERANCE for size in in_g):
                    self._gravity_at_rest = gravity

    def _refuse_twin(self) -> None:
        if self._gravity_at_rest == self._twins_gravity:
            raise SensorFaultError(
                f"it reads {self._twins_gravity:g} g at rest, so this chip is an {self._twin}; "
                f"begin its source with {self._twin.lower()}:"
            )


class Lsm6dso32(Lsm6dsox):
    _code_for_16_g, _twin, _twins_gravity = 0x0C, "LSM6DSOX", 2.0
