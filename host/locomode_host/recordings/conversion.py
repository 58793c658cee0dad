"""From sensors' own files to one recording."""

import dataclasses
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locomode_host.recordings.importers.clock_repair import with_repaired_clock
from locomode_host.recordings.importers.device import Device
from locomode_host.recordings.importers.formats.detection import NoSensorError, Options, read_export
from locomode_host.recordings.importers.formats.ros_bag import is_bag
from locomode_host.recordings.importers.merging.axis_alignment import align_axes
from locomode_host.recordings.importers.merging.device_checks import (
    require_imu,
    with_time_axis,
    without_zero_rows,
)
from locomode_host.recordings.importers.merging.placement import assign_places, parse_offsets
from locomode_host.recordings.importers.merging.sensor_parts import join_sense_files, sense_of
from locomode_host.recordings.importers.merging.time_alignment import merge_devices
from locomode_host.recordings.importers.merging.unit_checks import require_fitting_units
from locomode_host.recordings.importers.tables.column_flag import parse_flags
from locomode_shared.channels import channels_at, is_default_channel, summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name
from locomode_shared.recordings.gap_filling import fill_short_gaps
from locomode_shared.recordings.recording import Recording

log = logging.getLogger(__name__)

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".xlsx")


class Request(NamedTuple):
    """What the user asked to convert. The fields are named after the flags of `locomode convert`."""

    files: Sequence[Path]
    output: Path
    place: Sequence[str] = ()
    axes: Sequence[str] = ()
    column: Sequence[str] = ()
    rate: float | None = None
    no_gyro: bool = False
    offset: Sequence[str] = ()


def convert(request: Request) -> Recording:
    """Reads sensors' files, and returns one recording in SI units and on one time axis. It writes no file."""
    exports = _read_exports(request)
    if len(exports) == 1 and isinstance(recording := exports[0], Recording) and _is_placed(recording):
        _check_recording(recording, request.place)
        return align_axes(dataclasses.replace(recording, path=request.output), request.axes)
    devices = [
        device for each in exports for device in ([_as_device(each)] if isinstance(each, Recording) else each)
    ]
    recordings = {each.path for each in exports if isinstance(each, Recording)}
    devices = join_sense_files(devices)
    for device in devices:
        require_imu(device, not request.no_gyro)
    devices = [
        with_time_axis(
            device if device.path in recordings else with_repaired_clock(without_zero_rows(device)),
            request.rate,
        )
        for device in assign_places(devices, request.place)
    ]
    for device in devices:
        assert device.time_s is not None
        require_fitting_units(device)
        holes = {name: np.isnan(values) for name, values in device.columns.items()}
        fill_short_gaps(device.path, device.time_s, device.columns, holes)
    merged = merge_devices(devices, request.output, parse_offsets(devices, request.offset))
    return align_axes(merged, request.axes)


def _read_exports(request: Request) -> list[list[Device] | Recording]:
    """Reads each file. An app that writes a file per sense also writes other files, which are left out."""
    files = [file for path in request.files for file in _files_in(path, request.output)]
    options, exports, errors = Options(parse_flags(request.column), request.rate, len(files) == 1), [], {}
    for path in files:
        try:
            exports.append(read_export(path, options))
        except NoSensorError as error:
            errors[path] = error
    devices = [device for each in exports if not isinstance(each, Recording) for device in each]
    folders = {device.path.parent for device in devices if sense_of(device) == "gyro"}
    for path, problem in errors.items():
        if path.parent not in folders:
            raise problem
        log.info("%s has no accelerometer or gyroscope, so it is left out", path)
    return exports


def _files_in(path: Path, output: Path) -> list[Path]:
    """The tables in a folder, without an earlier output. A ROS bag or a file stands for itself."""
    if is_bag(path):
        return [path]
    tables = [
        file
        for file in (sorted(path.iterdir(), key=lambda file: file.name) if path.is_dir() else ())
        if file.name.lower().endswith(_TABLE_ENDINGS) and not file.name.startswith((".", "~$"))
    ]
    return [file for file in tables if file.resolve() != output.resolve()] or [path]


def _is_placed(recording: Recording) -> bool:
    return any(map(is_default_channel, recording.columns))


def _check_recording(recording: Recording, places: Sequence[str]) -> None:
    recording.samples(list(recording.columns))  # a defect must not be written out as an empty cell
    if absent := [place for place in places if not channels_at(column_name(place), recording.columns)]:
        raise LocomodeError(
            f"{recording.path} is a recording already, of {summarise(recording.columns)} "
            f"and not of {absent[0]}; "
            "leave out --place, or rename its columns with --column"
        )


def _as_device(recording: Recording) -> Device:
    names = list(recording.columns)
    columns = dict(zip(names, recording.samples(names).T.astype(float), strict=True)) if names else {}
    return Device(recording.path, "", columns, recording.time_s, labels=recording.labels)
