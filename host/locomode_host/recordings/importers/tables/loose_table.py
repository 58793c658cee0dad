"""Tables without a plain header row: those with none, with two, or saved from a serial monitor.

These are found by their rows of numbers. The headings are then taken from the lines above those.
"""

import csv
import itertools
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from locomode_host.recordings.importers import serial_log
from locomode_host.recordings.importers.tables.headings import parse_axis, split_unit
from locomode_host.recordings.importers.tables.stated_rate import is_rate_row
from locomode_host.recordings.importers.units import parse_unit
from locomode_shared.files.text import column_name
from locomode_shared.recordings.csv_table import MAX_COLUMNS, NoHeaderError, Table

log = logging.getLogger(__name__)

# Delsys may write a line about each channel above the header.
MAX_LINES_ABOVE_HEADER = 500
MONITOR_TIME = "monitor time"
_DELIMITERS = "\t;|, "  # a comma may be a decimal mark between the others
_NUMBER = re.compile(r"[-+]?[\d.,:/ T-]*\d[\d.,]*(e[-+]?\d+|Z|\+[\d:]+| ?[AP]M)?|nan", re.IGNORECASE)
_ROWS_CHECKED, _MIN_COLUMNS, _MAX_HEADER_ROWS = 4, 3, 6
_MAX_CELL_LENGTH, _MAX_STRAY_SHARE = 40, 0.1


class _Header(NamedTuple):
    lines: int  # above the first row of numbers
    delimiter: str
    headings: list[str]  # empty if there are none
    width: int
    needs_several_rows: bool = False


def open_table(text: str, path: Path, is_header: Callable[[list[str]], bool], has_rate: bool) -> Table:
    """Finds the table in a sensor's file. It is a `LooseTable` if no single line passes `is_header`."""
    is_log = serial_log.is_monitor_log(text)
    plain = serial_log.without_prefixes(text) if is_log else text
    times = serial_log.prefix_times(text) if is_log and not has_rate else []
    lines = plain.split("\n", MAX_LINES_ABOVE_HEADER + _ROWS_CHECKED)[:-1]
    if names := serial_log.names_in_rows(lines):
        plain = serial_log.without_names(plain, names)
        return LooseTable(plain, path, _Header(0, ",", names, len(names)), times, skips_text=True)
    header = _find_header(lines)
    if not is_log and not (header and header.needs_several_rows):
        try:
            return Table(text, path, is_header, allow_repeats=True, max_lines_above=MAX_LINES_ABOVE_HEADER)
        except NoHeaderError:
            pass
    if not header:
        raise NoHeaderError
    return LooseTable(plain, path, header, times, skips_text=is_log or not header.headings)


class LooseTable(Table):
    """Without a header, its columns are named by their positions, from 1."""

    def __init__(
        self, text: str, path: Path, header: _Header, monitor_times: Sequence[str], skips_text: bool
    ) -> None:
        """`monitor_times` has a cell for each line, or is empty. They become a last column."""
        self._header, self._monitor_times, self._skips_text = header, monitor_times, skips_text
        self.has_header = bool(header.headings)
        if header.delimiter == " ":
            text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+$", "", text))
        super().__init__(text, path, bool, allow_repeats=True)

    def _find_header(self, *_: object) -> tuple[int, str, list[str]]:
        header = self._header
        self.preamble += itertools.islice(self._lines, header.lines)
        headings = header.headings or [str(position + 1) for position in range(header.width)]
        return header.lines, header.delimiter, headings + [MONITOR_TIME] * bool(self._monitor_times)

    def peek(self, count: int) -> list[list[str]]:
        names, self.names = self.names, self.names[: self._header.width]
        rows, self.names = super().peek(count), names
        return rows

    def _split(self) -> Iterator[tuple[int, list[str]]]:
        """A board prints messages among its rows, and a serial line garbles some."""
        width, skipped = self._header.width, list[int]()
        for count, (number, cells) in enumerate(super()._split()):
            fits = len(cells) >= width and not "".join(cells[width:]).strip() and _are_numbers(cells)
            if self._skips_text and not fits and len(skipped) < 10 + _MAX_STRAY_SHARE * count:
                skipped.append(number)
            else:
                yield (
                    number,
                    [*cells[:width], self._monitor_times[number - 1]] if self._monitor_times else cells,
                )
        if skipped:
            log.warning(
                "%s: lines that are no whole rows of numbers are left out: %d, from line %d on",
                *(self._path, len(skipped), skipped[0]),
            )


