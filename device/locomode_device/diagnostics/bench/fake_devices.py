"""Fake sensors and a fake link. They take the processor time of real ones, but never wait for a bus."""

import functools
import itertools
import math
import os
from collections.abc import Sequence

import numpy as np

from locomode_device.fault_log import FaultLog
from locomode_device.outputs.link import Link, Report
from locomode_device.recognition.step_time import synthetic_motion
from locomode_device.sensors import Sensor
from locomode_device.sensors.buses.spi import SpiBus
from locomode_device.sensors.chips.invensense import RECORD, Invensense
from locomode_device.sensors.driver import Driver, Polled, Sample
from locomode_shared.axes import Mounting
from locomode_shared.channels import GRAVITY, find_imus, imu_channels, outside_imus
from locomode_shared.models.model_file import Model
from locomode_shared.timing import RATE_HZ, TICK_S
from locomode_shared.wire.frame import DEFAULT_ID, encode_frame
from locomode_shared.wire.uart_framing import wrap_for_uart

_READ, _FIFO_COUNT, _FIFO, _WHO_AM_I = 0x80, 0x72, 0x74, 0x75
_COUNTS_PER_UNIT = [2048 / GRAVITY] * 3 + [math.degrees(16.4)] * 3


def fake_sensors(model: Model) -> list[Sensor]:
    """The real MPU6000 driver and a mounting for each IMU, and one more sensor for all other channels."""
    sensors = []
    for place in find_imus(model.channels):
        driver = Invensense(place, functools.partial(SpiBus, _FakeChip(place), place))
        sensors.append(Sensor(place, "stand-in", driver, Mounting.of_all(np.eye(3), driver.channels)))
    if others := [model.channels[index] for index in outside_imus(model.channels)]:
        sensors.append(Sensor("others", "stand-in", _FakeEncoders(others)))
    return sensors


class _FakeChip:
    """An SPI device whose FIFO always holds the next sample of one stride."""

    def __init__(self, place: str) -> None:
        counts = (synthetic_motion(imu_channels(place), RATE_HZ) * _COUNTS_PER_UNIT).astype(int).tolist()
        self._records = itertools.cycle([[0, *RECORD.pack(*row[:3], 0, *row[3:])] for row in counts])
        self._registers = [0] * _READ
        self._registers[_FIFO_COUNT + 1], self._registers[_WHO_AM_I] = RECORD.size, 0x68

    def xfer2(self, data: list[int], /) -> list[int]:
        if data[0] == _READ | _FIFO:
            return next(self._records)
        if data[0] < _READ:
            self._registers[data[0]] = data[1]
            return data
        # The first byte of an answer means nothing.
        return self._registers[data[0] - _READ - 1 :][: len(data)]

    def close(self) -> None:
        """It holds nothing."""


class _FakeEncoders(Driver):
    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = tuple(channels)

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        for values in itertools.cycle(synthetic_motion(self.channels, RATE_HZ).tolist()):
            now = yield [Sample(now, now + TICK_S, values)]


class NullLink(Link):
    """Packs each frame for a UART, and writes it to nowhere."""

    def open(self) -> None:
        self._descriptor = os.open(os.devnull, os.O_WRONLY)

    def send(self, report: Report) -> None:
        os.write(self._descriptor, wrap_for_uart(encode_frame(report.frame, DEFAULT_ID)))

    def close(self) -> None:
        os.close(self._descriptor)
