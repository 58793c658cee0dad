"""Makes one sensor of an accelerometer and a gyroscope that have separate files or separate clocks."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.clock_repair import with_repaired_clock
from locomode_host.recordings.importers.device import ACC, GYRO, Device
from locomode_host.recordings.importers.merging.device_checks import with_time_axis
from locomode_host.recordings.importers.merging.time_alignment import on_one_time_axis
from locomode_host.recordings.importers.unit_fit import fitting_acc_unit
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.plausibility import lacks_gravity

log = logging.getLogger(__name__)

# An acceleration without gravity, and gravity alone. Their sum is what an accelerometer measures. No column
# of a user's can have these names, since those are made lower case.
LINEAR, GRAVITY_ALONE = ([f"{sense}_{axis}" for axis in "xyz"] for sense in ("LINEAR", "GRAVITY"))
_SENSES = {"acc": ACC, "gyro": GYRO, "linear": LINEAR, "gravity": GRAVITY_ALONE}
_SENSE_WORDS = re.compile(
    r"total|linear|uncalibrated|acc(el(eration|erometer)?)?|gyr(o(scope)?)?|(with(out)?[\W_]?)?gravity"
    r"|\.(csv|txt|tsv|gz|xlsx)",
    re.IGNORECASE,
)


def sense_of(device: Device) -> str:
    """The one sense that a device has, or an empty string if it has more."""
    return next((sense for sense, names in _SENSES.items() if device.columns.keys() == set(names)), "")


def with_gravity_marked(device: Device) -> Device:
    """Renames gravity, and an acceleration that lacks it. That one must not pass for an accelerometer's."""
    names = {name.lower(): name for name in GRAVITY_ALONE}
    is_scaled = all(each.guess for name, each in device.unknown_units.items() if name in ACC)
    if device.columns.keys() >= set(ACC) and is_scaled:
        acc = np.array([device.columns[name] for name in ACC])
        is_wrong_guess = ACC[0] in device.unknown_units and fitting_acc_unit(acc.T)
        if lacks_gravity(acc[:, np.isfinite(acc).all(axis=0) & acc.any(axis=0)]) and not is_wrong_guess:
            names |= dict(zip(ACC, LINEAR, strict=True))
    return device._replace(columns={names.get(name, name): values for name, values in device.columns.items()})


def join_parts(parts: Sequence[Device]) -> Device:
    """Joins parts of one sensor, whose clocks count from the same moment."""
    first, *others = parts = [part for part in parts if part.columns] or parts[:1]
    if not others:
        return first
    first = first._replace(
        unknown_units={name: each for part in parts for name, each in part.unknown_units.items()}
    )
    if all(part.time_s is None for part in parts) and all(part.length == first.length for part in others):
        return first._replace(columns={name: each for part in parts for name, each in part.columns.items()})
    if untimed := next((part for part in parts if part.time_s is None), None):
        raise LocomodeError(
            f"{untimed.path} {untimed.no_clock}, so its {', '.join(untimed.columns)} cannot be aligned with "
            "the sensor's other channels; export it with times"
        )
    parts = list(map(with_repaired_clock, parts))
    clocks = [times for part in parts if (times := with_time_axis(part, None).time_s) is not None]
    time_s, columns, labels = on_one_time_axis([part._replace(name="") for part in parts], clocks)
    return first._replace(time_s=time_s, columns=columns, labels=labels)


def join_sense_files(devices: Sequence[Device]) -> list[Device]:
    """Joins the devices that are one sense each into whole sensors, and gives each acceleration gravity.

    Files belong together if they lie in one folder, and their names differ only in the sense.
    """
    groups = defaultdict[tuple[Path, str, str], list[Device]](list)
    for device in filter(sense_of, devices):
        groups[device.path.absolute().parent, _name_without_sense(device.path), device.name].append(device)
    senses = [sense_of(device) for group in groups.values() for device in group]
    if sorted(senses) == ["acc", "gyro"] and len({name for *_, name in groups}) == 1:  # whatever their names
        groups = defaultdict(list, {next(iter(groups)): list(filter(sense_of, devices))})
    sensors = [device for device in devices if not sense_of(device)]
    for (folder, file_name, name), group in groups.items():
        if all(sense_of(device) == "acc" for device in group):
            sensors += group
        else:
            sensors.append(_one_sensor(group)._replace(name=name or file_name or folder.name))
    return list(map(_with_gravity, sensors))


def _name_without_sense(path: Path) -> str:
    return " ".join(re.findall(r"[^\W_]+", _SENSE_WORDS.sub("", path.name)))


def _one_sensor(group: Sequence[Device]) -> Device:
    best: dict[str, Device] = {}
    for device in sorted(group, key=lambda each: _preference(each.path.name.lower())):
        best.setdefault(sense_of(device), device)
    # A calibrated acceleration plus gravity is better than an uncalibrated accelerometer.
    can_add = best.keys() >= {"linear", "gravity"}
    has_acc = "acc" in best and not (can_add and "uncal" in best["acc"].path.name.lower())
    senses = ("acc", "gyro") if has_acc else ("linear", "gravity", "gyro")
    parts = [best[sense] for sense in senses if sense in best]
    for device in group:
        if not any(device is part for part in parts):
            why = "has no gravity" if sense_of(device) == "linear" else "is not needed"
            log.info("%s %s, so it is left out", device.path, why)
    if len(parts) > 1:
        log.info("%s are taken to be one sensor", " and ".join(str(part.path) for part in parts))
    return join_parts(parts)


def _preference(file_name: str) -> tuple[bool, bool]:
    return "uncal" in file_name, "total" not in file_name


def _with_gravity(device: Device) -> Device:
    columns = {name: each for name, each in device.columns.items() if name not in (*LINEAR, *GRAVITY_ALONE)}
    if not device.columns.keys() >= set(LINEAR):
        return device._replace(columns=columns)
    if not device.columns.keys() >= set(GRAVITY_ALONE):
        raise LocomodeError(
            f"{device.path}: the acceleration of {device.title} has no gravity in it, or its unit is wrong. "
            "A model needs gravity: export the plain accelerometer, or add the file with gravity, such as "
            "TotalAcceleration.csv or Gravity.csv"
        )
    log.info("%s has no gravity, so the gravity that was recorded with it is added", device.path)
    pairs = zip(ACC, LINEAR, GRAVITY_ALONE, strict=True)
    acc = {name: device.columns[linear] + device.columns[gravity] for name, linear, gravity in pairs}
    return device._replace(columns=acc | columns)