def _find_header(lines: Sequence[str]) -> _Header | None:
    """None if there are no rows of numbers."""
    numbered = [(at, line) for at, line in enumerate(lines) if line.strip() and not line.startswith("#")]
    for start in range(len(numbered)):
        first, *others = (line for _, line in numbered[start : start + _ROWS_CHECKED])
        for delimiter in _DELIMITERS:
            if len(cells := _cells(first, delimiter)) < _MIN_COLUMNS or not _are_numbers(cells):
                continue
            rows = [_cells(line, delimiter) for line in others]
            if all(len(row) == len(cells) and _are_numbers(row) for row in rows):
                width, above = max(map(_filled_width, [cells, *rows])), lines[: numbered[start][0]]
                return _header_in(above, delimiter, width, len(cells))
    return None


def _header_in(lines: Sequence[str], delimiter: str, width: int, max_width: int) -> _Header:
    """The rows of numbers fill `width` cells, and have empty ones up to `max_width`."""
    has_rates = False
    while lines and is_rate_row(rates := _cells(lines[-1], delimiter)):
        # `Sheet` reads these rows. Delsys also heads its table of markers in one, to the right of the others.
        lines, width, has_rates = lines[:-1], max(width, _filled_width(rates)), True
    split = (_cells(line.lstrip("# "), delimiter) for line in reversed(lines))
    texts = (
        row for row in split if 0 < _filled_width(row) <= max_width and len(row) > 1 and not _are_numbers(row)
    )
    rows = list(itertools.islice(texts, _MAX_HEADER_ROWS))
    unit_rows = [
        row for row in rows if 2 * sum(map(bool, map(parse_unit, row))) >= min(_filled_width(row), 6)
    ]
    rows = [row for row in rows if row not in unit_rows]
    whole = [row for row in rows if _filled_width(row) >= width or sum(map(bool, map(parse_axis, row))) >= 3]
    if not whole:
        return _Header(len(lines), delimiter, [], width)
    main = max(whole, key=lambda row: sum(map(bool, map(parse_axis, row))))
    width = max(width, _filled_width(main))
    main, units = ((row + [""] * width)[:width] for row in (main, *(unit_rows or [[]])[:1]))
    if not _names_each_axis(main):
        for other in (row for row in reversed(rows) if row[: len(main)] != main[: len(row)]):
            # A spreadsheet's merged cell is written once, above the first of its columns.
            groups = [next(filter(None, other[at::-1]), "") for at in range(width)]
            if _names_each_axis(joined := list(map(_joined, groups, main, units))):
                return _Header(len(lines), delimiter, joined, width, needs_several_rows=True)
    return _Header(len(lines), delimiter, list(map(_joined, [""] * width, main, units)), width, has_rates)


def _joined(group: str, heading: str, unit: str) -> str:
    """One heading from the cells above each other, such as `Left`, `Acc X` and `g`."""
    if not parse_unit((upper := split_unit(group)).unit):
        upper = upper._replace(title=group, unit="")
    unit = "" if split_unit(heading).unit else (unit if parse_unit(unit) else upper.unit)
    return f"{upper.title} {heading}".strip() + f" ({unit.strip('()[]')})" * bool(unit)


def _names_each_axis(headings: Sequence[str]) -> bool:
    """Whether the headings name a sense, and no axis of any sensor twice."""
    axes = Counter(axis for axis in map(parse_axis, map(column_name, headings)) if axis and axis.sense)
    return len(axes) >= 3 and max(axes.values()) == 1


def _cells(line: str, delimiter: str) -> list[str]:
    if len(line) > csv.field_size_limit() or line.count(delimiter) > 20 * MAX_COLUMNS:
        return []
    if delimiter == " ":
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _filled_width(cells: Sequence[str]) -> int:
    return next((len(cells) - at for at, cell in enumerate(reversed(cells)) if cell), 0)


def _are_numbers(cells: Sequence[str]) -> bool:
    """Whether most cells are numbers or times. 0, 1, 2 and so on is the header that pandas writes."""
    filled = [cell for cell in map(str.strip, cells) if cell]
    numbers = sum(len(cell) <= _MAX_CELL_LENGTH and bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return 2 * numbers > max(len(filled), 2) and filled != list(map(str, range(len(filled))))
