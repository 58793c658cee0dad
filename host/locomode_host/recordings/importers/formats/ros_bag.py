"""The `sensor_msgs/Imu` topics of a ROS 1 or ROS 2 bag, read with the package rosbags."""

import logging
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from locomode_device.ros.imu_message import IMU_TYPE, absent_fields, imu_values, stamp_s
from locomode_host.recordings.importers.device import ACC, GYRO, Device, Rows, Values
from locomode_host.recordings.importers.timestamps import is_fine_enough, spread_bursts, usual_step
from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.text import printable
from locomode_shared.recordings.row_runs import true_runs

log = logging.getLogger(__name__)

# Four IMUs at 200 Hz for over three hours. Other topics, such as a camera's, do not count.
MAX_MESSAGES = 10_000_000
_ROS1_MAGIC, _ROS2_MAGIC = b"#ROSBAG V", (b"\x89MCAP", b"SQLite format 3\0")
_METADATA, _ROS2_SUFFIXES = "metadata.yaml", (".db3", ".mcap")
_POSITIONS = {"linear_acceleration": slice(0, 3), "angular_velocity": slice(3, 6)}
# Stamps and arrival times that differ by more than this are not from one clock.
_SAME_CLOCK_S = 1.0
_MAX_SLIP_S, _ROWS_COMPARED = 0.05, 50
_TOPICS_SHOWN = 10


def is_bag(path: Path) -> bool:
    """Whether `path` is a bag's file, a ROS 2 bag's folder, or the metadata in such a folder."""
    if path.is_dir():
        return (path / _METADATA).is_file() or bool(_storage_files(path))
    return path.is_file() and (path.name == _METADATA or _start(path).startswith((_ROS1_MAGIC, *_ROS2_MAGIC)))


def read(path: Path) -> list[Device]:
    """One device per IMU topic, named after the topic."""
    is_ros1 = path.is_file() and _start(path).startswith(_ROS1_MAGIC)
    try:
        tables = _read_topics(path, is_ros1)
    except (LocomodeError, OSError):
        raise
    except Exception as error:  # a damaged bag makes rosbags and its libraries raise all sorts
        repair = "`rosbag reindex`" if is_ros1 else "`ros2 bag reindex` or `mcap recover`"
        raise LocomodeError(
            f"{path} cannot be read as a bag ({printable(describe(error)).rstrip('.')}); "
            f"copy it again or, if its recorder was cut off, repair it with {repair}"
        ) from error
    return _with_most_sensors([_device(path, topic, table) for topic, table in sorted(tables.items())], path)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _storage_files(folder: Path) -> list[Path]:
    """In the order of recording, in which walk_10 follows walk_9."""
    files = (path for path in folder.iterdir() if path.suffix in _ROS2_SUFFIXES)
    return sorted(files, key=lambda path: (len(path.name), path.name))


class _PathForSqlite(type(Path())):  # type: ignore[misc]
    """rosbags formats a path into a URI as it is, so a folder such as "trial #2" needs escaping."""

    def __format__(self, spec: str) -> str:
        return re.sub("[%#?]", lambda match: f"%{ord(match[0]):02X}", str(self))


def _ros2_parts(path: Path) -> Iterator[Path]:
    path = path.parent if path.name == _METADATA else path
    files = _storage_files(path) if path.is_dir() else [path]
    for file in files:
        if file.suffix not in _ROS2_SUFFIXES:
            raise LocomodeError(f"{file} may be a ROS 2 bag; if so, end its name in .db3 or .mcap again")
        if (unfinished := Path(f"{file}-wal")).is_file() and unfinished.stat().st_size:
            log.warning("%s was not closed, so its last messages, in %s, are left out", file, unfinished.name)
    # A recorder that was cut off leaves no metadata.
    yield from map(_PathForSqlite, [path] if (path / _METADATA).is_file() else files)


