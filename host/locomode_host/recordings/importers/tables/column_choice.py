"""Settles which of a table's columns hold the channels, the times, the devices and the labels.

What `--column` says comes first. The rest is found from the headings, and is told to the user.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.tables import (
    channel_columns,
    column_flag,
    device_column,
    vendor_layouts,
)
from locomode_host.recordings.importers.tables.column_flag import DEVICE, MODE, NO_CHANNELS, Source
from locomode_host.recordings.importers.tables.column_types import Channel, Clock, Finding
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.tables.time_columns import (
    ClockFinder,
    clock_columns,
    copies_of,
    nearest_copy,
    put_oldest_first,
)
from locomode_host.recordings.importers.unit_fit import MAX_SIZE, size_in_g
from locomode_host.recordings.importers.units import TIME
from locomode_shared.channels import GRAVITY
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import NoHeaderError, Table

log = logging.getLogger(__name__)


class ColumnChoice:
    """Reads the table into `sheet`. `clocks` has each channel's clock, and `rows` each device's rows."""

    def __init__(self, table: Table, path: Path, mapping: dict[str, Source], has_rate: bool) -> None:
        self._path, self._mapping, self._layout = path, mapping, vendor_layouts.find_layout(table.names)
        self._findings: list[Finding] = []
        self.is_mapped = bool(mapping.keys() - set(NO_CHANNELS))
        self.mode_column = mapping[MODE].column if MODE in mapping else None
        if not mapping and MODE in table.names:
            self.mode_column = MODE

        given = [source.column for source in mapping.values()]
        if MODE in table.names and not self.mode_column and MODE not in given:
            log.warning("%s: its column mode is left out; if that has labels, add --column mode=mode", path)
        axes = {} if self.is_mapped else channel_columns.axis_columns(table)
        if TIME in mapping:
            clocks = copies_of(mapping[TIME].column, dict(zip(table.names, table.headings, strict=True)))
        else:
            clocks = [name for name in clock_columns(table) if name not in given]
        taken = {*given, *axes, *clocks, self.mode_column}
        devices = [name for name in device_column.device_columns(table) if name not in taken]
        self.sheet = self._read_sheet(table, [*given, *axes, *clocks, *devices], clocks)
        put_oldest_first(self.sheet, clocks)
        if self.is_mapped and has_rate and TIME not in mapping:
            clocks = []

        vectors = channel_columns.find_vectors(self.sheet, axes)
        if not (vectors or self.is_mapped):
            raise NoHeaderError
        signals = [name for vector in vectors for name in vector.columns.values()]
        signals += [source.column for target, source in mapping.items() if target not in NO_CHANNELS]
        named_by = mapping[DEVICE].column if DEVICE in mapping else None
        named_by = named_by or device_column.find_device_column(self.sheet, devices, signals)
        self.rows = device_column.rows_by_device(self.sheet, named_by)
        self._clock_finder = ClockFinder(self.sheet, clocks, self._layout, max(self.rows.values(), key=len))
        self.clocks = self._with_clocks(self._found_channels(vectors) if vectors else self._mapped_channels())

        if named_by and len(self.rows) > 1:
            self._findings.append(Finding(f"{self.sheet.headings[named_by]} names the device"))
        if self.mode_column and MODE not in mapping:
            self._findings.append(Finding(f"labels from {MODE}"))
        self._report()

    def _read_sheet(self, table: Table, wanted: Sequence[str], clocks: Sequence[str]) -> Sheet:
        headings = dict(zip(table.names, table.headings, strict=True))
        if any(len(copies_of(name, headings)) > 1 for name in clocks):
            cells_needed = 1  # each column has its own clock, and the slower ones end early
        elif self.is_mapped:
            cells_needed = len(table.names) - (table.names[-1] == self.mode_column)
        else:
            cells_needed = 1 + max(table.names.index(name) for name in wanted if name != self.mode_column)
        return Sheet(table, self._path, [*wanted, *filter(None, [self.mode_column])], cells_needed)

    def _mapped_channels(self) -> list[Channel]:
        channels = []
        for target, source in self._mapping.items():
            if target in NO_CHANNELS:
                continue
            if self.sheet.numbers(source.column) is None:
                raise LocomodeError(
                    f"{self._path} has no numbers under {source.column}; leave it out of --column"
                )
            channels.append(Channel(target, source.column, self._mapped_factor(target)))
        return channels

    def _mapped_factor(self, target: str) -> float:
        factor, finding = column_flag.factor_of(target, self._mapping[target], self.sheet)
        self._findings += filter(None, [finding])
        return factor

    def _found_channels(self, vectors: Sequence[channel_columns.Vector]) -> list[Channel]:
        sheet, layout, is_negated = self.sheet, self._layout, False
        self._findings += [channel_columns.describe(vector, sheet) for vector in vectors]
        if layout is vendor_layouts.SENSOR_LOGGER and vectors[0].quantity == "acc":
            has_apple_signs = vendor_layouts.has_apple_signs(self._path)
            if has_apple_signs is None and vectors[0].sense == "gravity":
                log.warning("%s has no Metadata.csv beside it, so it is taken to be from Android", self._path)
            if "uncal" in self._path.name.lower() and self._is_in_g(vectors[0]):  # only iOS writes that
                layout, is_negated = layout._replace(acc_unit="g"), has_apple_signs is not False
            is_negated |= bool(has_apple_signs)
        channels = [each for vector in vectors for each in channel_columns.channels_of(vector, sheet, layout)]
        if is_negated:
            self._findings += [Finding("the signs are reversed, since iOS reports accelerations negated")]
        return [each._replace(factor=-each.factor) for each in channels] if is_negated else channels

    def _is_in_g(self, vector: channel_columns.Vector) -> bool:
        axes = [
            values for name in vector.columns.values() if (values := self.sheet.numbers(name)) is not None
        ]
        return bool(axes) and size_in_g(np.column_stack(axes) * GRAVITY) < MAX_SIZE

    def _with_clocks(self, channels: Sequence[Channel]) -> dict[Channel, Clock | None]:
        if source := self._mapping.get(TIME):
            factor = 1.0 if self.sheet.has_times_of_day(source.column) else self._mapped_factor(TIME)
            return {c: Clock(nearest_copy(self.sheet, source.column, c.column), factor) for c in channels}
        devices = {channel.device for channel in channels}
        clocks = {channel: self._clock_finder.find(channel, devices) for channel in channels}
        self._findings += map(self._clock_finder.describe, filter(None, clocks.values()))
        return clocks

    def _report(self) -> None:
        lines = [text + " (assumed)" * is_assumed for text, is_assumed in dict.fromkeys(self._findings)]
        if any(finding.is_assumed for finding in self._findings):
            lines.append("if an assumed unit is wrong, give the right one with --column NAME=COLUMN:UNIT")
        if lines:
            is_known = self._layout.name and not self.is_mapped
            title = f"{self._path}, read as a file of {self._layout.name}" if is_known else self._path
            log.info("%s:\n  %s", title, "\n  ".join(lines))
