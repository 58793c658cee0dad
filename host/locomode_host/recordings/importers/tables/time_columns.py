"""Finds the column of times that belongs to each channel, and its unit."""

import contextlib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from locomode_host.recordings.importers.clock_repair import report_reversal
from locomode_host.recordings.importers.device import Rows, Values
from locomode_host.recordings.importers.tables.column_flag import reference_to
from locomode_host.recordings.importers.tables.column_types import Channel, Clock, Finding
from locomode_host.recordings.importers.tables.headings import sense_named_in, split_unit
from locomode_host.recordings.importers.tables.sheet import Sheet
from locomode_host.recordings.importers.tables.vendor_layouts import Layout
from locomode_host.recordings.importers.timestamps import is_fine_enough, runs_backwards
from locomode_host.recordings.importers.units import FITTING_UNITS, TIME, UNITS, parse_unit, quantity_of
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_table import Table

_CLOCK_WORD = re.compile(r"time|^ts?$|stamp|elapsed|epoch|^(millis|micros|nanos|sec(ond)?s?$)", re.IGNORECASE)
_UNIT_WORDS = {"milli": "ms", "micro": "us", "nano": "ns", "sec": "s"}
_UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
# The units lie a factor of 1000 apart, so exactly one of them gives a rate in this range.
_LIKELY_RATES_HZ = (4, 4000)
_MIN_FORWARD_SHARE = 0.75


def clock_columns(table: Table) -> list[str]:
    """The columns that may hold times, by their headings."""
    headings = zip(table.names, map(split_unit, table.headings), strict=True)
    return [
        name
        for name, (title, unit) in headings
        if _CLOCK_WORD.search(title) or quantity_of(parse_unit(unit)) == TIME
    ]


def copies_of(name: str, headings: Mapping[str, str]) -> list[str]:
    """The columns that have the same heading as this one, from left to right."""
    return [other for other in headings if split_unit(headings[other]) == split_unit(headings[name])]


def nearest_copy(sheet: Sheet, clock: str, column: str) -> str:
    """Where a clock's heading is repeated, a column belongs to the nearest one on its left.

    It is the one on its right if the table ends in a clock.
    """
    copies = [name for name in copies_of(clock, sheet.headings) if name in sheet.cells]
    if (order := list(sheet.headings))[-1] in copies:
        order, copies = order[::-1], copies[::-1]
    return next((name for name in reversed(copies) if order.index(name) < order.index(column)), copies[0])


def put_oldest_first(sheet: Sheet, clocks: Sequence[str]) -> None:
    """Reverses the rows if the clocks run backwards, be they too coarse to time the samples."""
    are_backwards = []
    for name in clocks:
        with contextlib.suppress(LocomodeError):  # it may be a date or a time zone
            if (times := sheet.times(name)) is not None and np.nanmax(times) > np.nanmin(times):
                are_backwards.append(runs_backwards(times))
    if are_backwards and all(are_backwards):
        report_reversal(str(sheet.path))
        sheet.reverse()


