"""`icm42688:/dev/spidev0.0` or `icm42688:/dev/i2c-1`: a TDK InvenSense ICM-42688-P.

The registers were checked against Linux's inv_icm42600, PX4's icm42688p and ArduPilot's Invensensev3. Of the
data sheet, only the first page was at hand. The maker does not document that the automatic range switching
stalls the gyroscope: it is turned off as in the flight controllers.
"""

import math
import struct
from contextlib import suppress

from locomode_device.sensors.buses import RegisterBus
from locomode_device.sensors.chips.families import ICM42688
from locomode_device.sensors.chips.fifo_chip import Counts, FifoChip, read_whole_records, require_settings
from locomode_device.sensors.driver import Polled, wait
from locomode_shared.channels import GRAVITY

# These are in bank 0, which is selected after a reset.
_DEVICE_CONFIG, _FIFO_CONFIG, _FIFO_COUNT, _FIFO_DATA, _SIGNAL_PATH_RESET = 0x11, 0x16, 0x2E, 0x30, 0x4B
_INTF_CONFIG0, _INTF_CONFIG1, _PWR_MGMT0, _GYRO_CONFIG0, _ACCEL_CONFIG0 = 0x4C, 0x4D, 0x4E, 0x4F, 0x50
_DRIVE_CONFIG, _GYRO_ACCEL_CONFIG0, _FIFO_CONFIG1 = 0x13, 0x52, 0x5F
_BANK_SEL, _OTHER_BANKS = 0x76, range(1, 5)  # every bank has this register
_INTF_CONFIG4, _INTF_CONFIG6 = 0x7A, 0x7C  # in bank 1

_SOFT_RESET, _FIFO_FLUSH, _STOP_WHEN_FULL, _EVERYTHING_TO_FIFO = 0x01, 0x02, 0x80, 0x07
_BIG_ENDIAN, _SPI_OFF, _I2C_OFF = 0x30, 0x02, 0x03
_WIDEST_RANGE_AT_100_HZ, _BOTH_FILTERS_AT_40_HZ, _BOTH_ON_WITH_LOW_NOISE = 0x08, 0x44, 0x0F
# For I2C, as in Linux's inv_icm42600_i2c.c.
_I3C_MODE_BITS, _SPIKE_FILTER, _I3C_ONLY, _EDGES_OF_12_TO_36_NS = 0x1F, 0x10, 0x40, 0x09
# Undocumented. By default the gyroscope switches its range by itself, and its output stalls meanwhile.
_AUTO_RANGE_BITS, _AUTO_RANGE_OFF = 0xC0, 0x40

# A header, three accelerations, three angular rates, and a temperature and a timestamp that are not used.
_PACKET = struct.Struct(">B6h3x")
# The header of a packet with both sensors and a timestamp. Its last two bits only mark a change of rate.
_HEADER_BITS, _HEADER = 0xFC, 0x68
_NO_SAMPLE = (-32768,) * 3  # from a sensor that is off, or still starting
_RESET_S, _SETTLING_S = 0.01, 0.1


class Icm42688(FifoChip):
    family = ICM42688
    watched_blocks = ((_INTF_CONFIG0, _GYRO_ACCEL_CONFIG0 - _INTF_CONFIG0 + 1),)
    acc_per_count, gyro_per_count = GRAVITY / 2048, math.radians(1 / 16.4)

    def _identify(self, bus: RegisterBus) -> int:
        # A set-up that broke off may have left another bank selected, which hides WHO_AM_I.
        with suppress(OSError):
            if bus.read(_BANK_SEL, 1)[0] in _OTHER_BANKS:
                bus.write(_BANK_SEL, 0)
        return super()._identify(bus)

    def _start(self, bus: RegisterBus) -> Polled[float]:
        bus.write(_DEVICE_CONFIG, _SOFT_RESET)
        yield from wait(_RESET_S)
        if not bus.is_spi:
            _set_up_i2c(bus)
        settings = {
            _INTF_CONFIG0: _BIG_ENDIAN | (_I2C_OFF if bus.is_spi else _SPI_OFF),
            _INTF_CONFIG1: bus.read(_INTF_CONFIG1, 1)[0] & ~_AUTO_RANGE_BITS | _AUTO_RANGE_OFF,
            _GYRO_CONFIG0: _WIDEST_RANGE_AT_100_HZ,
            _ACCEL_CONFIG0: _WIDEST_RANGE_AT_100_HZ,
            _GYRO_ACCEL_CONFIG0: _BOTH_FILTERS_AT_40_HZ,
            _FIFO_CONFIG1: _EVERYTHING_TO_FIFO,
            _FIFO_CONFIG: _STOP_WHEN_FULL,
            # This comes last: the chip must not be written to just after its sensors are switched on.
            _PWR_MGMT0: _BOTH_ON_WITH_LOW_NOISE,
        }
        self._configure(bus, settings)
        return (yield from wait(_SETTLING_S))

    def _restart_fifo(self, bus: RegisterBus) -> None:
        bus.write(_SIGNAL_PATH_RESET, _FIFO_FLUSH)

    def _read_fifo(self, bus: RegisterBus) -> list[Counts] | None:
        if (data := read_whole_records(bus, _FIFO_COUNT, _FIFO_DATA, _PACKET.size)) is None:
            return None
        batch = []
        for packet in _PACKET.iter_unpack(data):
            header, acc, gyro = packet[0], packet[1:4], packet[4:]
            if header & _HEADER_BITS != _HEADER or _NO_SAMPLE in (acc, gyro):
                return None
            batch.append(acc + gyro)
        return batch


def _set_up_i2c(bus: RegisterBus) -> None:
    """After a reset the pins are set for I3C, with fast edges and no filter against spikes."""
    bus.write(_BANK_SEL, 1)
    settings = {
        _INTF_CONFIG6: bus.read(_INTF_CONFIG6, 1)[0] & ~_I3C_MODE_BITS | _SPIKE_FILTER,
        _INTF_CONFIG4: bus.read(_INTF_CONFIG4, 1)[0] & ~_I3C_ONLY,
    }
    # The filter may hide the acknowledge of the write that switches it on, so only the read-back counts.
    with suppress(OSError):
        bus.write(_INTF_CONFIG6, settings[_INTF_CONFIG6])
    bus.write(_INTF_CONFIG4, settings[_INTF_CONFIG4])
    require_settings(bus, settings)
    bus.write(_BANK_SEL, 0)
    bus.write(_DRIVE_CONFIG, _EDGES_OF_12_TO_36_NS)
    require_settings(bus, {_DRIVE_CONFIG: _EDGES_OF_12_TO_36_NS})
