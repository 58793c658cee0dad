"""The CSV file of opensourceleg's `Logger`, with the columns that `track_attributes` names."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from locomode_device.opensourceleg.imu_kinds import MICROSTRAIN, ImuKind, kind_of
from locomode_host.recordings.importers.device import ACC, GYRO, Device, Values
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.timestamps import is_fine_enough, spread_bursts
from locomode_shared.channels import META_PREFIX, is_default_channel
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import RowWidthError, Table

log = logging.getLogger(__name__)

# As in shank[bno055].acc_x
_COLUMN = re.compile(r"(?P<device>(?P<tag>.*)\[(?P<class_name>\w+)\])\.(?P<attribute>\w+)")
_TIME = re.compile(r"(loop_)?(t|time|timestamp)(_s|_?\(s\)|_?\[s\])?|.*\.(time_since_start|current_time)")
_SENSOR_TIME = "timestamp"
_FAILED_READ = "error"
_LONGEST_STEP_S = 0.5


def is_header(names: list[str]) -> bool:
    return bool(_imus(names))


def read(table: Table, path: Path) -> Iterator[Device]:
    """One device per IMU, named by its tag. Columns that are named as channels go with the first."""
    imus = _imus(table.names)
    clock = next(filter(_TIME.fullmatch, table.names), None)
    others = [name for name in table.names if _is_channel(name)]
    of_imus = [
        f"{device}.{each}" for device, kind in imus.items() for each in (*kind.attributes, _SENSOR_TIME)
    ]
    sheet = _sheet(table, path, [name for name in table.names if name in (clock, *others, *of_imus)])
    loop_time = sheet.numbers(clock) if clock else None
    extra = {name: values for name in others if (values := sheet.numbers(name)) is not None}
    problems, usable = [], 0
    for device, kind in imus.items():
        try:
            columns = _imu_columns(sheet, device, kind)
        except _UnusableError as error:
            problems.append(f"{path}: {device} {error}")
            continue
        time_s = _time_axis(sheet, device, loop_time)
        tag, usable = device.rpartition("[")[0], usable + 1
        yield Device(path, tag, columns | extra, time_s, no_clock="has no column Time in seconds")
        extra = {}
    if not usable:
        raise LocomodeError(problems[0])
    for problem in problems:
        log.warning("%s. It is left out", problem)


class _UnusableError(Exception):
    """One IMU of the log cannot be used. The message completes a sentence that begins with its name."""


def _imus(names: list[str]) -> dict[str, ImuKind]:
    attributes: dict[tuple[str, str], list[str]] = {}
    for match in filter(None, map(_COLUMN.fullmatch, names)):
        attributes.setdefault((match["device"], match["class_name"]), []).append(match["attribute"])
    kinds = {device: kind_of(class_name, own) for (device, class_name), own in attributes.items()}
    return {device: kind for device, kind in kinds.items() if kind}


def _is_channel(name: str) -> bool:
    return name.isidentifier() and (is_default_channel(name) or name.startswith(META_PREFIX))


def _sheet(table: Table, path: Path, wanted: list[str]) -> Sheet:
    try:
        sheet = Sheet(table, path, wanted or table.names)
    except RowWidthError as error:
        raise LocomodeError(
            f"{error.cause}; if it is one line, remove it. Otherwise log again: the logger drops a variable "
            "after five errors in a row, and that shifts the columns behind it"
        ) from error
    for cells in sheet.cells.values():
        cells[:] = ["" if cell.strip().lower() == _FAILED_READ else cell for cell in cells]
    return sheet


def _imu_columns(sheet: Sheet, device: str, kind: ImuKind) -> dict[str, Values]:
    names = {each: f"{device}.{each}" for each in kind.attributes}
    found = {each: sheet.numbers(name) for each, name in names.items() if name in sheet.cells}
    if missing := [each for each in kind.attributes if found.get(each) is None]:
        why = " (its gyro_* are zeros, and its acc_* lack gravity)" * (kind is MICROSTRAIN)
        raise _UnusableError(f"has no {', '.join(missing)}; track {', '.join(kind.attributes)}{why}")
    channels = kind.channels([found[each] for each in kind.attributes])
    if not np.nan_to_num(channels[3:]).any():
        raise _UnusableError(
            "has only zeros as its angular rates; log again with offline=False, and call its update()"
        )
    for vector in kind.zero_when_absent:
        is_new = np.any(np.not_equal(channels[vector], 0), axis=0)
        newest = np.maximum.accumulate(np.arange(len(is_new)) * is_new)
        channels[vector] = [values[newest] for values in channels[vector]]
    return dict(zip((*ACC, *GYRO), channels, strict=True))


def _time_axis(sheet: Sheet, device: str, loop_time: Values | None) -> Values | None:
    """The sensor's own time if it can be used, since the loop may read old packets. Else the loop's."""
    name = f"{device}.{_SENSOR_TIME}"
    own = sheet.numbers(name) if name in sheet.cells else None
    loop_time = _in_seconds(loop_time)
    # opensourceleg rounds it to 32 bits, so hours after power-up it no longer tells samples apart.
    if (own := _in_seconds(own)) is not None and (np.diff(own) > 0).all():
        return own if loop_time is None else own + (loop_time - own).min()
    time_s = own if loop_time is None else loop_time
    return None if time_s is None else spread_bursts(time_s)


def _in_seconds(times: Values | None) -> Values | None:
    """The times with empty cells filled in, or None if they are too coarse or in another unit."""
    if times is None:
        return None
    rows, known = np.arange(len(times)), np.flatnonzero(np.isfinite(times))
    step_s = np.median(np.diff(times[known]) / np.diff(known)) if len(known) > 1 else 0.0
    beyond_known = rows - rows.clip(known[0], known[-1])
    filled: Values = np.interp(rows, known, times[known]) + step_s * beyond_known
    return filled if step_s <= _LONGEST_STEP_S and is_fine_enough(filled) else None
