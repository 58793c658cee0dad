"""The text exports of Xsens MT Manager.

Movella DOT writes the same headings with other units. Its files are left to `any_csv.py`.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import ACC, GYRO, Device, UnknownUnit, Values
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.tables.stated_rate import stated_rate
from locomode_host.recordings.importers.tables.time_columns import clock_columns
from locomode_host.recordings.importers.tables.vendor_layouts import device_tag
from locomode_shared.recordings.csv_table import NoHeaderError, Table

_CHANNELS = {name.replace("gyro", "gyr"): name for name in (*ACC, *GYRO)}
_COUNTERS, _COUNTER_WRAP = ("packetcounter", "counter"), 1 << 16
_FINE_TIME, _FINE_TIME_WRAP, _FINE_TIME_HZ = "sampletimefine", 1 << 32, 10_000
_LONGEST_STEP_S = 0.5
_RATE = re.compile(r"(?:sample|update) rate\W*(\d{1,5}(?:[.,]\d+)?)\s*hz", re.IGNORECASE)
_NAME = re.compile(r"device ?id\W*(\w+)", re.IGNORECASE)


def is_header(names: list[str]) -> bool:
    return "acc_x" in names and any(name in names for name in ("gyr_x", "packetcounter", _FINE_TIME))


def read(table: Table, path: Path) -> Iterator[Device]:
    is_commented = any(line.lstrip('"').startswith("//") for line in table.preamble)
    has_other_clock = any(name != _FINE_TIME for name in clock_columns(table))
    has_own_clock = any(name in table.names for name in (*_COUNTERS, _FINE_TIME))
    is_other = (
        device_tag(table.preamble) or "address" in table.names or (has_other_clock and not has_own_clock)
    )
    if is_other and not is_commented:
        raise NoHeaderError
    wanted = [name for name in (*_CHANNELS, *_COUNTERS, _FINE_TIME) if name in table.names]
    sheet = Sheet(table, path, wanted, 1 + max(map(table.names.index, wanted)))
    if sheet.unit_row:
        raise NoHeaderError
    found = {name: values for name in wanted if (values := sheet.numbers(name)) is not None}
    columns = {channel: found[name] for name, channel in _CHANNELS.items() if name in found}
    counters = [_unwrapped(found.get(name), _COUNTER_WRAP) for name in _COUNTERS]
    counter = next((each for each in counters if each is not None), np.arange(float(len(sheet.lines))))
    name, rate = (pattern.search("".join(table.preamble)) for pattern in (_NAME, _RATE))
    time_s = None
    if (fine := _unwrapped(found.get(_FINE_TIME), _FINE_TIME_WRAP)) is not None:
        time_s = fine / _FINE_TIME_HZ
        if len(fine) > 1 and np.median(np.diff(time_s)) > _LONGEST_STEP_S:
            raise NoHeaderError  # it is not MT Manager's clock, so the units may be others too
    elif rate and (rate_hz := float(rate[1].replace(",", "."))):
        time_s = counter / rate_hz
    device = Device(
        path, name[1] if name else "", columns, time_s, counter=counter, no_clock="states no rate"
    )
    if not is_commented:  # users' own loggers have these headings too, with other units
        unknown_units = {
            channel: UnknownUnit(
                f"{sheet.headings[name][:-1]}{{x,y,z}}", "m/s2" if channel in ACC else "rad/s"
            )
            for name, channel in _CHANNELS.items()
            if channel in columns
        }
        device = device._replace(
            unknown_units=unknown_units, rate_hz=stated_rate(table.preamble, device.length)
        )
    yield device


def _unwrapped(counts: Values | None, wrap: int) -> Values | None:
    """From 0, with any empty cells filled in from their neighbours."""
    if counts is None:
        return None
    known = np.flatnonzero(np.isfinite(counts))
    unwrapped = np.unwrap(counts[known] - counts[known[0]], period=wrap)
    filled: Values = np.interp(np.arange(len(counts)), known, unwrapped)
    return filled
