"""A sensor's text export as columns of cells."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from locomode_host.recordings.importers.device import Values
from locomode_host.recordings.importers.tables.headings import split_unit
from locomode_host.recordings.importers.timestamps import is_time_of_day, times_of_day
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
        self, table: Table, path: Path, wanted: Iterable[str], needed_until: int | None = None
    ) -> None:
        """A row may end early, after its first `needed_until` cells."""
        self.path, positions = path, {name: table.names.index(name) for name in wanted}
        self.lines: list[int] = []
        self.cells: dict[str, list[str]] = {name: [] for name in positions}
        self.headings = dict(zip(table.names, table.headings, strict=True))  # as they are written
        self.unit_row: dict[str, str] = {}  # the cells of a row of units under the header, if there is one
        header, units = {at: column_name(table.headings[at]) for at in positions.values()}, None
        for line, row in table.rows(needed_until):
            if row == units or all(column_name(row[at]) == name for at, name in header.items()):
                continue  # a logger that starts again repeats its header
            if not (self.lines or units) and _are_units([row[at] for at in header]):
                units, self.unit_row = row, {name: row[at].strip(_NO_UNIT) for name, at in positions.items()}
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

    def times_of_day(self, name: str) -> Values | None:
        """None for a column that mostly holds something else."""
        if ":" not in "".join(cells := self.cells[name]):
            return None
        if (times := times_of_day(cells)) is not None:
            return times
        odd = [(line, cell) for line, cell in zip(self.lines, cells, strict=True) if not is_time_of_day(cell)]
        if 2 * len(odd) > len(cells):
            return None
        line, cell = odd[0]
        raise LocomodeError(
            f"{self.path}, line {line}: {cell[:40]!r} under {name} is no time of day; fix or remove it"
        )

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
