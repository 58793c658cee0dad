"""Turns a table's rows into columns, cell by cell."""

import itertools
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locomode_shared.recordings.csv_table import Table
from locomode_shared.recordings.events import EVENT_COLUMN
from locomode_shared.recordings.labels import parse_label
from locomode_shared.recordings.number_column import NumberColumn

TIME, MODE = "time_s", "mode"
# The columns of text in the daemon's run files: what it sent, and what happened.
SENT_MODE, STATUS, _ = RUN_COLUMNS = "meta_mode", "meta_status", EVENT_COLUMN
_ROWS_PER_BLOCK = 4096


class Columns(NamedTuple):
    """A parsed table. Every array has the shape (rows,), and so do `lines` and any `labels`."""

    numbers: dict[str, NDArray[np.floating[Any]]]  # of the columns that have any
    labels: list[str]
    lines: Sequence[int]  # each row's line number in the file
    empty: dict[str, NDArray[np.bool_]]  # where the cells are empty, for the columns that have such cells
    defects: dict[str, str]  # an error message for each column that cannot be trusted
    texts: Mapping[str, Sequence[str]] = {}  # the cells of those `RUN_COLUMNS` that it has


def read_columns(table: Table, path: Path) -> Columns:
    parsers = {name: NumberColumn(name, path) for name in table.names if name and name != MODE}
    lines: list[int] = []
    labels: list[str] = []
    texts: dict[str, list[str]] = {name: [] for name in RUN_COLUMNS if name in table.names}
    spellings: dict[str, str] = {}
    rows = recording_rows(table)
    while block := list(itertools.islice(rows, _ROWS_PER_BLOCK)):
        numbers, cells = zip(*block, strict=True)
        lines += numbers
        for name, column in zip(table.names, zip(*cells, strict=True), strict=True):
            if name in parsers:
                parsers[name].extend(column, numbers)
            elif name == MODE:
                labels += _labels(column, numbers, spellings, path)
            if name in texts:
                texts[name] += map(sys.intern, column)
    kept = {
        name: parser for name, parser in parsers.items() if lines and (parser.has_numbers or name == TIME)
    }
    return Columns(
        {name: parser.values() for name, parser in kept.items()},
        labels,
        lines,
        {name: np.isin(lines, parser.empty_lines) for name, parser in kept.items() if parser.empty_lines},
        {name: defect for name, parser in kept.items() if (defect := parser.defect(kept.values()))},
        texts,
    )


def recording_rows(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. A row whose last cell is a blank mode may omit that cell."""
    return table.rows(len(table.names) - (table.names[-1] == MODE))


def _labels(cells: Sequence[str], lines: Sequence[int], spellings: dict[str, str], path: Path) -> list[str]:
    for cell, line in dict(zip(reversed(cells), reversed(lines), strict=True)).items():
        if cell not in spellings:
            spellings[cell] = parse_label(cell, f"{path}, line {line}")
    return list(map(spellings.__getitem__, cells))
