"""The exports of WitMotion's PC programs, old and new, and of its phone app."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import Device
from locomode_host.recordings.importers.tables.headings import parse_axis, split_unit
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.timestamps import (
    is_fine_enough,
    keeps_time,
    spread_bursts,
    times_of_day,
)
from locomode_host.recordings.importers.units import DEGREE, UNITS, parse_unit, quantity_of
from locomode_shared.channels import GRAVITY
from locomode_shared.recordings.csv_table import NoHeaderError, Table

# Signs such as the degree are often garbled by the file's encoding, so the patterns match only part of a
# unit.
_CHANNELS = {
    "acc": (re.compile(r"(?:acceleration|acc|a|加速度)_?([xyz])_?\(g\)"), GRAVITY),
    "gyro": (re.compile(r"(?:angular_velocity|as|w|角速度)_?([xyz])_?\((?!rad)[^/]*/s\)"), DEGREE),
}
_ROLES = {
    "arrival": re.compile(r"(time|时间)_?(\(s?\))?"),
    "chip": re.compile(r"(chip_?time|片上时间)_?(\(\))?"),
    "device": re.compile(r"device_?name|address|设备名称"),
}


def is_header(names: list[str]) -> bool:
    return len(_channels(names)) >= 3 and len(_roles(names)) >= 2


def read(table: Table, path: Path) -> Iterator[Device]:
    channels, roles = _channels(table.names), _roles(table.names)
    wanted = [*(name for name, _ in channels.values()), *roles.values()]
    sheet = Sheet(table, path, wanted, 1 + max(map(table.names.index, wanted)))
    if sheet.unit_row or _has_other_units(table.names, channels):
        raise NoHeaderError
    columns = {
        channel: values * factor
        for channel, (name, factor) in channels.items()
        if (values := sheet.numbers(name)) is not None
    }
    cells = {
        role: np.array([cell.strip() for cell in sheet.cells[name]], object) for role, name in roles.items()
    }
    names = cells.get("device", np.full(len(sheet.lines), "", object))
    arrivals = times_of_day(sheet.cells[roles["arrival"]]) if "arrival" in roles else None
    for name in dict.fromkeys(names.tolist()):
        rows = names == name
        device = Device(path, name, {channel: values[rows] for channel, values in columns.items()})
        if arrivals is None or not is_fine_enough(time_s := arrivals[rows]):
            yield device._replace(
                no_clock="has no times of day with milliseconds, which a spreadsheet may have cut"
            )
            continue
        chip = times_of_day(cells["chip"][rows].tolist()) if "chip" in cells else None
        if chip is not None and keeps_time(chip, time_s):
            time_s = chip - chip[0] + time_s[0]
        else:
            time_s = spread_bursts(time_s)
        yield device._replace(time_s=time_s, on_wall_clock=True, date=cells["arrival"][0].rpartition(" ")[0])


def _has_other_units(names: list[str], channels: dict[str, tuple[str, float]]) -> bool:
    """Whether a sense is in a unit that WitMotion's programs do not write, such as m/s2."""
    stated = {quantity_of(parse_unit(split_unit(name).unit)) for name in names if parse_axis(name)}
    return any(sense in stated and f"{sense}_x" not in channels for sense in _CHANNELS)


def _channels(names: list[str]) -> dict[str, tuple[str, float]]:
    return {
        f"{quantity}_{match[1]}": (name, factor)
        for quantity, (pattern, factor) in _CHANNELS.items()
        for name in names
        if (match := pattern.fullmatch(name))
        and UNITS.get(parse_unit(split_unit(name).unit), factor) == factor
    }


def _roles(names: list[str]) -> dict[str, str]:
    return {role: name for role, pattern in _ROLES.items() for name in names if pattern.fullmatch(name)}
