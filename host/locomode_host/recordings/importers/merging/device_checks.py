"""Checks each device before it is merged: its axes, its times, and rows of zeros at either end."""

import logging
from typing import cast

import numpy as np

from locomode_host.recordings.importers.clock_repair import with_repaired_clock
from locomode_host.recordings.importers.device import ACC, GYRO, Device, Values
from locomode_shared.channels import find_imus
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import MAX_RECORDING_HOURS

log = logging.getLogger(__name__)


def require_imu(device: Device, needs_gyro: bool) -> None:
    """Refuses a device with no numbers, or with an IMU that lacks some of its axes."""
    if not device.columns:
        raise LocomodeError(f"{device.path} has no numbers in its sensor columns; export it again")
    for names, part in ((ACC, "accelerometer"), (GYRO, "gyroscope")):
        missing = [name for name in names if name not in device.columns]
        if missing and device.columns.keys() & {*ACC, *GYRO} and (names is ACC or needs_gyro):
            way_out = ", or add --no-gyro to do without" if names is GYRO else ""
            raise LocomodeError(
                f"{device.path} has no {part} ({', '.join(missing)}); export that too{way_out}. "
                "If a table has it under other headings, name all channels with --column"
            )


def with_time_axis(device: Device, rate_hz: float | None) -> Device:
    """Returns the device with a checked `time_s`. `rate_hz` is used only if the device has no clock."""
    if (time_s := device.time_s) is None:
        if not rate_hz and (rate_hz := device.rate_hz):
            log.info("%s: the rate is %g Hz, by the lines above its rows (assumed)", device.path, rate_hz)
        if not rate_hz:
            raise LocomodeError(f"{device.path} {device.no_clock}; give the sensor's rate with --rate HZ")
        time_s = (np.arange(device.length) if device.counter is None else device.counter) / rate_hz
        if device.counter is not None:
            device = with_repaired_clock(device._replace(time_s=time_s))
            time_s = cast(Values, device.time_s)
    elif rate_hz:
        log.warning("%s has a clock of its own, so --rate is not used for it", device.path)
    if not (sound := np.isfinite(time_s) & np.append(True, time_s[1:] >= time_s[:-1])).all():
        raise LocomodeError(
            f"{device.path}: the time of {device.title} is missing or runs backwards at its sample "
            f"{sound.argmin() + 1}, in too many rows to repair. If the clock was restarted "
            "or set there, split the file. Sort the rows only if they are out of order"
        )
    if time_s[-1] - time_s[0] > MAX_RECORDING_HOURS * 3600:
        raise LocomodeError(
            f"{device.path} spans more than the limit of {MAX_RECORDING_HOURS} hours; check the unit of its "
            "time, which --column time=COLUMN:UNIT gives, or split the file"
        )
    return device._replace(time_s=time_s)


def without_zero_rows(device: Device) -> Device:
    """Drops the rows of zeros that some programs write before a sensor's first sample, or after its last.

    The device's channels must have their place. A gyroscope at rest may read 0, but gravity does not.
    """
    values = list(device.columns.values())
    is_zero = np.zeros(device.length, bool)
    for imu in find_imus(list(device.columns)).values():
        if len(imu.acc) == 3:
            is_zero |= ~np.any([values[index] for index in imu.acc], axis=0)
    if is_zero.all() or not (is_zero[0] or is_zero[-1]):
        return device
    rows = slice(*np.flatnonzero(~is_zero)[[0, -1]] + [0, 1])
    for count, where in ((rows.start, "start"), (device.length - rows.stop, "end")):
        if count:
            noun, verb = ("rows", "are") if count > 1 else ("row", "is")
            log.info(
                "%s: %s has only zeros in %d %s at the %s, which %s left out",
                *(device.path, device.title, count, noun, where, verb),
            )
    return device.with_rows(rows)
