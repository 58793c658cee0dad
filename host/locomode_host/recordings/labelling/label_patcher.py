"""Changes the label cells of a recording, and no other byte.

`label_writer.py` writes a new file in a standard form. This is for a user's own file, which keeps its
encoding, line ends, quotes and order of columns.
"""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from locomode_host.recordings.labelling.labeller import Labels
from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import BYTE_ORDER_MARK, END_PADDING, csv_cell, text_and_encoding
from locomode_shared.recordings.csv_columns import MODE, recording_rows
from locomode_shared.recordings.csv_file import is_recording_header
from locomode_shared.recordings.csv_table import Table
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def patch_labels(data: bytes, path: Path, labels: Labels, changed: NDArray[np.bool_]) -> bytes:
    """Returns a recording's uncompressed bytes, with `labels` in the rows that are `changed`.

    A recording without a mode column gets one, as its last.
    """
    plain, encoding = text_and_encoding(data, path)
    text = _decode_exactly(data, encoding, path)
    body = text.lstrip(BYTE_ORDER_MARK)
    mark, body = text[: len(text) - len(body)], body.rstrip(END_PADDING)
    padding, lines = text[len(mark) + len(body) :], _LINE.findall(body)
    table = Table(plain, path, is_recording_header)
    adds_column = MODE not in table.names
    position = {name: index for index, name in enumerate([*table.names, *[MODE] * adds_column])}
    if adds_column:
        header = table.first_line - 2
        lines[header] = _with_cell(lines[header], table.delimiter, position[MODE], MODE)
    for row, own in enumerate(_lines_of_rows(table)):
        if changed[row] or adds_column:
            cell = _label_cell(labels.modes[row], table.delimiter)
            record = _with_cell("".join(lines[own]), table.delimiter, position[MODE], cell)
            if changed[row] and MODEL_LABELLED_COLUMN in position:
                flag = str(int(labels.by_model[row]))
                record = _with_cell(record, table.delimiter, position[MODEL_LABELLED_COLUMN], flag)
            lines[own] = [record, *[""] * (own.stop - own.start - 1)]
    try:
        return "".join([mark, *lines, padding]).encode(encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        raise LocomodeError(
            f"{path} is encoded as {encoding}, which has no {error.object[error.start]!r}; "
            "save the file as UTF-8, or spell the label another way"
        ) from None


def _decode_exactly(data: bytes, encoding: str, path: Path) -> str:
    """The text with its own line ends and padding, such that encoding it gives `data` again."""
    with contextlib.suppress(UnicodeError):
        if (text := data.decode(encoding, "surrogateescape")).encode(encoding, "surrogateescape") == data:
            return text
    raise LocomodeError(f"{path} has characters that saving would change; save the file as UTF-8 first")


def _lines_of_rows(table: Table) -> Iterator[slice]:
    """Each row's lines, counted from 0. A row has several if a quoted cell has a line break."""
    for last, cells in recording_rows(table):
        yield slice(last - 1 - "".join(cells).count("\n"), last)


def _label_cell(mode: str, delimiter: str) -> str:
    cell = csv_cell(mode)
    return f'"{cell}"' if delimiter in cell and not cell.startswith('"') else cell


def _with_cell(record: str, delimiter: str, position: int, cell: str) -> str:
    """One row's text with another cell at `position`. A row that is too short gets longer."""
    content = record.rstrip("\r\n")
    if '"' in content:
        mark = re.escape(delimiter)
        cells = re.findall(rf'((?: *"(?:[^"]|"")*")?[^{mark}]*){mark}', content + delimiter)
    else:
        cells = content.split(delimiter)
    cells += [""] * (position + 1 - len(cells))
    cells[position] = cell
    return delimiter.join(cells) + record[len(content) :]
