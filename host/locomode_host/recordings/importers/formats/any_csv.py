"""Reads a table of any layout. `--column` says what its columns are, or else their headings do."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import ACC, Device, Rows, Values
from locomode_host.recordings.importers.merging.sensor_parts import join_parts, with_gravity_marked
from locomode_host.recordings.importers.merging.unit_checks import with_units
from locomode_host.recordings.importers.tables import channel_columns
from locomode_host.recordings.importers.tables.column_advice import column_advice, fitting_columns
from locomode_host.recordings.importers.tables.column_choice import ColumnChoice
from locomode_host.recordings.importers.tables.column_flag import ColumnFlags, part_in
from locomode_host.recordings.importers.tables.column_types import Channel, Clock
from locomode_host.recordings.importers.tables.device_column import on_first_clock, warn_if_interleaved
from locomode_host.recordings.importers.tables.loose_table import open_table
from locomode_host.recordings.importers.tables.stated_rate import stated_rate
from locomode_host.recordings.importers.tables.vendor_layouts import device_tag
from locomode_host.recordings.importers.timestamps import is_fine_enough, spread_bursts, unwrap_counter
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import NoHeaderError
from locomode_shared.recordings.labels import parse_label

log = logging.getLogger(__name__)


class NoAxesError(Exception):
    """A table of unknown columns. The message completes a sentence that begins with the file's name."""


@np.errstate(over="ignore", invalid="ignore")  # a cell may hold inf, which later counts as a sensor fault
def read(text: str, path: Path, flags: ColumnFlags, rate_hz: float | None, is_alone: bool) -> list[Device]:
    """Returns the devices in a file. Raises NoHeaderError if it holds no table."""
    mapping, has_rate = flags.sources, bool(rate_hz)
    named = {source.column for source in mapping.values() if not source.column.isdecimal()}
    is_header = (lambda names: not named.isdisjoint(names)) if mapping else channel_columns.is_header
    table = open_table(text, path, is_header, has_rate)
    if mapping and not is_alone and not is_header(table.names) and named:
        raise NoHeaderError  # one of the other files that an app writes
    try:
        if not (mapping or is_header(table.names)):
            raise NoHeaderError
        choice = ColumnChoice(table, path, part_in(table, path, mapping, not is_alone), has_rate)
    except NoHeaderError:
        raise NoAxesError(column_advice(open_table(text, path, is_header, has_rate), path, rate_hz)) from None
    lacks_acc = not {channel.target for channel in choice.clocks} >= set(ACC)
    if lacks_acc and is_alone and not mapping:
        table = open_table(text, path, is_header, has_rate)
        if advice := fitting_columns(table, path, rate_hz):
            raise NoAxesError(f"has no headings that name an accelerometer's axes. {advice}")
    stated_hz = stated_rate(table.preamble, len(choice.sheet.lines))
    groups = defaultdict[str, dict[Clock | None, list[Channel]]](lambda: defaultdict(list))
    for channel, clock in choice.clocks.items():
        groups[channel.device][clock].append(channel)
    devices = []
    # A device is named in the headings, in a column, or above the header.
    for heading_name, by_clock in groups.items():
        first = None
        for row_name, rows in choice.rows.items():
            name = " ".join(filter(None, (heading_name, row_name))) or device_tag(table.preamble)
            parts = [_part(choice, name, rows, *group) for group in by_clock.items()]
            device = with_units(join_parts(parts), flags.units)
            device = device._replace(rate_hz=device.rate_hz or stated_hz)
            warn_if_interleaved(device)
            first = first or (device, rows)
            devices.append(on_first_clock(device, rows, *first))
    return devices if choice.is_mapped else list(map(with_gravity_marked, devices))


def _part(
    choice: ColumnChoice, name: str, rows: Rows, clock: Clock | None, channels: Sequence[Channel]
) -> Device:
    """The channels of one device that share a clock."""
    sheet, path = choice.sheet, choice.sheet.path
    times = sheet.times(clock.column) if clock else None
    found = {each: values for each in channels if (values := sheet.numbers(each.column)) is not None}
    if found and (times is not None or sheet.rates_hz):
        rows = _without_padding(rows, times, list(found.values()), choice.is_mapped)
    device = Device(path, name, {each.target: values[rows] * each.factor for each, values in found.items()})
    device = device._replace(
        unknown_units={each.target: each.unknown_unit for each in found if each.unknown_unit}
    )
    if choice.mode_column:
        cells = sheet.cells[choice.mode_column]
        labels = [parse_label(cells[row], f"{path}, line {sheet.lines[row]}") for row in rows.tolist()]
        device = device._replace(labels=np.array(labels, object))
    if clock is None:
        return _without_clock(device, {hz for each in found if (hz := sheet.rates_hz.get(each.column))})
    if times is None or not is_fine_enough(times := times[rows]):
        return device._replace(no_clock=f"has no times under {clock.column} that tell its samples apart")
    if not (is_of_day := sheet.has_times_of_day(clock.column)):
        times, period = unwrap_counter(times)
        if period:
            log.info("%s: the clock wraps around at %.10g, and is continued", device.title, period)
        times = times * clock.factor
    # A file of one device starts at its first time, since users' tables of labels count from there.
    times = spread_bursts(times, first_too=len(choice.rows) > 1)
    return device._replace(time_s=times, on_wall_clock=is_of_day)


def _without_clock(device: Device, rates_hz: set[float]) -> Device:
    if len(rates_hz) > 1:
        raise LocomodeError(
            f"{device.path}: the channels of {device.title} differ in their rates, and have no times; "
            "export the file with a column of times for each channel"
        )
    problem = "has no column of times that locomode recognises (--column time=COLUMN:UNIT names one)"
    return device._replace(no_clock=problem, rate_hz=max(rates_hz, default=None))


def _without_padding(
    rows: Rows, times: Values | None, columns: Sequence[Values], keeps_timed_rows: bool
) -> Rows:
    """Columns that are slower than others in their file end early, in empty cells or in zeros."""
    values = np.array([column[rows] for column in columns])
    is_padding = ~np.nan_to_num(values).any(axis=0)
    if times is not None:
        is_padding &= np.nan_to_num(times[rows]) == 0
    if not keeps_timed_rows:
        is_padding |= np.isnan(values).all(axis=0)
    return rows[: len(rows) - int(np.argmin(is_padding[::-1]))]