class ClockFinder:
    """Chooses among a file's columns of times. It judges them by the `rows` of one device."""

    def __init__(self, sheet: Sheet, candidates: Sequence[str], layout: Layout, rows: Rows) -> None:
        self._sheet, self._layout, self._rows = sheet, layout, rows
        first_copies = {split_unit(sheet.headings[name]): name for name in reversed(candidates)}
        self._candidates = sorted(
            (name for name in candidates if name in first_copies.values()),
            key=lambda name: (
                name not in layout.clock_units,
                not _CLOCK_WORD.search(split_unit(sheet.headings[name]).title),
                not self._named_unit(name),
            ),
        )
        self._units: dict[str, str | None] = {}

    def find(self, channel: Channel, devices: Collection[str]) -> Clock | None:
        """The best clock that is not another sense's or device's. None if there is none that keeps time."""
        fits = {name: fit for name in self._candidates if (fit := self._fit(name, channel, devices)) >= 0}
        best_first = sorted(fits, key=lambda name: -fits[name])
        return self._first_that_keeps_time(
            nearest_copy(self._sheet, name, channel.column) for name in best_first
        )

    def first_clock(self) -> Clock | None:
        """The best candidate, where no heading says which channel it belongs to."""
        with contextlib.suppress(LocomodeError):
            return self._first_that_keeps_time(self._candidates)
        return None

    def _first_that_keeps_time(self, columns: Iterable[str]) -> Clock | None:
        errors = []
        for column in columns:
            try:
                if column not in self._units:
                    self._units[column] = self._unit(column)
            except LocomodeError as error:  # it may be a date or a time zone
                errors.append(error)
                continue
            if (unit := self._units[column]) is not None:
                return Clock(column, UNITS.get(unit, 1))
        if errors:
            raise errors[0]
        return None

    def describe(self, clock: Clock) -> Finding:
        """For the user: which column is used, and in which unit."""
        heading, unit = self._sheet.headings[clock.column], self._units[clock.column]
        if not unit:
            return Finding(f"time from {heading}, as a time of day")
        return Finding(f"time from {heading}, in {unit}", not self._sheet.unit(clock.column))

    def suggested_flag(self, clock: Clock) -> str:
        return f"{TIME}={reference_to(clock.column, self._sheet)}:{self._units[clock.column]}".rstrip(":")

    def _fit(self, name: str, channel: Channel, devices: Collection[str]) -> int:
        """How many of the channel's device, sense and axis a heading names. -1 if it names other ones."""
        heading = self._sheet.headings[name]
        owners = [each for each in devices if each and re.match(rf"{re.escape(each)}[\W_]", heading)]
        named = (max(owners, key=len, default=""), *sense_named_in(heading))
        own = (channel.device, *["", *channel.target.split("_")][-2:])
        if any(theirs and theirs != ours for theirs, ours in zip(named, own, strict=True)):
            return -1
        return sum(map(bool, named))

    def _named_unit(self, name: str) -> str:
        if stated := self._sheet.unit(name):
            return parse_unit(stated)
        return next((unit for word, unit in _UNIT_WORDS.items() if word in name), "")

    def _unit(self, name: str) -> str | None:
        """Empty for times of day. None for a column that does not keep time, or has an unknown unit."""
        if (times := self._sheet.times(name)) is None:
            return None
        times = times[self._rows][np.isfinite(times[self._rows])]
        steps = np.diff(times)
        if not is_fine_enough(times) or (steps >= 0).sum() < _MIN_FORWARD_SHARE * len(steps) - 1:
            return None
        if self._sheet.has_times_of_day(name):
            return ""
        unit = self._named_unit(name)
        if not unit and not self._sheet.unit(name):
            unit = self._layout.clock_units.get(name) or _likely_unit(times)
        return unit if quantity_of(unit) == TIME else None


def _likely_unit(times: Values) -> str:
    """The unit that makes the times Unix times, or else gives the rate of an IMU. Empty if there is none."""
    steps = np.diff(times)
    if not (steps > 0).any() or (steps == 1).all():  # the latter numbers the rows
        return ""
    # Samples may come in bursts that share a time, and the recording may have pauses.
    step = np.median(steps[steps > 0]) * np.mean(steps > 0)
    by_rate = [unit for unit in FITTING_UNITS[TIME] if _is_within(1 / (step * UNITS[unit]), _LIKELY_RATES_HZ)]
    by_date = [
        unit for unit in FITTING_UNITS[TIME] if _is_within(np.median(times) * UNITS[unit], _UNIX_TIMES_S)
    ]
    # A count of microseconds since power-on may look like a Unix time in seconds, but not by its steps.
    return next((unit for unit in by_date if step * UNITS[unit] <= 1), next(iter(by_rate), ""))


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value < limits[1]
