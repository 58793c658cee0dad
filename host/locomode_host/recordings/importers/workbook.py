"""The sheets of an Excel workbook as tab-separated text, read with the package openpyxl."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from locomode_shared.errors import LocomodeError, describe
from locomode_shared.files.binary_formats import WORKBOOK, binary_format
from locomode_shared.files.text import printable

# Excel's million rows, of ten columns.
MAX_UNPACKED_BYTES, MAX_CELLS = 512 << 20, 10_000_000
# The other parts, such as the shared texts and the styles, are held in memory whole.
_MAX_OTHER_PART_BYTES = 64 << 20


def is_workbook(start: bytes) -> bool:
    return (binary_format(start) or ("",))[0] == WORKBOOK


def read_sheets(data: bytes, path: Path) -> dict[Path, str]:
    """The text of each sheet that has any. Several sheets are named like the files of a folder."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and other things that are not read
            texts = {title: text for title, text in _texts(data, path) if text.strip()}
    except LocomodeError:
        raise
    except Exception as error:  # a damaged workbook makes openpyxl raise all sorts
        raise LocomodeError(
            f"{path} cannot be read as an Excel workbook ({printable(describe(error))}); save it as CSV"
        ) from error
    if not texts:
        raise LocomodeError(f"{path} has only empty sheets; export it again")
    return {path / printable(title) if len(texts) > 1 else path: text for title, text in texts.items()}


def _texts(data: bytes, path: Path) -> Iterator[tuple[str, str]]:
    import openpyxl

    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    others = sum(part.file_size for part in parts if not part.filename.startswith("xl/worksheets/"))
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES or others > _MAX_OTHER_PART_BYTES:
        raise LocomodeError(f"{path} unpacks to over the limit for a workbook; save its samples as CSV")
    cells_left = MAX_CELLS
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
        width = 0
        for row in sheet.iter_rows(values_only=True):
            # Empty cells at the end of a row are not stored.
            width = max(width, len(row))
            if (cells_left := cells_left - 1 - width) < 0:
                raise LocomodeError(f"{path} is over the limit of {MAX_CELLS:,} cells; save it as CSV")
            writer.writerow([*_as_texts(row), *[""] * (width - len(row))])
        yield sheet.title, text.getvalue()


def _as_texts(row: Iterable[Any]) -> Iterator[str]:
    for cell in row:
        if isinstance(cell, datetime.timedelta):
            yield str(cell.total_seconds())
        else:
            yield "" if cell is None else " ".join(str(cell).splitlines())
