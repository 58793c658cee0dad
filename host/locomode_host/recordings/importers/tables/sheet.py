"""A sensor's text export as columns of cells."""

import itertools
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.tables.headings import split_unit
from locomode_host.recordings.importers.tables.stated_rate import is_rate_row, rate_in_cell
from locomode_host.recordings.importers.timestamps import times_of_day
from locomode_host.recordings.importers.units import parse_unit
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import column_name
from locomode_shared.recordings.csv_table import Table
from locomode_shared.recordings.number_column import NumberColumn

_NO_UNIT = " -"  # a row of units has a dash under a column that has none
_STARTS_WITH_NUMBER = re.compile(r"\W*\d")


class Sheet:
    """The wanted columns of a table as text, which are parsed as numbers or times on request."""

    def __init__(
        self,
        table: Table,
        path: Path,
        wanted: Iterable[str],
        needed_until: int | None = None,
        max_rows: int | None = None,
    ) -> None:
        """A row may end early, after its first `needed_until` cells."""
        self.path, positions = path, {name: table.names.index(name) for name in wanted}
        self.lines: list[int] = []
        self.cells: dict[str, list[str]] = {name: [] for name in positions}
        self.headings = dict(zip(table.names, table.headings, strict=True))  # as they are written
        self.unit_row: dict[str, str] = {}  # the cells of a row of units under the header, if there is one
        self.rates_hz: dict[str, float] = {}  # likewise, of a row of rates
        self._times: dict[str, tuple[Values | None, bool]] = {}
        header, units = {at: column_name(table.headings[at]) for at in positions.values()}, None
        for line, row in itertools.islice(table.rows(needed_until), max_rows):
            if row == units or all(column_name(row[at]) == name for at, name in header.items()):
                continue  # a logger that starts again repeats its header
            if not (self.lines or units) and _are_units([row[at] for at in header]):
                units, self.unit_row = row, {name: row[at].strip(_NO_UNIT) for name, at in positions.items()}
                continue
            if not self.lines and is_rate_row(row):
                self.rates_hz |= {name: hz for name, at in positions.items() if (hz := rate_in_cell(row[at]))}
                continue
            self.lines.append(line)
            for name, position in positions.items():
                self.cells[name].append(row[position])
        if not self.lines:
            raise LocomodeError(f"{path} has a header but no rows; export it again")

    def unit(self, name: str) -> str:
        """A column's unit as its heading or the row of units writes it, or an empty string."""
        in_heading, in_row = split_unit(self.headings[name]).unit, self.unit_row.get(name, "")
        if len({parse_unit(in_heading), parse_unit(in_row)} - {""}) > 1:
            raise LocomodeError(
                f"{self.path}: the heading {self.headings[name]} has {in_row} under it; fix one of the units"
            )
        return in_heading if parse_unit(in_heading) else in_row or in_heading

    def has_cells(self, name: str) -> bool:
        return any(map(str.strip, self.cells[name]))

    def numbers(self, name: str) -> Values | None:
        """None for a column that is empty throughout."""
        column = self._columns[name]
        if defect := column.defect(self._columns.values()):
            raise LocomodeError(defect)
        return column.values() if np.isfinite(column.values()).any() else None

    def times(self, name: str) -> Values | None:
        """A clock's numbers, or its times of day in seconds. A few cells that are neither give NaN."""
        return self._parsed_times(name)[0]

    def has_times_of_day(self, name: str) -> bool:
        return self._parsed_times(name)[1]

    def reverse(self) -> None:
        self.lines.reverse()
        for cells in self.cells.values():
            cells.reverse()
        self._times.clear()
        vars(self).pop("_columns", None)

    def _parsed_times(self, name: str) -> tuple[Values | None, bool]:
        if name not in self._times:
            cells = self.cells[name]
            of_day = times_of_day(cells) if ":" in "".join(cells) else None
            if of_day is None and 0 < (unread := np.isnan(self._columns[name].values())).mean() < 0.5:
                self._columns[name] = column = NumberColumn(name, self.path)
                column.extend(np.where(unread, "", np.array(cells, object)).tolist(), self.lines)
            self._times[name] = (self.numbers(name), False) if of_day is None else (of_day, True)
        return self._times[name]

    @cached_property
    def _columns(self) -> dict[str, NumberColumn]:
        columns = {name: NumberColumn(name, self.path) for name in self.cells}
        for name, column in columns.items():
            column.extend(self.cells[name], self.lines)
        return columns


def _are_units(cells: list[str]) -> bool:
    if "".join(cells).strip() and not "".join(cells).strip(_NO_UNIT):
        return True
    return any(map(parse_unit, cells)) and not any(map(_STARTS_WITH_NUMBER.match, cells))