def _read_topics(path: Path, is_ros1: bool) -> dict[str, Values]:
    """For each IMU topic, a row per message: the time of arrival, the stamp, and the six channels."""
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)  # the same in every version
    deserialize: Callable[[bytes, str], Any] = types.deserialize_ros1 if is_ros1 else types.deserialize_cdr
    readers: list[Any] = [rosbag1.Reader(path)] if is_ros1 else list(map(rosbag2.Reader, _ros2_parts(path)))
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    topics, count = set(), 0
    for reader in readers:
        with reader:
            topics |= {each.topic for each in reader.connections if each.msgcount}
            imus = [each for each in reader.connections if each.msgtype == IMU_TYPE]
            if (count := count + sum(each.msgcount for each in imus)) > MAX_MESSAGES:
                raise LocomodeError(f"{path} is over the limit of {MAX_MESSAGES:,} IMU messages; split it")
            for connection, arrival_ns, data in reader.messages(_in_any_storage(imus)) if imus else ():
                message = deserialize(data, IMU_TYPE)
                values = imu_values(message)
                for field in absent_fields(message):
                    values[_POSITIONS[field]] = [math.nan] * 3
                rows[connection.topic].extend((arrival_ns / 1e9, stamp_s(message), *values))
    if not rows:
        shown = ", ".join(sorted(topics)[:_TOPICS_SHOWN]) + ", ..." * (len(topics) > _TOPICS_SHOWN)
        raise LocomodeError(
            f"{path} has no message of the type {IMU_TYPE}; record the IMU's topic too. "
            f"Its topics are: {printable(shown) or 'none'}"
        )
    return {printable(topic): np.frombuffer(each).reshape(-1, 8) for topic, each in rows.items()}


def _in_any_storage(connections: list[Any]) -> list[Any]:
    """rosbags skips a topic unless metadata.yaml and the storage file agree on its QoS and its hash."""
    return [
        each._replace(ext=_Anything(), digest="") if hasattr(each.ext, "offered_qos_profiles") else each
        for each in connections
    ]


class _Anything:
    def __eq__(self, other: object) -> bool:
        return True


def _device(path: Path, topic: str, table: Values) -> Device:
    arrivals, stamps, values = table[:, 0], table[:, 1], table[:, 2:]
    rows = _without_repeats(stamps, values)
    if repeats := len(table) - len(rows):
        log.warning("%s: %s repeats %d of its messages; each is kept once", path, topic, repeats)
    arrivals, stamps = arrivals[rows], stamps[rows]
    if _keep_time(stamps, arrivals):
        # A sensor may stamp with its own clock. The bag's clock is the one that all topics share.
        offset_s = float(np.quantile(arrivals - stamps, 0.02, method="lower"))
        time_s = spread_bursts(stamps) + offset_s * (abs(offset_s) > _SAME_CLOCK_S)
    else:
        log.warning("%s: the stamps of %s do not keep time, so the times of arrival are used", path, topic)
        time_s = spread_bursts(arrivals)
    columns = dict(zip((*ACC, *GYRO), values[rows].T.copy(), strict=True))
    present = {name: each for name, each in columns.items() if not np.isnan(each).all()}
    return Device(path, topic, present, time_s)


def _without_repeats(stamps: Values, values: Values) -> Rows:
    """The first of the messages that have one stamp and the same values, in the order of arrival."""
    if not is_fine_enough(stamps):  # then equal messages may be those of a sensor at rest
        return np.arange(len(stamps))
    rows = np.argsort(stamps, kind="stable")
    is_new = (np.diff(stamps[rows]) > 0) | (np.nan_to_num(np.diff(values[rows], axis=0)) != 0).any(axis=1)
    return np.sort(rows[np.append(True, is_new)])


def _keep_time(stamps: Values, arrivals: Values) -> bool:
    """False if the stamps stand still, or jump, while the arrivals go on. Single strays are no jump."""
    if not stamps.any() or not is_fine_enough(stamps):
        return False
    steps, delays = np.diff(stamps), arrivals - stamps
    for first, stop in true_runs(steps == 0):
        if stop - first > 2 and arrivals[stop] - arrivals[first] > _MAX_SLIP_S:
            return False
    # After a true gap, the messages are as late as before it. After a jump, their delay has changed.
    for row in np.flatnonzero(np.abs(steps - usual_step(stamps)) > _MAX_SLIP_S) + 1:
        before, after = delays[max(0, row - _ROWS_COMPARED) : row], delays[row : row + _ROWS_COMPARED]
        change_s = np.quantile(after, 0.25) - np.quantile(before, 0.25)
        if min(len(before), len(after)) > 1 and change_s * np.sign(-steps[row - 1]) > _MAX_SLIP_S:
            return False
    return True


def _with_most_sensors(devices: list[Device], path: Path) -> list[Device]:
    """Leaves out topics that hold a part of an IMU, such as only its orientation, unless none has more."""
    if not (with_acc := [device for device in devices if ACC[0] in device.columns]):
        raise LocomodeError(
            f"{path} has no linear_acceleration in {', '.join(device.name for device in devices)} (the "
            "covariance starts with -1); record a topic with the raw readings, often called imu/data_raw"
        )
    kept = [device for device in with_acc if GYRO[0] in device.columns] or with_acc
    for name in sorted({device.name for device in devices} - {device.name for device in kept}):
        log.warning("%s: %s lacks the acceleration or the angular rate, so it is left out", path, name)
    return kept
