"""WitMotion's own frames: card logs, raw captures, and captures of BLE notifications as JSON lines."""

import json
import logging
import struct
from pathlib import Path

import numpy as np

from locomode_device.sensors.witmotion.protocol import ACC_PER_COUNT, WitParser
from locomode_host.recordings.importers.device import ACC, GYRO, Device, Values
from locomode_host.recordings.importers.timestamps import across_midnight, is_fine_enough, spread_bursts
from locomode_shared.errors import LocomodeError

log = logging.getLogger(__name__)

_SNIFFED_BYTES = 4096
_TIME_FRAME, _ACC_FRAME, _SAMPLE_FRAME, _STAMPED_BYTES = 0x50, 0x51, 0x61, 28
_STAMP = struct.Struct("<3x3BH")  # after the date: hour, minute, second and milliseconds
_HEADING = struct.Struct("<18xh")
# One unit cannot turn by this between two samples while its gyroscope is nearly quiet.
_JUMP_DEGREES, _QUIET_RATE, _MIXED_SHARE = 20, 1.0, 0.25


def are_frames(data: bytes) -> bool:
    """Whether over half of the file's first bytes are WitMotion frames. Text may hold a few by chance."""
    framed: list[int] = []
    WitParser(lambda frame, _: framed.append(len(frame))).feed(start := data[:_SNIFFED_BYTES])
    return 2 * sum(framed) > len(start)


def are_notifications(text: str) -> bool:
    return text.lstrip().startswith("{") and '"hex"' in text[: 16 * _SNIFFED_BYTES]


def read_frames(data: bytes, path: Path) -> Device:
    capture = _Capture(path)
    capture.feed(data)
    return capture.device(None)


def read_notifications(text: str, path: Path) -> Device:
    capture, arrivals = _Capture(path), []
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        try:
            if line.strip() and "hex" in (entry := json.loads(line)):
                arrivals += [float(entry["t"])] * capture.feed(bytes.fromhex(entry["hex"]))
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
            if number < len(lines):
                raise LocomodeError(
                    f'{path}, line {number}: it is not like {{"hex": "5561...", "t": 0.03}}; fix it'
                ) from error
            log.warning("%s: line %d is cut short, and is left out", path, number)
    return capture.device(np.array(arrivals))


class _Capture:
    """Collects the samples and timestamps from a stream of frames."""

    def __init__(self, path: Path) -> None:
        self._path, self._parser = path, WitParser(self._watch)
        self._samples: list[list[float]] = []
        self._lone_acc: list[list[float]] = []
        self._stamps: list[float] = []
        self._headings: list[float] = []
        self._stamp = np.nan

    def feed(self, data: bytes) -> int:
        self._samples += (samples := self._parser.feed(data))
        return len(samples)

    def device(self, arrivals: Values | None) -> Device:
        if not (rows := self._samples or self._lone_acc):
            raise LocomodeError(
                f"{self._path} holds no sample of a WitMotion sensor; switch its outputs on, and record again"
            )
        if self._parser.bad_frames:
            log.warning("%s: %d damaged frames are left out", self._path, self._parser.bad_frames)
        values = np.array(rows)
        self._warn_if_mixed(values)
        device = Device(self._path, "", dict(zip((*ACC, *GYRO), values.T, strict=False)))
        stamps = np.array(self._stamps)
        if len(stamps) == len(rows) > 1:
            if not np.isfinite(stamps[0]):  # a log may start after a time frame
                stamps[0] = stamps[1]
            if np.isfinite(stamps).all() and is_fine_enough(stamps):
                return device._replace(time_s=spread_bursts(across_midnight(stamps)), on_wall_clock=True)
        if arrivals is None or not self._samples:
            return device
        return device._replace(time_s=spread_bursts(arrivals))

    def _watch(self, frame: bytes, completes_sample: bool) -> None:
        if frame[1] == _TIME_FRAME or len(frame) == _STAMPED_BYTES:
            hour, minute, second, ms = _STAMP.unpack_from(frame, 2 if frame[1] == _TIME_FRAME else 20)
            self._stamp = 3600 * hour + 60 * minute + second + ms / 1000
        if frame[1] == _SAMPLE_FRAME:
            self._headings.append(_HEADING.unpack_from(frame)[0] * 180 / 32768)
        elif frame[1] == _ACC_FRAME and not self._samples:
            self._lone_acc.append([count * ACC_PER_COUNT for count in struct.unpack_from("<3h", frame, 2)])
        if completes_sample:
            self._stamps.append(self._stamp)

    def _warn_if_mixed(self, values: Values) -> None:
        if len(self._headings) == len(values) > 1:
            jumps = np.abs((np.diff(self._headings) + 180) % 360 - 180) > _JUMP_DEGREES
            quiet = np.linalg.norm(values[1:, 3:], axis=1) < _QUIET_RATE
            if quiet.sum() > 10 and jumps[quiet].mean() > _MIXED_SHARE:
                log.warning(
                    "%s seems to mix several devices, with nothing to tell them apart, and so has no usable "
                    "signal; convert the program's text export instead, with --place DEVICE=PLACE",
                    self._path,
                )
