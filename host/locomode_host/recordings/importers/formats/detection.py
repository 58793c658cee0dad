"""Reads what a sensor's own software saved. See docs/converting.md."""

import contextlib
from pathlib import Path

from locomode_host.recordings.importers.device import ACC, Device
from locomode_host.recordings.importers.formats import (
    any_csv,
    opensourceleg_log,
    ros_bag,
    witmotion_bytes,
    witmotion_text,
    xsens,
)
from locomode_host.recordings.importers.public_data import hugadb
from locomode_host.recordings.importers.tables import channel_columns, column_flag
from locomode_host.recordings.importers.tables.device_column import mixes_devices
from locomode_host.recordings.importers.tables.headings import parse_axis, split_unit
from locomode_host.recordings.importers.units import parse_unit
from locomode_shared.channels import is_default_channel
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import decode_text
from locomode_shared.models.model_file import starts_like_model
from locomode_shared.recordings.csv_file import is_recording_header, parse_recording, read_decompressed
from locomode_shared.recordings.csv_table import NoHeaderError, Table
from locomode_shared.recordings.recording import Recording

# Each has `is_header` and `read`. Either may decline a file, the latter by raising NoHeaderError.
TEXT_FORMATS = (opensourceleg_log, witmotion_text, xsens)


class NoSensorError(LocomodeError):
    """A file in which no sensor's samples were found."""


def read_export(
    path: Path, mapping: dict[str, column_flag.Source], has_rate: bool = False, is_alone: bool = True
) -> list[Device] | Recording:
    """Detects a file's format, and returns the devices in it.

    A file whose sensors have their places already comes back as a recording. `has_rate` tells whether
    the user gave a rate, and `is_alone` whether this is the only file.
    """
    if ros_bag.is_bag(path):
        if mapping:
            raise LocomodeError(f"{path} is a ROS bag, which has no columns; leave out --column")
        return ros_bag.read(path)
    if not (data := read_decompressed(path)):
        raise NoSensorError(f"{path} is empty; export it again")
    if not mapping and witmotion_bytes.are_frames(data):
        return [witmotion_bytes.read_frames(data, path)]
    text = decode_text(data, path)
    if mapping:
        with contextlib.suppress(NoHeaderError):
            return any_csv.read(text, path, mapping, has_rate, is_alone)
        wanted = ", ".join(source.column for source in mapping.values())
        if not mapping.keys() - set(column_flag.NO_CHANNELS):
            wanted += " and a sensor's axes"
        raise NoSensorError(f"{path} has no header row with {wanted}; check --column")
    if witmotion_bytes.are_notifications(text):
        return [witmotion_bytes.read_notifications(text, path)]
    for kind in TEXT_FORMATS:
        with contextlib.suppress(NoHeaderError):
            table = Table(text, path, kind.is_header)
            if not _mixes_unplaced_devices(text, path):
                return list(kind.read(table, path))
    with contextlib.suppress(NoHeaderError):
        Table(text, path, hugadb.is_header)
        return hugadb.read(text, path)
    with contextlib.suppress(NoHeaderError):
        Table(text, path, _is_recording)
        if not _mixes_unplaced_devices(text, path):
            return parse_recording(text, path)
    with contextlib.suppress(NoHeaderError):
        if not starts_like_model(path):  # its list of channels looks like a header
            return any_csv.read(text, path, {})
    raise NoSensorError(
        f"{path} is no WitMotion or Xsens file, and its headings name no IMU's axes; name its columns and "
        "units, as in --column time=millis:ms --column acc=ax,ay,az:g --column gyro=gx,gy,gz:deg/s"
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
