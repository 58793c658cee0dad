"""Reads a table of any layout. `--column` says what its columns are, or else their headings do."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import Device, Rows, Values
from locomode_host.recordings.importers.merging.sensor_parts import join_parts, with_gravity_marked
from locomode_host.recordings.importers.tables import channel_columns
from locomode_host.recordings.importers.tables.column_choice import ColumnChoice
from locomode_host.recordings.importers.tables.column_flag import Source, part_in
from locomode_host.recordings.importers.tables.column_types import Channel, Clock
from locomode_host.recordings.importers.tables.device_column import on_first_clock, warn_if_interleaved
from locomode_host.recordings.importers.tables.vendor_layouts import device_tag
from locomode_host.recordings.importers.timestamps import is_fine_enough, spread_bursts, unwrap_counter
from locomode_shared.recordings.csv_table import Table
from locomode_shared.recordings.labels import parse_label

log = logging.getLogger(__name__)

# Delsys may write a line about each channel above the header.
_MAX_LINES_ABOVE_HEADER = 500


@np.errstate(over="ignore", invalid="ignore")  # a cell may hold inf, which later counts as a sensor fault
def read(
    text: str, path: Path, mapping: dict[str, Source], has_rate: bool = False, is_alone: bool = True
) -> list[Device]:
    """Returns the devices in a file. Raises NoHeaderError if it has none of the columns looked for."""
    given = {source.column for source in mapping.values()}
    is_header = (lambda names: not given.isdisjoint(names)) if mapping else channel_columns.is_header
    table = Table(text, path, is_header, allow_repeats=True, max_lines_above=_MAX_LINES_ABOVE_HEADER)
    choice = ColumnChoice(table, path, part_in(table, path, mapping, not is_alone), has_rate)
    groups = defaultdict[str, dict[Clock | None, list[Channel]]](lambda: defaultdict(list))
    for channel, clock in choice.clocks.items():
        groups[channel.device][clock].append(channel)
    devices = []
    # A device is named in the headings, in a column, or above the header.
    for heading_name, by_clock in groups.items():
        first = None
        for row_name, rows in choice.rows.items():
            name = " ".join(filter(None, (heading_name, row_name))) or device_tag(table.preamble)
            device = join_parts([_part(choice, name, rows, *group) for group in by_clock.items()])
            warn_if_interleaved(device)
            first = first or (device, rows)
            devices.append(on_first_clock(device, rows, *first))
    return devices if choice.is_mapped else list(map(with_gravity_marked, devices))


def _part(
    choice: ColumnChoice, name: str, rows: Rows, clock: Clock | None, channels: Sequence[Channel]
) -> Device:
    """The channels of one device that share a clock."""
    sheet, path = choice.sheet, choice.sheet.path
    of_day = sheet.times_of_day(clock.column) if clock else None
    times = sheet.numbers(clock.column) if clock and of_day is None else of_day
    found = {each: values for each in channels if (values := sheet.numbers(each.column)) is not None}
    if times is not None and found:
        rows = _without_padding(rows, times, list(found.values()), choice.is_mapped)
    device = Device(path, name, {each.target: values[rows] * each.factor for each, values in found.items()})
    if choice.mode_column:
        cells = sheet.cells[choice.mode_column]
        labels = [parse_label(cells[row], f"{path}, line {sheet.lines[row]}") for row in rows.tolist()]
        device = device._replace(labels=np.array(labels, object))
    if clock is None:
        return device._replace(no_clock="has no times in a known unit, and no --column time=COLUMN:UNIT")
    if times is None or not is_fine_enough(times := times[rows]):
        return device._replace(no_clock=f"has no times under {clock.column} that tell its samples apart")
    if of_day is None:
        times, period = unwrap_counter(times)
        if period:
            log.info("%s: the clock wraps around at %.10g, and is continued", device.title, period)
        times = times * clock.factor
    # A file of one device starts at its first time, since users' tables of labels count from there.
    times = spread_bursts(times, first_too=len(choice.rows) > 1)
    return device._replace(time_s=times, on_wall_clock=of_day is not None)


def _without_padding(rows: Rows, times: Values, columns: Sequence[Values], keeps_timed_rows: bool) -> Rows:
    """Columns that are slower than others in their file end early, in empty cells or in zeros."""
    values = np.array([column[rows] for column in columns])
    is_padding = ~np.nan_to_num(values).any(axis=0) & (np.nan_to_num(times[rows]) == 0)
    if not keeps_timed_rows:
        is_padding |= np.isnan(values).all(axis=0)
    return rows[: len(rows) - int(np.argmin(is_padding[::-1]))]
