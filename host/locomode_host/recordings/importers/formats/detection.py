"""Reads what a sensor's own software saved. See docs/converting.md."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locomode_host.recordings.importers.clock_repair import repair_clock
from locomode_host.recordings.importers.device import ACC, Device
from locomode_host.recordings.importers.formats import (
    any_csv,
    opensourceleg_log,
    ros_bag,
    witmotion_bytes,
    witmotion_text,
    xsens,
)
from locomode_host.recordings.importers.merging.unit_checks import with_units
from locomode_host.recordings.importers.public_data import hugadb
from locomode_host.recordings.importers.serial_log import is_monitor_log
from locomode_host.recordings.importers.tables import channel_columns
from locomode_host.recordings.importers.tables.column_advice import TEMPLATE
from locomode_host.recordings.importers.tables.column_flag import ColumnFlags
from locomode_host.recordings.importers.tables.device_column import mixes_devices
from locomode_host.recordings.importers.tables.headings import parse_axis, split_unit
from locomode_host.recordings.importers.units import parse_unit
from locomode_host.recordings.importers.workbook import is_workbook, read_sheets
from locomode_shared.channels import is_default_channel
from locomode_shared.errors import LocomodeError
from locomode_shared.files.large_text import MAX_LINE_BYTES
from locomode_shared.files.text import decode_text
from locomode_shared.recordings.csv_columns import TIME, Columns
from locomode_shared.recordings.csv_file import (
    is_recording_header,
    parse_columns,
    read_decompressed,
    recording_of,
)
from locomode_shared.recordings.csv_table import NoHeaderError, Table
from locomode_shared.recordings.recording import Recording

# Each has `is_header` and `read`. Either may decline a file, the latter by raising NoHeaderError.
TEXT_FORMATS = (opensourceleg_log, witmotion_text, xsens)


class NoSensorError(LocomodeError):
    """A file in which no sensor's samples were found."""


class Options(NamedTuple):
    """What a reader needs to know of the command."""

    flags: ColumnFlags
    rate_hz: float | None
    is_alone: bool  # this is the only file


def read_export(path: Path, options: Options) -> list[Device] | Recording:
    """Detects a file's format, and returns the devices in it.

    A file whose sensors have their places already comes back as a recording.
    """
    if ros_bag.is_bag(path):
        if options.flags.sources:
            raise LocomodeError(f"{path} is a ROS bag, which has no columns; leave out --column")
        return ros_bag.read(path)
    data = read_decompressed(path, lambda start: is_workbook(start) or witmotion_bytes.are_frames(start))
    if not data:
        raise NoSensorError(f"{path} is empty; export it again")
    if is_workbook(data[:MAX_LINE_BYTES]):
        return _read_workbook(read_sheets(data, path), options)
    if not witmotion_bytes.are_frames(data):
        return _read_text(decode_text(data, path), path, options)
    if options.flags.sources:
        raise LocomodeError(f"{path} holds WitMotion's frames, which have no columns; leave out --column")
    return [witmotion_bytes.read_frames(data, path)]


def _read_workbook(sheets: dict[Path, str], options: Options) -> list[Device] | Recording:
    """Leaves out the sheets that hold no sensor. The others may be its senses, or several sensors."""
    exports, errors = {}, []
    for path, text in sheets.items():
        try:
            exports[path] = _read_text(
                text, path, options._replace(is_alone=options.is_alone and len(sheets) == 1)
            )
        except NoSensorError as error:
            errors.append((len(text), error))
    if not exports:
        raise max(errors, key=lambda each: each[0])[1]
    if len(exports) > 1 and any(isinstance(each, Recording) for each in exports.values()):
        raise LocomodeError(f"{' and '.join(map(str, exports))} are several recordings; save each on its own")
    devices = [device for each in exports.values() if not isinstance(each, Recording) for device in each]
    return devices or exports.popitem()[1]


def _read_text(text: str, path: Path, options: Options) -> list[Device] | Recording:
    mapping = options.flags.sources
    if not (mapping or is_monitor_log(text)) and (known := _read_known_format(text, path, options)):
        return known
    try:
        return any_csv.read(text, path, *options)
    except any_csv.NoAxesError as error:
        raise NoSensorError(f"{path} {error}") from None
    except NoHeaderError:
        if mapping:
            wanted = ", ".join(source.column for source in mapping.values())
            raise NoSensorError(f"{path} has no header row with {wanted}; check --column") from None
        raise NoSensorError(
            f"{path} is no WitMotion or Xsens file, and no table of an IMU's axes was found in it; check the "
            f"path, or name its columns and units: {TEMPLATE}"
        ) from None


def _read_known_format(text: str, path: Path, options: Options) -> list[Device] | Recording | None:
    if witmotion_bytes.are_notifications(text):
        return [witmotion_bytes.read_notifications(text, path)]
    for kind in TEXT_FORMATS:
        with contextlib.suppress(NoHeaderError):
            table = _plain_table(text, path, kind.is_header)
            if not _mixes_unplaced_devices(text, path):
                return [with_units(device, options.flags.units) for device in kind.read(table, path)]
    with contextlib.suppress(NoHeaderError):
        _plain_table(text, path, hugadb.is_header)
        return hugadb.read(text, path)
    with contextlib.suppress(NoHeaderError):
        names = _plain_table(text, path, _is_recording).names
        if not (options.flags.units and ACC[0] in names) and not _mixes_unplaced_devices(text, path):
            return recording_of(_with_repaired_clock(parse_columns(text, path), path), path)
    return None


def _plain_table(text: str, path: Path, is_header: Callable[[list[str]], bool]) -> Table:
    """An axis that is named twice may have its device in a second header row, which `any_csv` reads."""
    if any(parse_axis(name.split()[0]) for name in Table(text, path, is_header, True).names if " " in name):
        raise NoHeaderError
    return Table(text, path, is_header)


def _with_repaired_clock(read: Columns, path: Path) -> Columns:
    if TIME in read.defects or TIME not in read.numbers or (np.diff(read.numbers[TIME]) >= 0).all():
        return read
    rows, time_s = repair_clock(read.numbers[TIME].astype(float), str(path))
    return read._replace(
        numbers={name: values[rows] for name, values in read.numbers.items()} | {TIME: time_s},
        labels=[read.labels[row] for row in rows] if read.labels else [],
        lines=[read.lines[row] for row in rows],
        empty={name: values[rows] for name, values in read.empty.items()},
        texts={name: [cells[row] for row in rows] for name, cells in read.texts.items()},
    )


def _is_recording(names: list[str]) -> bool:
    """A sensor's own file may have a time_s too, but states the units of its axes."""
    if not is_recording_header(names):
        return False
    with_units = [name for name in names if parse_axis(name) and parse_unit(split_unit(name).unit)]
    return any(map(is_default_channel, names)) or not channel_columns.is_header(with_units)


def _mixes_unplaced_devices(text: str, path: Path) -> bool:
    """Xsens files and recordings have an acc_x, and their readers take all rows to be of one device."""
    try:
        table = Table(text, path, lambda names: ACC[0] in names)
    except NoHeaderError:
        return False
    return mixes_devices(table, path, [name for name in ACC if name in table.names])
