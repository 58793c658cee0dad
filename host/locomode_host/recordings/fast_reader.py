"""Reads clean recordings quickly, with numpy's parser.

A file with anything unusual goes to the slower reader in `locomode_shared`, which can say what is wrong.
"""

import io
import itertools
from pathlib import Path

import numpy as np

from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import decode_text
from locomode_shared.recordings.csv_columns import MODE, RUN_COLUMNS, TIME, Columns
from locomode_shared.recordings.csv_file import (
    is_recording_header,
    parse_recording,
    read_decompressed,
    recording_of,
)
from locomode_shared.recordings.csv_table import MAX_LINES_ABOVE_HEADER, NoHeaderError, Table
from locomode_shared.recordings.labels import parse_label
from locomode_shared.recordings.number_column import NumberColumn
from locomode_shared.recordings.plausibility import warn_if_implausible
from locomode_shared.recordings.recording import Recording


def open_recording(path: Path) -> Recording:
    """Reads a CSV recording, plain or gzipped, and warns if its values are implausible."""
    warn_if_implausible(recording := recording_from_bytes(read_decompressed(path), path))
    return recording


def recording_from_bytes(data: bytes, path: Path) -> Recording:
    """`data` is the file's contents, uncompressed."""
    columns = clean_columns(data, path)
    return recording_of(columns, path) if columns else parse_recording(decode_text(data, path), path)


def clean_columns(data: bytes, path: Path) -> Columns | None:
    """Parses the whole file at once.

    Returns None unless it is whole rows of plain numbers and unquoted UTF-8.
    """
    head = list(itertools.islice(io.BytesIO(data), MAX_LINES_ABOVE_HEADER + 2))
    try:
        text = b"".join(head).decode("utf-8-sig").replace("\r\n", "\n")
        if "\r" in text or not data.endswith(b"\n"):
            return None
        table = Table(text, path, is_recording_header)
        start = sum(map(len, head[: table.first_line - 1]))
        first_row = dict(
            zip(table.names, text.split("\n")[table.first_line - 1].split(table.delimiter), strict=True)
        )
        named = (MODE, *RUN_COLUMNS)
        texts = {name for name, cell in first_row.items() if name in named or not _has_numbers([cell])}
        # If the first column holds text, a row could be a comment.
        if "" in first_row or texts & {TIME, table.names[0]} or data.find(b'"', start) >= 0:
            return None
        with np.errstate(over="ignore"):
            return _parse_rows(data, start, table, texts)
    except (ValueError, NoHeaderError, LocomodeError):
        return None


def _parse_rows(data: bytes, start: int, table: Table, texts: set[str]) -> Columns | None:
    """Parses `data[start:]`. Raises ValueError unless all columns but `texts` hold a number on every line."""
    (file := io.BytesIO(data)).seek(start)
    types = dict.fromkeys(table.names, "f4") | {TIME: "f8"} | dict.fromkeys(texts, "O")
    rows = np.loadtxt(
        file, list(types.items()), comments=None, delimiter=table.delimiter, ndmin=1, encoding="utf-8"
    )
    if len(rows) != data.count(b"\n", start):
        return None  # numpy has skipped empty lines, so a message would name the wrong line
    labels: list[str] = []
    for name in texts:
        distinct = list(dict.fromkeys(cells := rows[name].tolist()))
        if name == MODE:
            label_of = {cell: parse_label(cell, "") for cell in distinct}
            labels = [label_of[cell] for cell in cells]
        elif _has_numbers(distinct):
            return None
    numbers = {name: rows[name].copy() for name in table.names if name not in texts}
    lines = range(table.first_line, table.first_line + len(rows))
    return Columns(
        numbers, labels, lines, {}, {}, {name: rows[name].tolist() for name in RUN_COLUMNS if name in texts}
    )


def _has_numbers(cells: list[str]) -> bool:
    column = NumberColumn("", Path())
    column.extend(cells, range(len(cells)))
    return column.has_numbers
