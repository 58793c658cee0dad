"""Puts several devices on one time axis."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.importers.device import Device, Values
from locomode_host.recordings.importers.merging.placement import short_name
from locomode_host.recordings.importers.timestamps import DAY_S
from locomode_shared.channels import META_PREFIX
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import command_word
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.recording import Recording
from locomode_shared.timing import BLUETOOTH_AGE_LIMIT_S, TIME_TOLERANCE_S

log = logging.getLogger(__name__)

_UNIX_TIMES_FROM_S, _SAME_START_S = 1e9, 0.05
_Labels = NDArray[np.object_]


def merge_devices(devices: Sequence[Device], path: Path, offsets_s: Mapping[int, float]) -> Recording:
    """Joins the devices into one recording, over the time in which all of them ran.

    `offsets_s` say when some of them took their first sample, counted from the first sample of the others.
    """
    others = [device for index, device in enumerate(devices) if index not in offsets_s]
    shared, dates = _common_clock(others), {device.date for device in others} - {""}
    origin_s = min((times[0] for times in shared), default=0.0)
    clocks = [
        times - times[0] + origin_s + offsets_s[index] if index in offsets_s else shared.pop(0)
        for index, times in enumerate(_clocks_of(devices))
    ]
    if len(dates) > 1:
        log.warning(
            "the files are dated %s, and are aligned by the time of day alone", " and ".join(sorted(dates))
        )
    time_s, columns, labels = on_one_time_axis(devices, clocks)
    with np.errstate(over="ignore"):
        narrowed = {name: values.astype(np.float32) for name, values in columns.items()}
    return Recording(path, time_s - time_s[0], narrowed, labels)


def on_one_time_axis(
    devices: Sequence[Device], clocks: Sequence[Values]
) -> tuple[Values, dict[str, Values], _Labels | None]:
    """The times, columns and labels of all the devices, over the time in which all of them ran.

    The device with the most samples sets the rows. Each other device gives its newest sample at each row
    (a zero-order hold), or NaN if that sample is too old.
    """
    start, stop = max(times[0] for times in clocks), min(times[-1] for times in clocks)
    if start > stop:
        titles = ", ".join(device.title for device in devices)
        raise LocomodeError(
            f"{titles} did not record at the same time; convert each on its own. "
            "If their clocks differ, say when each started with --offset DEVICE=SECONDS"
        )
    shared = [(times >= start) & (times <= stop) for times in clocks]
    leader = max(range(len(devices)), key=lambda index: int(shared[index].sum()))
    time_s, columns, labels = clocks[leader][shared[leader]], {}, None
    if (lost_s := max(times[-1] - times[0] for times in clocks) - (stop - start)) > 1:
        log.warning("%.1f s in which not all the devices recorded are left out", lost_s)
    for index, (device, times) in enumerate(zip(devices, clocks, strict=True)):
        newest = times.searchsorted(time_s + TIME_TOLERANCE_S, "right") - 1
        is_in_step = device.path == devices[leader].path and np.array_equal(times, clocks[leader])
        rows = np.flatnonzero(shared[leader]) if is_in_step or index == leader else newest
        if (stale := time_s - times[rows] > BLUETOOTH_AGE_LIMIT_S).any():
            log.warning("%s was silent during %d rows, where its cells are empty", device.title, stale.sum())
        for name, values in device.columns.items():
            if name in columns and name.startswith(META_PREFIX):
                continue
            if name in columns:
                raise LocomodeError(f"two devices give {name}; give each a --place of its own")
            columns[name] = np.where(stale, np.nan, values[rows])
        if device.labels is not None:
            labels = _joined(labels, device.labels[rows], device)
    return time_s, columns, labels


def _joined(labels: _Labels | None, more: _Labels, device: Device) -> _Labels:
    if labels is None:
        return more
    if differing := int(((labels != more) & (labels != UNLABELLED) & (more != UNLABELLED)).sum()):
        log.warning(
            "%s has other labels in %d rows, where those of the first file count", device.title, differing
        )
    return np.where(labels == UNLABELLED, more, labels)


def _clocks_of(devices: Sequence[Device]) -> list[Values]:
    return [device.time_s for device in devices if device.time_s is not None]


def _common_clock(devices: Sequence[Device]) -> list[Values]:
    clocks = _clocks_of(devices)
    if all(device.on_wall_clock for device in devices):
        # One file may start before midnight, and another after it.
        return [times - DAY_S * round((times[0] - clocks[0][0]) / DAY_S) for times in clocks]
    is_counted = all(device.counter is None and not device.on_wall_clock for device in devices)
    starts, stop = [times[0] for times in clocks], min(times[-1] for times in clocks)
    is_one_file = len({device.path for device in devices}) == 1
    # Separate files that all start at 0 show no common clock.
    if is_counted and max(starts) < stop and (max(starts) > 0 or is_one_file):
        if not is_one_file and min(starts) < _UNIX_TIMES_FROM_S and np.ptp(starts) > _SAME_START_S:
            log.warning(
                "the devices are aligned by their clocks, by which they started %.2f s apart. But those may "
                "be unrelated, if each counts from its own power-on. %s",
                *(np.ptp(starts), _offset_advice(devices)),
            )
        return clocks
    if len(devices) > 1:
        log.warning(
            "the devices share no clock, so they are taken to have started together. %s",
            _offset_advice(devices),
        )
    return [times - times[0] for times in clocks]


def _offset_advice(devices: Sequence[Device]) -> str:
    durations_s = [times[-1] - times[0] for times in _clocks_of(devices)]
    first, *later = sorted(range(len(devices)), key=lambda index: -durations_s[index])
    flags = " ".join(f"--offset {command_word(f'{short_name(each, devices)}=SECONDS')}" for each in later)
    if_ended_together = " and ".join(f"{durations_s[first] - durations_s[each]:.2f}" for each in later)
    return (
        f"To align them yourself, say how long after {devices[first].title} each other one started: {flags}. "
        f"That is 0 if they started together, and {if_ended_together} if they stopped together"
    )
